#include "base/node/sessions.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/error.h"
#include "base/index.h"
#include "base/node/journal/journal.h"
#include "base/node/listener.h"
#include "base/node/log.h"
#include "base/node/loop.h"
#include "base/node/throttle.h"

enum {
    LARGEST_HELLO = 256,
    LARGEST_BACKLOG = 1 << 20, /* of unread replies, before we stop reading a program's requests */
    SPARE_DESCRIPTORS = 32,
    MODEST_SHARE = 64, /* of descriptors */
};

/* A socket on which replies leave: a line, or the session's own. */
struct outlet {
    struct channel channel;
    struct connection *connection;
    struct event *writable;
    uint32_t number;
    bool blocked, backlogged;
    struct index_entry entry;
};

struct connection {
    struct session session;
    struct outlet main;
    struct index lines;
    struct event *readable;
    size_t backlogged_outlets;
    bool greeted, is_ending;
    struct throttle warnings;
    struct index_entry entry;
};

static struct subject_handlers subjects[SUBJECT_COUNT];
static struct index connections; /* by session number */
static struct origin latest_origin;
static int64_t default_limit_ms;
static struct outlet *replying_on;
static size_t reply_place;

static struct connection *connection_of(struct session *session)
{
    return CONTAINER_OF(session, struct connection, session);
}

void sessions_serve(enum subject subject, struct subject_handlers handlers)
{
    subjects[subject] = handlers;
}

const struct session *session_began(syncpt_id unit)
{
    uint32_t number = unit_id_session(unit);
    const struct connection *connection = index_find(&connections, KEY_OF(number));
    return connection != NULL && unit_id_has_origin(unit, &connection->session.origin)
               ? &connection->session
               : NULL;
}

bool descriptor_is_one_of_the_last(int descriptor, size_t held)
{
    static struct rlimit limit;
    if (limit.rlim_cur == 0)
        getrlimit(RLIMIT_NOFILE, &limit);
    rlim_t spare = SPARE_DESCRIPTORS + (held < MODEST_SHARE ? 0 : limit.rlim_cur / 8);
    /* The kernel hands out the lowest free number, so a high one means that few are left. */
    return descriptor < 0 || (rlim_t)descriptor + spare >= limit.rlim_cur;
}

static void apply_back_pressure(struct outlet *outlet)
{
    struct connection *connection = outlet->connection;
    bool backlogged = buffer_size(&outlet->channel.out) > LARGEST_BACKLOG;
    if (backlogged && connection->is_ending) {
        shutdown(outlet->channel.socket, SHUT_RDWR);
        channel_discard_output(&outlet->channel);
        backlogged = false;
    }
    if (backlogged == outlet->backlogged)
        return;
    outlet->backlogged = backlogged;
    if (backlogged && connection->backlogged_outlets++ == 0)
        event_del(connection->readable);
    if (!backlogged && --connection->backlogged_outlets == 0) {
        event_add(connection->readable, NULL);
        event_active(connection->readable, EV_READ, 0); /* for what was read and not handled */
    }
}

static void flush(struct outlet *outlet)
{
    must_have_memory(!outlet->channel.out.failed);
    enum transfer transfer = channel_write(&outlet->channel);
    if (transfer == TRANSFER_CLOSED) {
        /* The session ends when its socket has been read dry, and never under a handler's feet. */
        shutdown(outlet->connection->main.channel.socket, SHUT_RDWR);
        channel_discard_output(&outlet->channel);
    }
    bool blocked = transfer == TRANSFER_BLOCKED;
    if (blocked && !outlet->blocked)
        event_add(outlet->writable, NULL);
    if (!blocked && outlet->blocked)
        event_del(outlet->writable);
    outlet->blocked = blocked;
    apply_back_pressure(outlet);
}

static void on_writable(evutil_socket_t socket, short what, void *outlet)
{
    (void)socket, (void)what;
    flush(outlet);
}

static void outlet_open(struct outlet *outlet, struct connection *connection, int socket)
{
    outlet->channel.socket = socket;
    outlet->connection = connection;
    outlet->writable = loop_event(socket, EV_WRITE, on_writable, outlet);
}

static void outlet_close(struct outlet *outlet)
{
    event_free(outlet->writable);
    channel_close(&outlet->channel);
}

static struct outlet *outlet_for(struct requester to)
{
    struct connection *connection = connection_of(to.session);
    uint32_t number = tag_line(to.tag);
    struct outlet *line = index_find(&connection->lines, KEY_OF(number));
    return line != NULL ? line : &connection->main;
}

bool requester_is_behind(struct requester to)
{
    return outlet_for(to)->blocked;
}

struct buffer *reply_begin(struct requester to, int status, int32_t detail, const char *text)
{
    replying_on = outlet_for(to);
    struct buffer *out = &replying_on->channel.out;
    reply_place = frame_begin(out, MESSAGE_REPLY, to.tag);
    put_u32(out, (uint32_t)status);
    put_u32(out, (uint32_t)detail);
    put_bytes(out, syncpt_view(text, strnlen(text, ERROR_TEXT_SIZE - 1)));
    return out;
}

