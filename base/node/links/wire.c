#include "base/node/links/wire.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/listener.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <stdlib.h>

#include "base/channel.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/node/alarm.h"
#include "base/node/links/addresses.h"
#include "base/node/links/certificates.h"
#include "base/node/log.h"
#include "base/node/loop.h"

enum { LARGEST_TRANSFER = 256 << 10, MOST_UNSENT = 128 << 10, ACCEPT_PAUSE_MS = 100 };

struct wire {
    char address[ADDRESS_SIZE];
    const struct wire_handlers *handlers;
    void *owner;
    struct bufferevent *stream;

    /* While it dials */
    bool is_resolving, is_closed;
    struct addrinfo *candidates, *candidate;
    int socket;
    struct event *connecting;
    struct alarm failure_alarm;
    char failure[ERROR_TEXT_SIZE];
};

struct door {
    SSL_CTX *context;
    struct evconnlistener *listener;
    char address[ADDRESS_SIZE];
};

static void on_pause_over(struct alarm *alarm);

static struct door current, prepared;
static struct certified_lus own_lus;
static void (*take_accepted)(struct wire *wire);
static struct alarm accept_pause = {.fire = on_pause_over};

/* ---- A connected wire ---- */

static void on_read(struct bufferevent *stream, void *argument)
{
    /* The handler may close the wire, so what it reads lies elsewhere. */
    static struct evbuffer *arrived;
    if (arrived == NULL)
        arrived = evbuffer_new();
    must_have_memory(arrived != NULL && bufferevent_read_buffer(stream, arrived) == 0);
    struct wire *wire = argument;
    size_t size = evbuffer_get_length(arrived);
    if (size > 0)
        wire->handlers->received(wire->owner, syncpt_view(evbuffer_pullup(arrived, -1), size));
    evbuffer_drain(arrived, size);
}

static void on_written(struct bufferevent *stream, void *argument)
{
    (void)stream;
    struct wire *wire = argument;
    wire->handlers->drained(wire->owner);
}

static struct link_failure explain(struct bufferevent *stream, short what, int error)
{
    unsigned long cause = 0;
    for (unsigned long code; (code = bufferevent_get_openssl_error(stream)) != 0;)
        if (ERR_GET_LIB(code) == ERR_LIB_SSL &&
            ERR_GET_REASON(code) != SSL_R_UNEXPECTED_EOF_WHILE_READING)
            cause = code;
    ERR_clear_error();
    if (cause != 0)
        return certificates_explain(bufferevent_openssl_get_ssl(stream), cause);
    bool is_lost = (what & BEV_EVENT_ERROR) != 0 && (error == ETIMEDOUT || error == EHOSTUNREACH);
    return (struct link_failure){is_lost ? strerror(error) : "the other end closed the connection",
                                 false};
}

static void on_event(struct bufferevent *stream, short what, void *argument)
{
    struct wire *wire = argument;
    if (what != BEV_EVENT_CONNECTED) {
        wire->handlers->failed(wire->owner, explain(stream, what, errno));
        return;
    }
    struct certified_lus lus;
    certificate_lus(SSL_get0_peer_certificate(bufferevent_openssl_get_ssl(stream)), &lus);
    wire->handlers->secured(wire->owner, &lus);
}

static void begin_handshake(struct wire *wire, int socket, enum bufferevent_ssl_state side)
{
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    /* What waits in the system cannot be overtaken by a vote or a short call. */
    setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &(int){MOST_UNSENT}, sizeof(int));
    SSL *connection = SSL_new(current.context);
    must_have_memory(connection != NULL);
    wire->stream = bufferevent_openssl_socket_new(loop_base(), socket, connection, side,
                                                  BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS);
    must_have_memory(wire->stream != NULL);
    bufferevent_set_max_single_write(wire->stream, LARGEST_TRANSFER);
    bufferevent_setcb(wire->stream, on_read, on_written, on_event, wire);
    must_have_memory(bufferevent_enable(wire->stream, EV_READ | EV_WRITE) == 0);
}

void wire_own(struct wire *wire, const struct wire_handlers *handlers, void *owner)
{
    wire->handlers = handlers;
    wire->owner = owner;
}

const char *wire_address(const struct wire *wire)
{
    return wire->address;
}

void wire_send(struct wire *wire, syncpt_bytes bytes)
{
    must_have_memory(bufferevent_write(wire->stream, bytes.data, bytes.size) == 0);
}

size_t wire_backlog(const struct wire *wire)
{
    return evbuffer_get_length(bufferevent_get_output(wire->stream));
}

static void stop_connecting(struct wire *wire)
{
    if (wire->connecting != NULL)
        event_free(wire->connecting);
    wire->connecting = NULL;
    descriptor_close(&wire->socket);
}

void wire_close(struct wire *wire)
{
    wire->is_closed = true;
    if (wire->is_resolving)
        return;
    if (wire->stream != NULL)
        bufferevent_free(wire->stream);
    stop_connecting(wire);
    alarm_cancel(&wire->failure_alarm);
    if (wire->candidates != NULL)
        freeaddrinfo(wire->candidates);
    free(wire);
}

