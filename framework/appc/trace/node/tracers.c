#include "framework/appc/trace/node/tracers.h"

#include <stdlib.h>

#include "base/node/log.h"
#include "framework/appc/trace/messages.h"

/* A tracer that falls further behind loses events. It never slows a program. */
enum { MOST_HELD_FOR_TRACER = 4 << 20 };

/* A session may watch the filters, or trace, or both. */
struct member {
    struct requester watch, read;
    bool is_watching, is_tracing, is_reading;
    struct trace_filter filter;
    struct buffer events;
    uint64_t dropped;
    LIST_ENTRY(member) watcher_link, tracer_link;
};

static LIST_HEAD(, member) watchers, tracers;
static size_t tracer_count;
static bool (*is_operator)(const struct session *session);

static void send_filters(const struct member *watcher)
{
    struct buffer *out = reply_begin_ok(watcher->watch);
    const struct member *tracer;
    LIST_FOREACH (tracer, &tracers, tracer_link) {
        put_u8(out, 1);
        put_trace_filter(out, &tracer->filter);
    }
    put_u8(out, 0);
    reply_send();
}

static void tell_watchers(void)
{
    const struct member *watcher;
    LIST_FOREACH (watcher, &watchers, watcher_link)
        send_filters(watcher);
}

static void answer_read(struct member *tracer)
{
    struct buffer *out = reply_begin_ok(tracer->read);
    put_u64(out, tracer->dropped);
    buffer_append(out, buffer_front(&tracer->events), buffer_size(&tracer->events));
    put_u8(out, 0);
    reply_send();
    buffer_clear(&tracer->events);
    tracer->dropped = 0;
    tracer->is_reading = false;
}

static bool on_watch(struct member *member, struct requester from)
{
    if (member->is_watching)
        return false;
    member->is_watching = true;
    member->watch = from;
    LIST_INSERT_HEAD(&watchers, member, watcher_link);
    send_filters(member);
    return true;
}

static bool on_event(const struct session *session, struct reader *body)
{
    struct trace_event event;
    get_trace_event(body, &event);
    if (!reader_finished(body))
        return false;
    event.process = (uint32_t)session->process.pid;
    struct member *tracer;
    LIST_FOREACH (tracer, &tracers, tracer_link) {
        if (!trace_matches(&tracer->filter, &event.subject))
            continue;
        if (buffer_size(&tracer->events) >= MOST_HELD_FOR_TRACER) {
            tracer->dropped++;
            continue;
        }
        put_u8(&tracer->events, 1);
        put_trace_event(&tracer->events, &event);
        must_have_memory(!tracer->events.failed);
        if (tracer->is_reading)
            answer_read(tracer);
    }
    return true;
}

static bool on_start(struct member *member, struct requester from, struct reader *body)
{
    get_trace_filter(body, &member->filter);
    if (!reader_finished(body) || member->is_tracing)
        return false;
    if (!is_operator(from.session)) {
        reply_error(from, SYNCPT_FAILED, 0, "only a user who may operate the node may trace");
    } else if (tracer_count >= MOST_TRACERS) {
        reply_error(from, SYNCPT_OVER_LIMIT, 0, "at most %d traces run at once", MOST_TRACERS);
    } else {
        member->is_tracing = true;
        tracer_count++;
        LIST_INSERT_HEAD(&tracers, member, tracer_link);
        log_info("process %d starts a trace", from.session->process.pid);
        tell_watchers();
        reply_ok(from);
    }
    return true;
}

static bool on_read(struct member *member, struct requester from, struct reader *body)
{
    bool waits = get_u8(body) != 0;
    if (!reader_finished(body) || !member->is_tracing)
        return false;
    if (member->is_reading)
        answer_read(member);
    member->read = from;
    member->is_reading = true;
    if (!waits || buffer_size(&member->events) > 0)
        answer_read(member);
    return true;
}

static bool on_message(struct requester from, struct frame *frame)
{
    void **state = &from.session->state[SUBJECT_TRACE];
    if (*state == NULL)
        *state = must_allocate(sizeof(struct member));
    switch (frame->type) {
    case MESSAGE_WATCH_TRACES:
        return reader_finished(&frame->body) && on_watch(*state, from);
    case MESSAGE_TRACE_EVENT:
        return on_event(from.session, &frame->body);
    case MESSAGE_START_TRACE:
        return on_start(*state, from, &frame->body);
    default:
        return frame->type == MESSAGE_READ_TRACE && on_read(*state, from, &frame->body);
    }
}

static void on_closed(struct session *session)
{
    struct member *member = session->state[SUBJECT_TRACE];
    if (member == NULL)
        return;
    if (member->is_watching)
        LIST_REMOVE(member, watcher_link);
    if (member->is_tracing) {
        LIST_REMOVE(member, tracer_link);
        tracer_count--;
        tell_watchers();
    }
    buffer_free(&member->events);
    free(member);
}

void tracers_start(bool (*may_operate)(const struct session *session))
{
    is_operator = may_operate;
    sessions_serve(SUBJECT_TRACE, (struct subject_handlers){on_message, on_closed});
}
