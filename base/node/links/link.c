#include "base/node/links/link.h"

#include <stdio.h>
#include <stdlib.h>
#include <uuid/uuid.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/alarm.h"
#include "base/node/journal/journal.h"
#include "base/node/links/wire.h"
#include "base/node/log.h"

enum {
    MOST_STRANGERS = 64, /* accepted connections that have yet to say hello */
    MOST_LINKS_TO_ONE_LU = 16,
    CONGESTED_BACKLOG = 256 << 10,
    LARGEST_BACKLOG = 64 << 20,
    HEARTBEATS_IN_TIMEOUT = 4,
    QUIET_AFTER_REFUSAL_MS = 10000,
};

struct link_connection {
    struct node_link link;
    struct wire *wire;
    struct link_attempt *attempt; /* until a dialled one is open */
    struct buffer in, out;
    bool is_secured, is_open;
    int64_t heard_at; /* its last whole message, or its start */
    struct alarm alarm;
};

struct node_links open_links = TAILQ_HEAD_INITIALIZER(open_links);

static struct node_links strangers = TAILQ_HEAD_INITIALIZER(strangers);
static size_t stranger_count;
static struct link_handlers subjects[LINK_SUBJECT_COUNT];
static int64_t timeout_ms;
static void (*note_change)(void);

bool certified_lus_have(const struct certified_lus *lus, const char *lu)
{
    for (size_t i = 0; i < lus->count; i++)
        if (strcmp(lus->names[i], lu) == 0)
            return true;
    return false;
}

const char *certified_lus_text(const struct certified_lus *lus)
{
    static char text[MOST_CERTIFIED_LUS * (PARTNER_LU_SIZE + 1)];
    char *end = text;
    *end = '\0';
    for (size_t i = 0; i < lus->count; i++)
        end = stpcpy(stpcpy(end, i > 0 ? ", " : ""), lus->names[i]);
    return lus->count > 0 ? text : "no LU";
}

static struct link_connection *connection_of(struct node_link *link)
{
    return CONTAINER_OF(link, struct link_connection, link);
}

void links_serve(enum link_subject subject, struct link_handlers handlers)
{
    subjects[subject] = handlers;
}

struct node_link *link_with_id(syncpt_id id)
{
    struct node_link *link;
    TAILQ_FOREACH (link, &open_links, link)
        if (id_equal(link->id, id))
            break;
    return link;
}

/* ---- Sending ---- */

struct buffer *link_begin(struct node_link *link, uint16_t type, uint64_t tag)
{
    struct buffer *out = &connection_of(link)->out;
    frame_begin(out, type, tag);
    return out;
}

void link_send(struct node_link *link)
{
    struct link_connection *connection = connection_of(link);
    frame_end(&connection->out, 0);
    must_have_memory(!connection->out.failed);
    if (connection->wire != NULL)
        wire_send(connection->wire, buffer_bytes(&connection->out));
    buffer_clear(&connection->out);
}

bool node_link_is_congested(const struct node_link *link)
{
    const struct wire *wire = ((const struct link_connection *)link)->wire;
    return wire == NULL || wire_backlog(wire) >= CONGESTED_BACKLOG;
}

static void send_empty(struct link_connection *connection, enum link_message type)
{
    link_begin(&connection->link, (uint16_t)type, 0);
    link_send(&connection->link);
}

/* ---- Closing ---- */

/* Anybody can connect, so anybody could otherwise fill the log. */
static void log_refusal(const struct link_connection *connection, struct link_failure failure)
{
    static char latest[ERROR_TEXT_SIZE];
    static int64_t quiet_until;
    static unsigned lines;
    enum { MOST_LINES_AT_ONCE = 10 };
    if (deadline_passed(quiet_until)) {
        quiet_until = deadline_in(QUIET_AFTER_REFUSAL_MS);
        lines = 0;
    } else if (strcmp(latest, failure.why) == 0 || lines == MOST_LINES_AT_ONCE) {
        return;
    }
    lines++;
    message_copy(latest, sizeof latest, failure.why);
    (failure.is_lasting ? log_warning : log_info)("a link from %s is refused: %s",
                                                  connection->link.address, failure.why);
}

static void leave_strangers(struct link_connection *connection)
{
    TAILQ_REMOVE(&strangers, &connection->link, link);
    stranger_count--;
}

static void destroy(struct link_connection *connection, struct wire *wire)
{
    wire_close(wire);
    alarm_cancel(&connection->alarm);
    buffer_free(&connection->in);
    buffer_free(&connection->out);
    free(connection);
}

static void end(struct link_connection *connection, struct link_failure failure)
{
    char why[ERROR_TEXT_SIZE];
    message_copy(why, sizeof why, failure.why);
    failure.why = why;
    struct node_link *link = &connection->link;
    struct wire *wire = connection->wire;
    connection->wire = NULL;
    if (connection->is_open) {
        TAILQ_REMOVE(&open_links, link, link);
        log_info("the link to %s has ended: %s", certified_lus_text(&link->lus), why);
        for (int subject = LINK_SUBJECT_COUNT - 1; subject >= 0; subject--)
            if (subjects[subject].closed != NULL)
                subjects[subject].closed(link, why);
        note_change();
    } else if (link->was_dialled) {
        connection->attempt->connection = NULL;
        connection->attempt->done(connection->attempt, NULL, failure);
    } else {
        leave_strangers(connection);
        log_refusal(connection, failure);
    }
    destroy(connection, wire);
}