/* ---- Dialling ---- */

static void on_dial_failed(struct alarm *alarm)
{
    struct wire *wire = CONTAINER_OF(alarm, struct wire, failure_alarm);
    wire->handlers->failed(wire->owner, (struct link_failure){wire->failure, false});
}

static void note_failure(struct wire *wire, int error)
{
    message_copy(wire->failure, sizeof wire->failure,
                 error == ECONNREFUSED ? "nothing listens there (connection refused)"
                                       : strerror(error));
    stop_connecting(wire);
    wire->candidate = wire->candidate->ai_next;
}

static void on_connected(evutil_socket_t socket, short what, void *argument);

/* A host's name may stand for several addresses. */
static void connect_to_next(struct wire *wire)
{
    while (wire->candidate != NULL) {
        const struct addrinfo *to = wire->candidate;
        wire->socket = socket(to->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (wire->socket >= 0 &&
            (connect(wire->socket, to->ai_addr, to->ai_addrlen) == 0 || errno == EINPROGRESS)) {
            wire->connecting = loop_event(wire->socket, EV_WRITE, on_connected, wire);
            must_have_memory(event_add(wire->connecting, NULL) == 0);
            return;
        }
        note_failure(wire, errno);
    }
    alarm_arm(&wire->failure_alarm, deadline_in(0));
}

static void on_connected(evutil_socket_t socket, short what, void *argument)
{
    (void)what;
    struct wire *wire = argument;
    int error = 0;
    getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
    if (error != 0) {
        note_failure(wire, error);
        connect_to_next(wire);
        return;
    }
    wire->socket = -1;
    stop_connecting(wire);
    begin_handshake(wire, socket, BUFFEREVENT_SSL_CONNECTING);
}

static void on_resolved(void *argument, struct addrinfo *found)
{
    struct wire *wire = argument;
    wire->is_resolving = false;
    wire->candidates = wire->candidate = found;
    message_copy(wire->failure, sizeof wire->failure, syncpt_error());
    if (wire->is_closed)
        wire_close(wire);
    else
        connect_to_next(wire);
}

static struct wire *wire_new(void)
{
    struct wire *wire = must_allocate(sizeof *wire);
    wire->socket = -1;
    wire->failure_alarm.fire = on_dial_failed;
    return wire;
}

struct wire *wire_dial(const char *address)
{
    struct wire *wire = wire_new();
    message_copy(wire->address, sizeof wire->address, address);
    wire->is_resolving = true;
    address_resolve(address, on_resolved, wire);
    return wire;
}

/* ---- Listening ---- */

static void on_accepted(struct evconnlistener *listener, evutil_socket_t socket,
                        struct sockaddr *address, int size, void *unused)
{
    (void)listener, (void)unused;
    struct wire *wire = wire_new();
    address_format(address, (socklen_t)size, wire->address);
    begin_handshake(wire, socket, BUFFEREVENT_SSL_ACCEPTING);
    take_accepted(wire);
}

/* Out of descriptors, the loop would otherwise spin. */
static void on_accept_failed(struct evconnlistener *listener, void *unused)
{
    (void)unused;
    evconnlistener_disable(listener);
    alarm_arm(&accept_pause, deadline_in(ACCEPT_PAUSE_MS));
}

static void on_pause_over(struct alarm *alarm)
{
    (void)alarm;
    if (current.listener != NULL)
        evconnlistener_enable(current.listener);
}

static void door_close(struct door *door)
{
    if (door->listener != NULL)
        evconnlistener_free(door->listener);
    if (door->context != NULL)
        SSL_CTX_free(door->context);
    *door = (struct door){0};
}

int wires_prepare(const struct credentials *credentials, const char *address)
{
    door_close(&prepared);
    if (credentials->certificate[0] == '\0')
        return SYNCPT_OK;
    prepared.context = certificates_load(credentials);
    if (prepared.context == NULL)
        return SYNCPT_INVALID;
    message_copy(prepared.address, sizeof prepared.address, address);
    if (*address == '\0' || strcmp(address, current.address) == 0)
        return SYNCPT_OK;
    int status = address_listen(address, current.address, on_accepted, &prepared.listener);
    if (status == SYNCPT_OK)
        evconnlistener_set_error_cb(prepared.listener, on_accept_failed);
    return status;
}

void wires_switch(void (*accept)(struct wire *wire))
{
    take_accepted = accept;
    if (strcmp(prepared.address, current.address) == 0) {
        prepared.listener = current.listener;
        current.listener = NULL;
    }
    door_close(&current);
    current = prepared;
    prepared = (struct door){0};
    own_lus = (struct certified_lus){0};
    if (current.context != NULL)
        certificate_lus(SSL_CTX_get0_certificate(current.context), &own_lus);
    on_pause_over(&accept_pause);
}

void wires_stop(void)
{
    alarm_cancel(&accept_pause);
    door_close(&prepared);
    door_close(&current);
}

const struct certified_lus *wires_own_lus(void)
{
    return &own_lus;
}
