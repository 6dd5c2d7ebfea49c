#include "base/call.h"

#include <stdlib.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/library.h"
#include "base/list.h"
#include "base/protocol.h"

struct line {
    struct channel channel;
    uint64_t session;
    uint32_t number;
    LIST_ENTRY(line) link;
};

static LIST_HEAD(, line) idle_lines, busy_lines;
static uint32_t lines_in_session;
static uint32_t serial;
static struct index async_calls;

static void decode_reply(struct frame *frame, struct reply *reply)
{
    reply->body = frame->body;
    reply->descriptor = frame->descriptor;
    reply->status = (int)get_u32(&reply->body);
    reply->detail = (int32_t)get_u32(&reply->body);
    get_text(&reply->body, reply->text, sizeof reply->text);
}

/* Takes frames until one has the tag. The others answer calls that gave up on this line. */
static enum framing take_reply(struct channel *channel, uint64_t tag, struct reply *reply)
{
    struct frame frame;
    enum framing framing;
    while ((framing = channel_take(channel, LARGEST_MESSAGE, &frame)) == FRAME_WHOLE) {
        if (frame.tag == tag) {
            decode_reply(&frame, reply);
            break;
        }
        descriptor_close(&frame.descriptor);
    }
    return framing;
}

int reply_await(struct channel *channel, uint64_t tag, int64_t deadline, struct pollfd *others,
                size_t count, struct reply *reply)
{
    struct pollfd alone;
    struct pollfd *watched = count > 0 ? others : &alone;
    watched[0] = (struct pollfd){.fd = channel->socket, .events = POLLIN};
    for (;;) {
        enum framing framing = take_reply(channel, tag, reply);
        if (framing != FRAME_PARTIAL)
            return framing == FRAME_WHOLE ? SYNCPT_OK : fail_node_lost();
        int ready = poll(watched, count > 0 ? count : 1, deadline_poll_timeout(deadline));
        if (ready > 0 && watched[0].revents == 0)
            return SYNCPT_CANCELLED;
        if (ready > 0 && channel_read(channel) == TRANSFER_CLOSED)
            return fail_node_lost();
        if (ready <= 0 && deadline_passed(deadline))
            return SYNCPT_TIMED_OUT;
    }
}

bool call_is_connected(const struct call *call)
{
    return call->line != NULL && call->line->session == session_number();
}

int call_wait(struct call *call, int64_t deadline, struct pollfd *others, size_t count)
{
    library_unlock();
    int status =
        reply_await(&call->line->channel, call->tag, deadline, others, count, &call->reply);
    library_lock();
    if (status == SYNCPT_NO_NODE && call_is_connected(call))
        session_lose();
    return status;
}

int call_next(struct call *call)
{
    int status = call_wait(call, NEVER, NULL, 0);
    if (status == SYNCPT_OK && call->reply.status != SYNCPT_OK)
        return fail(call->reply.status, "%s", call->reply.text);
    return status;
}

struct buffer *call_begin(struct call *call, uint16_t type)
{
    /* The line's number means another line, or none, in a later session. */
    return call_is_connected(call) ? session_begin(type, call->tag) : session_begin_dropped();
}

int call_run(struct call *call)
{
    session_send();
    return call_next(call);
}

static void destroy_line(struct line *line)
{
    LIST_REMOVE(line, link);
    channel_close(&line->channel);
    free(line);
}

static void borrow(struct call *call, struct line *line)
{
    LIST_INSERT_HEAD(&busy_lines, line, link);
    call->line = line;
    call->tag = tag_make(line->number, ++serial);
}

/* Waits for the node to confirm the line, so that its lack of descriptors fails one call cleanly.
 */
static int open_line(struct call *call)
{
    if (lines_in_session >= MOST_LINES)
        return fail(SYNCPT_OVER_LIMIT, "more than %d threads are waiting for the node", MOST_LINES);
    struct line *line = malloc(sizeof *line);
    int ends[2];
    if (line == NULL || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        free(line);
        return fail_errno("cannot open a socket to the node");
    }
    *line = (struct line){
        .channel = {.socket = ends[0], .accepts_descriptors = true},
        .session = session_number(),
        .number = ++lines_in_session,
    };
    borrow(call, line);
    call_begin(call, MESSAGE_OPEN_LINE);
    session_send_with(ends[1]);
    library_unlock();
    int status = reply_await(&line->channel, call->tag, NEVER, NULL, 0, &call->reply);
    library_lock();
    if (status == SYNCPT_OK && call_is_connected(call))
        return SYNCPT_OK;
    session_check();
    if (!call_is_connected(call)) {
        status = fail_node_lost();
    } else {
        status =
            fail(SYNCPT_SYSTEM_ERROR,
                 "the node is stopping, or is out of descriptors: raise its limit (ulimit -n)");
        if (line->number == lines_in_session)
            lines_in_session--;
    }
    destroy_line(line);
    call->line = NULL;
    return status;
}

int call_open(struct call *call)
{
    call->line = NULL;
    call->reply.detail = 0;
    int status = session_connect();
    if (status != SYNCPT_OK)
        return status;
    struct line *line = LIST_FIRST(&idle_lines);
    if (line == NULL)
        return open_line(call);
    LIST_REMOVE(line, link);
    borrow(call, line);
    return SYNCPT_OK;
}

void call_close(struct call *call)
{
    if (call_is_connected(call)) {
        LIST_REMOVE(call->line, link);
        LIST_INSERT_HEAD(&idle_lines, call->line, link);
    } else if (call->line != NULL) {
        destroy_line(call->line);
    }
    call->line = NULL;
}

int async_call_open(struct async_call *call)
{
    do
        call->tag = tag_make(0, ++serial);
    while (call->tag == 0 || index_find(&async_calls, KEY_OF(call->tag)) != NULL);
    return async_call_await_more(call);
}

int async_call_await_more(struct async_call *call)
{
    return index_add(&async_calls, &call->entry, KEY_OF(call->tag), call) ? SYNCPT_OK
                                                                          : fail_memory();
}

void async_call_cancel(struct async_call *call)
{
    index_remove(&async_calls, &call->entry);
}

void call_complete(struct frame *frame)
{
    struct async_call *call = index_find(&async_calls, KEY_OF(frame->tag));
    if (call == NULL) {
        descriptor_close(&frame->descriptor);
        return;
    }
    struct reply reply;
    decode_reply(frame, &reply);
    async_call_cancel(call);
    call->done(call, &reply);
}

static void destroy_idle_lines(void)
{
    struct line *line;
    struct line *next;
    LIST_FOREACH_SAFE (line, &idle_lines, link, next)
        destroy_line(line);
    lines_in_session = 0;
}

static void lost(void)
{
    destroy_idle_lines();
    struct line *line;
    LIST_FOREACH (line, &busy_lines, link)
        shutdown(line->channel.socket, SHUT_RDWR);
    struct async_call *call;
    while ((call = index_first(&async_calls)) != NULL) {
        struct reply reply = {.status = fail_node_lost(), .descriptor = -1};
        message_copy(reply.text, sizeof reply.text, syncpt_error());
        async_call_cancel(call);
        call->done(call, &reply);
    }
}

static void forked(void)
{
    destroy_idle_lines();
    /* Their threads may have been in the middle of changing the buffers. */
    struct line *line;
    LIST_FOREACH (line, &busy_lines, link)
        descriptor_close(&line->channel.socket);
    LIST_INIT(&busy_lines);
    async_calls = (struct index){0};
}

LIBRARY_PART(PART_CALLS, .lost = lost, .forked = forked)
