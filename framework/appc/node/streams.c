#include "framework/appc/node/streams.h"

#include <stdlib.h>
#include <sys/socket.h>

#include "base/error.h"
#include "base/node/log.h"
#include "base/node/loop.h"
#include "framework/appc/flow.h"
#include "framework/appc/reject.h"
#include "rrs/node/units.h"

enum {
    /* What a sender may have on its way. So a stalled reader costs its node this much, no more. */
    WINDOW = 256 << 10,
    SMALLEST_CREDIT = WINDOW / 4,
    MOST_READS_AT_ONCE = 4,
    SMALLEST_BULK = 16 << 10,
};

struct stream {
    struct crossing crossing; /* its link is NULL once the stream has ended */
    struct listed_conversation *conversation;
    struct channel channel;
    struct event *readable, *writable;
    size_t credit;     /* what we may still send */
    size_t uncredited; /* what we have been sent, and have not yet given back as credit */
    bool is_reading, is_writing, input_is_closed;
    size_t run;                 /* what it has sent since it last received */
    struct stream_queue *queue; /* of those held back, or those that have ended; or NULL */
    struct index_entry entry;
    TAILQ_ENTRY(stream) link;
};

TAILQ_HEAD(stream_queue, stream);

struct link_streams {
    struct index by_number;
    uint64_t latest_own, latest_other; /* the dialling node's numbers are odd */
    struct stream_queue held_back[2];  /* by congestion; the bulky ones second */
};

/* Their programs have yet to read the last of what came. */
static struct stream_queue ended = TAILQ_HEAD_INITIALIZER(ended);

static struct link_streams *streams_of(const struct node_link *link)
{
    return link->state[LINK_CONVERSATIONS];
}

static void watch(struct event *event, bool *is_watched, bool wanted)
{
    if (wanted != *is_watched)
        must_have_memory((wanted ? event_add(event, NULL) : event_del(event)) == 0);
    *is_watched = wanted;
}

static void move_to(struct stream *stream, struct stream_queue *queue)
{
    if (stream->queue != NULL)
        TAILQ_REMOVE(stream->queue, stream, link);
    stream->queue = queue;
    if (queue != NULL)
        TAILQ_INSERT_TAIL(queue, stream, link);
}

static void send_close(struct node_link *link, uint64_t number)
{
    link_begin(link, LINK_CLOSE, number);
    link_send(link);
}

/* ---- Ending ---- */

static void stream_free(struct stream *stream)
{
    move_to(stream, NULL);
    event_free(stream->readable);
    event_free(stream->writable);
    channel_close(&stream->channel);
    free(stream);
}

static void leave_link(struct stream *stream)
{
    index_remove(&streams_of(stream->crossing.link)->by_number, &stream->entry);
    conversation_end_crossing(stream->conversation, &stream->crossing);
    units_crossing_ended(&stream->crossing);
    stream->crossing.link = NULL;
}

static void write_to_program(struct stream *stream);

/* An ending that the partner sent comes before this one, and so is the one that counts. */
static void end_from_afar(struct stream *stream, int32_t code, const char *text)
{
    leave_link(stream);
    move_to(stream, &ended);
    watch(stream->readable, &stream->is_reading, false);
    put_ending(&stream->channel.out, code, text);
    write_to_program(stream);
}

static void end_from_here(struct stream *stream)
{
    send_close(stream->crossing.link, stream->crossing.stream);
    leave_link(stream);
    stream_free(stream);
}

/* ---- From the link to the program ---- */

static void give_credit(struct stream *stream)
{
    size_t waiting = buffer_size(&stream->channel.out);
    size_t delivered = stream->uncredited > waiting ? stream->uncredited - waiting : 0;
    if (delivered < SMALLEST_CREDIT)
        return;
    stream->uncredited -= delivered;
    put_u32(link_begin(stream->crossing.link, LINK_CREDIT, stream->crossing.stream),
            (uint32_t)delivered);
    link_send(stream->crossing.link);
}