struct buffer *reply_begin_ok(struct requester to)
{
    return reply_begin(to, SYNCPT_OK, 0, "");
}

void reply_send(void)
{
    frame_end(&replying_on->channel.out, reply_place);
    if (replying_on->blocked)
        apply_back_pressure(replying_on);
    else
        flush(replying_on);
}

void reply_send_with(int descriptor)
{
    channel_attach(&replying_on->channel, reply_place, descriptor);
    reply_send();
}

void reply_ok(struct requester to)
{
    reply_begin_ok(to);
    reply_send();
}

void reply_error(struct requester to, int status, int32_t detail, const char *format, ...)
{
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    reply_begin(to, status, detail, text);
    reply_send();
}

struct postponed_reply {
    uint32_t session;
    uint64_t tag;
    void (*answer)(struct requester to, const void *argument);
    max_align_t argument[];
};

static void send_postponed(void *argument, bool written)
{
    (void)written;
    struct postponed_reply *reply = argument;
    struct connection *connection = index_find(&connections, KEY_OF(reply->session));
    if (connection != NULL)
        reply->answer((struct requester){&connection->session, reply->tag}, reply->argument);
    free(reply);
}

void reply_after_journal(struct requester to,
                         void (*answer)(struct requester to, const void *argument),
                         const void *argument, size_t size)
{
    struct postponed_reply *reply = must_allocate(sizeof *reply + size);
    reply->session = to.session->origin.session;
    reply->tag = to.tag;
    reply->answer = answer;
    if (size > 0)
        memcpy(reply->argument, argument, size);
    journal_force(journal_entry_new(), send_postponed, reply);
}

static void answer_ok(struct requester to, const void *unused)
{
    (void)unused;
    reply_ok(to);
}

void reply_ok_after_journal(struct requester to)
{
    reply_after_journal(to, answer_ok, NULL, 0);
}

static void close_connection(struct connection *connection)
{
    index_remove(&connections, &connection->entry);
    /* The program should hear that the session is over, and not what cleaning up after it entails.
     */
    shutdown(connection->main.channel.socket, SHUT_RDWR);
    INDEX_FOREACH (const struct outlet, line, &connection->lines, entry)
        shutdown(line->channel.socket, SHUT_RDWR);
    for (int subject = SUBJECT_COUNT - 1; subject >= 0; subject--)
        if (subjects[subject].closed != NULL)
            subjects[subject].closed(&connection->session);
    INDEX_FOREACH (struct outlet, line, &connection->lines, entry) {
        index_remove(&connection->lines, &line->entry);
        outlet_close(line);
        free(line);
    }
    event_free(connection->readable);
    outlet_close(&connection->main);
    free(connection->session.groups.ids);
    free(connection);
}

/* A process that connects again has given up its old session, and what it sent there must come
 * first. So if that is still open, it is hurried to its end and the process has to try again. */
static bool has_earlier_session(const struct connection *newer)
{
    INDEX_FOREACH (struct connection, older, &connections, entry) {
        if (older != newer && older->greeted &&
            process_equal(&older->session.process, &newer->session.process)) {
            shutdown(older->main.channel.socket, SHUT_RDWR);
            return true;
        }
    }
    return false;
}

static bool greet(struct connection *connection, struct requester from, struct reader *body)
{
    struct session *session = &connection->session;
    uint32_t version = get_u32(body);
    if (version != PROTOCOL_VERSION) {
        reply_error(from, SYNCPT_NO_NODE, 0,
                    "the program speaks version %u of the protocol and the node version %d: "
                    "use a library and a node of one release",
                    version, PROTOCOL_VERSION);
        return false;
    }
    session->process = process_identify((pid_t)session->process.pid, get_u64(body));
    bool returning = get_u8(body) != 0;
    if (!reader_finished(body))
        return false;
    if (returning && has_earlier_session(connection)) {
        reply_error(from, SYNCPT_NO_NODE, 0,
                    "the node is still closing this process's last session");
        return true;
    }
    connection->greeted = true;
    struct buffer *out = reply_begin_ok(from);
    put_id(out, session->origin.journal);
    put_u32(out, session->origin.epoch);
    put_u32(out, session->origin.session);
    put_u64(out, (uint64_t)default_limit_ms);
    reply_send();
    return true;
}

static bool open_line(struct connection *connection, struct requester from, struct frame *frame)
{
    uint32_t number = tag_line(from.tag);
    if (number == 0 || number > MOST_LINES ||
        index_find(&connection->lines, KEY_OF(number)) != NULL)
        return false;
    if (frame->descriptor < 0 ||
        (connection->lines.count >= MODEST_SHARE &&
         descriptor_is_one_of_the_last(frame->descriptor, connection->lines.count)))
        return true; /* we have no room for it, and the program sees its end close */
    struct outlet *line = must_allocate(sizeof *line);
    outlet_open(line, connection, frame->descriptor);
    frame->descriptor = -1;
    line->number = number;
    must_have_memory(index_add(&connection->lines, &line->entry, KEY_OF(line->number), line));
    reply_ok(from);
    return true;
}