void node_link_close(struct node_link *link, const char *why)
{
    end(connection_of(link), (struct link_failure){why, false});
}

/* ---- Greeting ---- */

static void say_hello(struct link_connection *connection)
{
    struct buffer *out = link_begin(&connection->link, LINK_HELLO, 0);
    put_u32(out, LINK_VERSION);
    put_u32(out, LINK_VERSION);
    put_id(out, journal_identity());
    put_u32(out, journal_epoch());
    put_id(out, connection->link.id);
    if (journal_header()->lineage.count > 0)
        put_lineage(out, &journal_header()->lineage);
    link_send(&connection->link);
}

static bool share_an_lu(const struct node_link *a, const struct node_link *b)
{
    for (size_t i = 0; i < a->lus.count; i++)
        if (certified_lus_have(&b->lus, a->lus.names[i]))
            return true;
    return false;
}

static bool is_same_node(const struct node_link *a, const struct node_link *b)
{
    return id_equal(a->journal, b->journal) && share_an_lu(a, b);
}

/* These functions give false, with the error message set, if the link cannot be used. */
static bool read_hello(struct node_link *link, struct frame *frame)
{
    uint32_t oldest = get_u32(&frame->body);
    uint32_t newest = get_u32(&frame->body);
    if (frame->type == LINK_HELLO && !frame->body.failed &&
        (oldest > LINK_VERSION || newest < LINK_VERSION))
        return fail(false,
                    "the other node speaks versions %u to %u of the protocol, and this one %d: "
                    "upgrade the older node",
                    oldest, newest, LINK_VERSION);
    link->journal = get_id(&frame->body);
    link->epoch = get_below(&frame->body, MAX_EPOCH + 1);
    syncpt_id id = get_id(&frame->body);
    if (frame->body.left > 0)
        get_lineage(&frame->body, &link->lineage);
    if (link->was_dialled)
        link->id = id;
    /* A later version may add to its hello. */
    if (frame->type != LINK_HELLO || frame->body.failed || !id_equal(id, link->id) ||
        link_with_id(id) != NULL)
        return fail(false, "the other end does not speak the protocol");
    return true;
}

static bool check_standing(const struct node_link *link)
{
    if (journal_answers_for(link->journal, MAX_EPOCH,
                            unit_id_make(&(struct origin){.journal = journal_identity()}, 0)))
        return fail(false, "the other end is this node itself, or runs on a copy of its journal");
    const struct node_link *other;
    TAILQ_FOREACH (other, &open_links, link)
        if (is_same_node(link, other) && other->epoch > link->epoch)
            return fail(false, "the other node is at epoch %u, and its successor at epoch %u",
                        link->epoch, other->epoch);
    return true;
}

static struct node_link *find_outdated(const struct node_link *newest)
{
    size_t count = 1;
    struct node_link *other;
    TAILQ_FOREACH (other, &open_links, link)
        if (share_an_lu(newest, other) &&
            (++count > MOST_LINKS_TO_ONE_LU ||
             (is_same_node(newest, other) && other->epoch < newest->epoch)))
            break;
    return other;
}

static void open_link(struct link_connection *connection)
{
    struct node_link *link = &connection->link;
    if (link->was_dialled)
        say_hello(connection);
    else
        leave_strangers(connection);
    struct node_link *outdated;
    while ((outdated = find_outdated(link)) != NULL)
        node_link_close(outdated, "a newer link takes its place");
    connection->is_open = true;
    TAILQ_INSERT_HEAD(&open_links, link, link);
    log_info("linked to %s at %s", certified_lus_text(&link->lus), link->address);
    for (int subject = 0; subject < LINK_SUBJECT_COUNT; subject++)
        if (subjects[subject].opened != NULL)
            subjects[subject].opened(link);
    if (link->was_dialled) {
        connection->attempt->connection = NULL;
        connection->attempt->done(connection->attempt, link, (struct link_failure){0});
    }
    note_change();
}

/* ---- Receiving ---- */

static bool dispatch(struct link_connection *connection, struct frame *frame)
{
    if (!connection->is_open) {
        if (!read_hello(&connection->link, frame) || !check_standing(&connection->link))
            return false;
        open_link(connection);
        return true;
    }
    if (frame->type == LINK_HEARTBEAT)
        send_empty(connection, LINK_HEARTBEAT_ANSWER);
    unsigned subject = frame->type >> 8;
    if (frame->type == LINK_HEARTBEAT || frame->type == LINK_HEARTBEAT_ANSWER ||
        (subject < LINK_SUBJECT_COUNT && subjects[subject].message != NULL &&
         subjects[subject].message(&connection->link, frame)))
        return true;
    return fail(false, "the other node sent a malformed message of type %u", frame->type);
}