/* May free a stream that has ended. */
static void write_to_program(struct stream *stream)
{
    must_have_memory(!stream->channel.out.failed);
    enum transfer transfer = channel_write(&stream->channel);
    if (transfer == TRANSFER_CLOSED)
        channel_discard_output(&stream->channel);
    watch(stream->writable, &stream->is_writing, transfer == TRANSFER_BLOCKED);
    if (stream->crossing.link != NULL)
        give_credit(stream);
    else if (transfer == TRANSFER_BLOCKED)
        shutdown(stream->channel.socket,
                 SHUT_RD); /* so that a program that is sending turns to read */
    else
        stream_free(stream);
}

static void on_writable(evutil_socket_t socket, short what, void *stream)
{
    (void)socket, (void)what;
    write_to_program(stream);
}

/* ---- From the program to the link ---- */

/* Only whole frames go, so that wherever a link fails, an ending can follow. Gives what is next. */
static enum framing send_frames(struct stream *stream)
{
    struct node_link *link = stream->crossing.link;
    for (;;) {
        size_t room = stream->credit < LARGEST_LINK_MESSAGE ? stream->credit : LARGEST_LINK_MESSAGE;
        struct buffer rest = stream->channel.in;
        struct frame frame;
        enum framing framing;
        size_t size = 0;
        while ((framing = frame_peek(&rest, LARGEST_PIECE, &frame)) == FRAME_WHOLE &&
               size + frame.size <= room) {
            size += frame.size;
            rest.start += frame.size;
        }
        if (size == 0)
            return framing;
        buffer_append(link_begin(link, LINK_DATA, stream->crossing.stream),
                      buffer_front(&stream->channel.in), size);
        link_send(link);
        buffer_consume(&stream->channel.in, size);
        stream->credit -= size;
        stream->run += size;
    }
}

/* May free the stream. */
static void read_from_program(struct stream *stream, int reads)
{
    enum framing next = send_frames(stream);
    bool is_congested = node_link_is_congested(stream->crossing.link);
    for (; reads > 0 && next == FRAME_PARTIAL && !is_congested && !stream->input_is_closed;
         reads--) {
        enum transfer transfer = channel_read(&stream->channel);
        stream->input_is_closed = transfer == TRANSFER_CLOSED;
        bool is_filled = stream->channel.in.end == stream->channel.in.capacity;
        next = send_frames(stream);
        is_congested = node_link_is_congested(stream->crossing.link);
        if (!is_filled)
            break;
    }
    if (next == FRAME_OVERSIZED || (next == FRAME_PARTIAL && stream->input_is_closed)) {
        end_from_here(stream);
        return;
    }
    if (is_congested && stream->queue == NULL)
        move_to(stream,
                &streams_of(stream->crossing.link)->held_back[stream->run >= SMALLEST_BULK]);
    watch(stream->readable, &stream->is_reading, next == FRAME_PARTIAL && !is_congested);
}

static void on_readable(evutil_socket_t socket, short what, void *stream)
{
    (void)socket, (void)what;
    read_from_program(stream, MOST_READS_AT_ONCE);
}

/* Short calls go ahead of bulk data, and otherwise each takes its turn. */
void streams_drained(struct node_link *link)
{
    struct stream_queue *held_back = streams_of(link)->held_back;
    struct stream *stream;
    while (!node_link_is_congested(link) && ((stream = TAILQ_FIRST(&held_back[0])) != NULL ||
                                             (stream = TAILQ_FIRST(&held_back[1])) != NULL)) {
        // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot see TAILQ_REMOVE move the head.
        move_to(stream, NULL);
        read_from_program(stream, MOST_READS_AT_ONCE);
    }
}

/* ---- The link ---- */

static struct stream *stream_on(const struct node_link *link, uint64_t number)
{
    return index_find(&streams_of(link)->by_number, KEY_OF(number));
}