static bool log_for(struct connection *connection, struct reader *body)
{
    char text[ERROR_TEXT_SIZE];
    get_text(body, text, sizeof text);
    enum passage passage = throttle_pass(&connection->warnings);
    if (passage != IS_LEFT_OUT)
        log_warning("process %u: %s", connection->session.process.pid,
                    passage == PASSES ? text : "(some warnings are left out)");
    return reader_finished(body);
}

/* Another kind of descriptor could block whoever closes it, and a session's own socket would keep
 * that session open for ever. */
static bool is_socket_pair_of(const struct session *session, int descriptor)
{
    struct ucred maker;
    socklen_t size = sizeof maker;
    return getsockopt(descriptor, SOL_SOCKET, SO_PEERCRED, &maker, &size) == 0 &&
           maker.uid != (uid_t)-1 && (uint32_t)maker.pid == session->process.pid;
}

static bool dispatch(struct connection *connection, struct frame *frame)
{
    struct requester from = {&connection->session, frame->tag};
    if (!connection->greeted)
        return frame->type == MESSAGE_HELLO && greet(connection, from, &frame->body);
    if (frame->descriptor >= 0 && !is_socket_pair_of(from.session, frame->descriptor))
        return false;
    if (frame->type == MESSAGE_OPEN_LINE)
        return open_line(connection, from, frame);
    if (frame->type == MESSAGE_WARNING)
        return log_for(connection, &frame->body);
    unsigned subject = frame->type >> 8;
    return subject < SUBJECT_COUNT && subjects[subject].message != NULL &&
           subjects[subject].message(from, frame);
}

/* A small request can have a large answer, so back-pressure holds between any two messages. */
static bool is_held_back(const struct connection *connection)
{
    return connection->backlogged_outlets > 0 && !connection->is_ending;
}

static bool handle_messages(struct connection *connection)
{
    while (!is_held_back(connection)) {
        struct frame frame;
        size_t largest = connection->greeted ? LARGEST_MESSAGE : LARGEST_HELLO;
        enum framing framing = channel_take(&connection->main.channel, largest, &frame);
        if (framing != FRAME_WHOLE)
            return framing == FRAME_PARTIAL;
        bool understood = dispatch(connection, &frame);
        descriptor_close(&frame.descriptor);
        if (!understood)
            return false;
    }
    return true;
}

static void read_messages(struct connection *connection, bool to_the_end)
{
    connection->is_ending = to_the_end;
    bool understood = handle_messages(connection);
    while (understood && !is_held_back(connection)) {
        enum transfer transfer = channel_read(&connection->main.channel);
        connection->is_ending |= transfer == TRANSFER_CLOSED;
        understood = handle_messages(connection);
        if (!to_the_end || transfer != TRANSFER_DONE)
            break;
    }
    if (!understood)
        log_warning("process %u sent what the node cannot accept, and is cut off",
                    connection->session.process.pid);
    if (!understood || connection->is_ending)
        close_connection(connection);
}

/* A dead program is cleared away in one go, so that its successor finds its names free. */
static void on_readable(evutil_socket_t socket, short what, void *connection)
{
    (void)socket;
    read_messages(connection, (what & EV_CLOSED) != 0);
}

static void admit(int socket, const struct ucred *peer, struct unix_groups groups)
{
    if (latest_origin.session == UINT32_MAX)
        log_fatal("the node stops: it has used up this epoch's session numbers; start it again");
    latest_origin.session++;
    struct connection *connection = must_allocate(sizeof *connection);
    struct session *session = &connection->session;
    *session = (struct session){.origin = latest_origin,
                                .process.pid = (uint32_t)peer->pid,
                                .user = peer->uid,
                                .group = peer->gid,
                                .groups = groups};
    outlet_open(&connection->main, connection, socket);
    connection->main.channel.accepts_descriptors = true;
    connection->readable = loop_event(socket, EV_READ | EV_CLOSED, on_readable, connection);
    must_have_memory(event_add(connection->readable, NULL) == 0);
    must_have_memory(
        index_add(&connections, &connection->entry, KEY_OF(session->origin.session), connection));
}

int sessions_listen(int directory, syncpt_id journal, uint32_t epoch, int64_t default_time_limit_ms)
{
    latest_origin = (struct origin){.journal = journal, .epoch = epoch};
    default_limit_ms = default_time_limit_ms;
    return listener_start(directory, admit);
}

void sessions_set_time_limit(int64_t default_time_limit_ms)
{
    default_limit_ms = default_time_limit_ms;
}

void sessions_stop(void)
{
    listener_stop();
    struct connection *connection;
    while ((connection = index_first(&connections)) != NULL) {
        shutdown(connection->main.channel.socket, SHUT_RD);
        read_messages(connection, true);
    }
}