static bool take_messages(struct link_connection *connection)
{
    struct frame frame;
    enum framing framing;
    while ((framing = frame_peek(&connection->in, LARGEST_LINK_MESSAGE, &frame)) == FRAME_WHOLE) {
        connection->heard_at = clock_now_ms();
        if (!dispatch(connection, &frame))
            return false;
        buffer_consume(&connection->in, frame.size);
    }
    if (framing == FRAME_OVERSIZED)
        return fail(false, "the other end sent a message of more than %d KiB",
                    LARGEST_LINK_MESSAGE >> 10);
    if (wire_backlog(connection->wire) > LARGEST_BACKLOG)
        return fail(false, "the other node does not read what it is sent");
    return true;
}

static void on_received(void *owner, syncpt_bytes bytes)
{
    struct link_connection *connection = owner;
    buffer_append(&connection->in, bytes.data, bytes.size);
    must_have_memory(!connection->in.failed);
    if (!take_messages(connection))
        end(connection, (struct link_failure){syncpt_error(), true});
}

static void on_secured(void *owner, const struct certified_lus *lus)
{
    struct link_connection *connection = owner;
    connection->link.lus = *lus;
    connection->is_secured = true;
    if (lus->count == 0) {
        end(connection, (struct link_failure){
                            "the other node's certificate names no LU, as NETID.LUNAME", true});
    } else if (!connection->link.was_dialled) {
        uuid_generate_random(connection->link.id.bytes);
        say_hello(connection);
    }
}

static void on_drained(void *owner)
{
    struct link_connection *connection = owner;
    for (int subject = 0; subject < LINK_SUBJECT_COUNT && connection->is_open; subject++)
        if (subjects[subject].drained != NULL)
            subjects[subject].drained(&connection->link);
}

static void on_failed(void *connection, struct link_failure failure)
{
    end(connection, failure);
}

/* Only whole messages count as life, so a trickle of bytes keeps nothing open. */
static void on_alarm(struct alarm *alarm)
{
    struct link_connection *connection = CONTAINER_OF(alarm, struct link_connection, alarm);
    int64_t silence = clock_now_ms() - connection->heard_at;
    int64_t period = timeout_ms / HEARTBEATS_IN_TIMEOUT;
    if (silence >= timeout_ms) {
        fail(0, "%s for %lld s",
             connection->is_secured ? "the other node was silent"
                                    : "there was no answer, or no TLS handshake,",
             (long long)(timeout_ms / 1000));
        end(connection, (struct link_failure){syncpt_error(), false});
        return;
    }
    if (silence >= period && connection->is_open)
        send_empty(connection, LINK_HEARTBEAT);
    alarm_arm(alarm, deadline_in(period - silence % period));
}

static void restart_silence_clock(struct link_connection *connection)
{
    connection->heard_at = clock_now_ms();
    alarm_cancel(&connection->alarm);
    alarm_arm(&connection->alarm, deadline_in(timeout_ms / HEARTBEATS_IN_TIMEOUT));
}

/* ---- Beginning ---- */

static struct link_connection *connection_new(struct wire *wire)
{
    static const struct wire_handlers handlers = {on_secured, on_received, on_drained, on_failed};
    struct link_connection *connection = must_allocate(sizeof *connection);
    connection->wire = wire;
    connection->link.address = wire_address(wire);
    connection->alarm.fire = on_alarm;
    restart_silence_clock(connection);
    wire_own(wire, &handlers, connection);
    return connection;
}

void link_dial(struct link_attempt *attempt, const char *address)
{
    attempt->connection = connection_new(wire_dial(address));
    attempt->connection->link.was_dialled = true;
    attempt->connection->attempt = attempt;
}

void link_cancel_dial(struct link_attempt *attempt)
{
    if (attempt->connection != NULL)
        destroy(attempt->connection, attempt->connection->wire);
    attempt->connection = NULL;
}

/* The oldest stranger makes room, so that idle connections cannot shut a partner out. */
void link_accept(struct wire *wire)
{
    if (stranger_count == MOST_STRANGERS)
        node_link_close(TAILQ_FIRST(&strangers), "too many connections have yet to authenticate");
    struct link_connection *connection = connection_new(wire);
    TAILQ_INSERT_TAIL(&strangers, &connection->link, link);
    stranger_count++;
}

void links_start(int64_t silence_limit_ms, void (*on_change)(void))
{
    note_change = on_change;
    if (timeout_ms == silence_limit_ms)
        return;
    timeout_ms = silence_limit_ms;
    /* An idle link may rightly have been silent for longer than the new limit. */
    struct node_link *link;
    TAILQ_FOREACH (link, &open_links, link)
        restart_silence_clock(connection_of(link));
}

void links_close_all(const char *why)
{
    struct node_link *link;
    while ((link = TAILQ_FIRST(&strangers)) != NULL) {
        leave_strangers(connection_of(link));
        destroy(connection_of(link), connection_of(link)->wire);
    }
    while ((link = TAILQ_FIRST(&open_links)) != NULL)
        node_link_close(link, why);
}