/* A message for a stream that is gone has crossed our own LINK_CLOSE. */
bool streams_take(struct node_link *link, struct frame *frame)
{
    struct stream *stream = stream_on(link, frame->tag);
    if (stream == NULL)
        return true;
    if (frame->type == LINK_DATA) {
        syncpt_bytes frames = get_rest(&frame->body);
        stream->uncredited += frames.size;
        stream->run = 0;
        if (stream->uncredited > WINDOW)
            return false;
        buffer_append(&stream->channel.out, frames.data, frames.size);
        write_to_program(stream);
    } else if (frame->type == LINK_CREDIT) {
        stream->credit += get_below(&frame->body, (uint32_t)(WINDOW - stream->credit + 1));
        read_from_program(stream, 0);
    } else {
        end_from_afar(stream, ATB_DEALLOCATED_ABEND_SVC, "");
    }
    return !frame->body.failed;
}

void streams_opened(struct node_link *link)
{
    struct link_streams *streams = must_allocate(sizeof *streams);
    streams->latest_own = link->was_dialled ? 1 : 0;
    streams->latest_other = link->was_dialled ? 0 : 1;
    TAILQ_INIT(&streams->held_back[0]);
    TAILQ_INIT(&streams->held_back[1]);
    link->state[LINK_CONVERSATIONS] = streams;
}

void streams_closed(struct node_link *link, const char *why)
{
    INDEX_FOREACH (struct stream, stream, &streams_of(link)->by_number, entry) {
        fail(0, "the link to %s was lost: %s", stream->crossing.partner_lu, why);
        end_from_afar(stream, ATB_RESOURCE_FAILURE_RETRY, syncpt_error());
    }
    free(streams_of(link));
    link->state[LINK_CONVERSATIONS] = NULL;
}

void streams_stop(void)
{
    struct stream *stream;
    struct stream *next;
    TAILQ_FOREACH_SAFE (stream, &ended, link, next)
        stream_free(stream);
}

/* ---- Beginning ---- */

uint64_t streams_next_number(struct node_link *link)
{
    return streams_of(link)->latest_own += 2;
}

bool streams_take_number(struct node_link *link, uint64_t number)
{
    struct link_streams *streams = streams_of(link);
    bool is_next = number == streams->latest_other + 2;
    streams->latest_other = number;
    return is_next;
}

size_t streams_count(const struct node_link *link)
{
    return streams_of(link)->by_number.count;
}

void stream_begin(struct node_link *link, uint64_t number, const char *partner_lu,
                  struct listed_conversation *conversation, enum side side, int socket)
{
    struct stream *stream = must_allocate(sizeof *stream);
    stream->crossing = (struct crossing){.link = link, .stream = number};
    message_copy(stream->crossing.partner_lu, sizeof stream->crossing.partner_lu, partner_lu);
    conversation_hand_crossing(conversation, side, &stream->crossing);
    stream->conversation = conversation;
    stream->channel.socket = socket;
    stream->readable = loop_event(socket, EV_READ, on_readable, stream);
    stream->writable = loop_event(socket, EV_WRITE, on_writable, stream);
    stream->credit = WINDOW;
    must_have_memory(index_add(&streams_of(link)->by_number, &stream->entry,
                               KEY_OF(stream->crossing.stream), stream));
    watch(stream->readable, &stream->is_reading, true);
}

void stream_refuse(struct node_link *link, uint64_t number, int32_t code, const char *text)
{
    put_ending(link_begin(link, LINK_DATA, number), code, text);
    link_send(link);
    send_close(link, number);
}

static struct crossing *protected_crossing_on(const struct node_link *link, uint64_t number)
{
    const struct stream *stream = stream_on(link, number);
    return stream != NULL ? conversation_protected_crossing(stream->crossing.end) : NULL;
}

const struct conversation_ends_view protected_ends = {
    conversation_is_protected_end_of, conversation_protected_crossing, protected_crossing_on};
