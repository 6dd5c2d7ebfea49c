#include "framework/node/monitor.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/alarm.h"
#include "base/node/journal/journal.h"
#include "base/node/links/addresses.h"
#include "base/node/log.h"
#include "base/node/loop.h"

#define PLAIN_TEXT "text/plain; charset=utf-8"
#define PROMETHEUS_TEXT "text/plain; version=0.0.4; charset=utf-8"

enum {
    MOST_CLIENTS = 16,
    LARGEST_REQUEST = 8192,
    IDLE_SECONDS = 120,
    ACCEPT_PAUSE_MS = 100,
    STUCK_WRITE_SECONDS = 10,
};

struct port {
    char address[ADDRESS_SIZE];
    struct evconnlistener *listener;
};

static void on_pause_over(struct alarm *alarm);

static struct port current, prepared;
static struct evhttp *server; /* owns the current listener */
static struct alarm accept_pause = {.fire = on_pause_over};
static enum node_state state = NODE_STANDBY;
static struct bufferevent *clients[MOST_CLIENTS]; /* the oldest first */
static size_t client_count;

/* ---- Requests ---- */

static void answer(struct evhttp_request *request, int code, const char *type, const char *body)
{
    must_have_memory(
        evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type", type) == 0);
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
        must_have_memory(
            evbuffer_add(evhttp_request_get_output_buffer(request), body, strlen(body)) == 0);
    evhttp_send_reply(request, code, NULL, NULL);
}

static void on_metrics(struct evhttp_request *request, void *unused)
{
    (void)unused;
    char *text = NULL;
    size_t size = 0;
    FILE *page = open_memstream(&text, &size);
    must_have_memory(page != NULL);
    metrics_print(page, state);
    must_have_memory(fclose(page) == 0);
    answer(request, HTTP_OK, PROMETHEUS_TEXT, text);
    free(text);
}

/* What another node could do better. An absent partner or database would be absent there too. */
static const char *health_problem(void)
{
    if (state != NODE_ACTIVE)
        return node_state_names[state];
    int64_t since = journal_statistics().writing_since_ns;
    return since != 0 && (clock_now_ns() - since) / 1000000000 >= STUCK_WRITE_SECONDS
               ? "the journal's write is stuck"
               : NULL;
}

static void on_health(struct evhttp_request *request, void *unused)
{
    (void)unused;
    const char *problem = health_problem();
    char line[64];
    snprintf(line, sizeof line, "%s\n", problem != NULL ? problem : "ok");
    answer(request, problem != NULL ? HTTP_SERVUNAVAIL : HTTP_OK, PLAIN_TEXT, line);
}

static void on_other_path(struct evhttp_request *request, void *unused)
{
    (void)unused;
    answer(request, HTTP_NOTFOUND, PLAIN_TEXT, "there are /metrics and /health\n");
}

/* ---- Clients. libevent sets no bound on them, and they must not use up the descriptors. ---- */

static void release_client(size_t place)
{
    shutdown(bufferevent_getfd(clients[place]), SHUT_RDWR);
    bufferevent_decref(clients[place]);
    for (client_count--; place < client_count; place++)
        clients[place] = clients[place + 1];
}

static bool has_left(struct bufferevent *client)
{
    bufferevent_event_cb on_event = NULL;
    bufferevent_getcb(client, NULL, NULL, &on_event, NULL);
    return on_event == NULL;
}

/* The oldest gives way, so that those who say nothing cannot keep the others out. */
static struct bufferevent *admit_client(struct event_base *base, void *unused)
{
    (void)unused;
    for (size_t place = client_count; place-- > 0;)
        if (has_left(clients[place]))
            release_client(place);
    if (client_count == MOST_CLIENTS)
        release_client(0);
    struct bufferevent *client = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
    must_have_memory(client != NULL);
    bufferevent_setwatermark(client, EV_READ, 0, 2 * (size_t)LARGEST_REQUEST);
    bufferevent_incref(client);
    clients[client_count++] = client;
    /* One in each turn, so that those who have given way are closed before more come. */
    evconnlistener_disable(current.listener);
    alarm_arm(&accept_pause, deadline_in(0));
    return client;
}

static void on_accept_failed(struct evconnlistener *listener, void *unused)
{
    (void)unused;
    evconnlistener_disable(listener);
    alarm_arm(&accept_pause, deadline_in(ACCEPT_PAUSE_MS));
}

static void on_pause_over(struct alarm *alarm)
{
    (void)alarm;
    evconnlistener_enable(current.listener);
}

/* ---- The port ---- */

static void start_serving(void)
{
    server = evhttp_new(loop_base());
    must_have_memory(server != NULL && evhttp_set_cb(server, "/metrics", on_metrics, NULL) == 0 &&
                     evhttp_set_cb(server, "/health", on_health, NULL) == 0 &&
                     evhttp_bind_listener(server, current.listener) != NULL);
    evhttp_set_gencb(server, on_other_path, NULL);
    evhttp_set_bevcb(server, admit_client, NULL);
    evhttp_set_allowed_methods(server, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(server, LARGEST_REQUEST);
    evhttp_set_max_body_size(server, 0);
    evhttp_set_timeout(server, IDLE_SECONDS);
    evconnlistener_set_error_cb(current.listener, on_accept_failed);
    evconnlistener_enable(current.listener);
}

void monitor_stop(void)
{
    alarm_cancel(&accept_pause);
    if (server != NULL)
        evhttp_free(server);
    while (client_count > 0)
        release_client(0);
    server = NULL;
    current = (struct port){0};
}

void monitor_cancel(void)
{
    if (prepared.listener != NULL)
        evconnlistener_free(prepared.listener);
    prepared = (struct port){0};
}

int monitor_prepare(const char *address)
{
    message_copy(prepared.address, sizeof prepared.address, address);
    return *address == '\0' || strcmp(address, current.address) == 0
               ? SYNCPT_OK
               : address_listen(address, current.address, NULL, &prepared.listener);
}

void monitor_switch(void)
{
    if (strcmp(prepared.address, current.address) == 0)
        return;
    monitor_stop();
    current = prepared;
    prepared.listener = NULL;
    if (current.listener != NULL)
        start_serving();
}

void monitor_set_state(enum node_state now)
{
    state = now;
}
