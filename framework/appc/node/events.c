#include "framework/appc/node/events.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/node/log.h"
#include "framework/appc/codes.h"

enum { MOST_EVENTS = 10000 };

struct queue_event {
    const struct threshold *cause;
    int32_t code;
    uint64_t time_ns, token;
    uint32_t size;
    TAILQ_ENTRY(queue_event) link;
};

static struct threshold *threshold_of(struct registration *registration, int32_t code, int32_t type)
{
    return &registration->thresholds[code - 1][type - 1];
}

static void remove_event(struct program *program, struct queue_event *event)
{
    TAILQ_REMOVE(&program->events, event, link);
    program->event_count--;
    free(event);
}

static void deliver(struct program *program, uint64_t tag, bool has_room)
{
    struct requester to = {program->session, tag};
    struct queue_event *event = TAILQ_FIRST(&program->events);
    if (!has_room) {
        reply_reason(to, ATBCTS_BUFFER_TOO_SMALL);
        return;
    }
    struct buffer *out = reply_begin_ok(to);
    put_u32(out, (uint32_t)event->code);
    put_u64(out, event->time_ns);
    put_u64(out, event->token);
    put_u32(out, event->size);
    reply_send();
    remove_event(program, event);
}

static void raise_event(struct registration *registration, int32_t code, int32_t type)
{
    struct program *program = registration->program;
    struct threshold *threshold = threshold_of(registration, code, type);

    struct queue_event *event = must_allocate(sizeof *event);
    *event = (struct queue_event){
        threshold, code, clock_wall_ns(), registration->queue->token, threshold->size, {0}};
    TAILQ_INSERT_TAIL(&program->events, event, link);
    program->event_count++;
    threshold->is_set = type == ATBCTS_SET_CONTINUOUS_NOTIFY;
    threshold->is_spent = !threshold->is_set;
    if (program->awaits_event)
        deliver(program, program->event_tag, program->has_room_for_event);
    else if (program->event_count > MOST_EVENTS)
        // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot see TAILQ_REMOVE move the head.
        remove_event(program, TAILQ_FIRST(&program->events));
    program->awaits_event = false;
}

void events_size_changed(struct queue *queue, bool has_grown)
{
    int32_t code = has_grown ? ATBCTS_ALLOCATE_QUEUE_MAX : ATBCTS_ALLOCATE_QUEUE_MIN;
    struct registration *registration;
    LIST_FOREACH (registration, &queue->registrations, link) {
        for (int32_t type = ATBCTS_SET_ONE_TIME_NOTIFY; type <= ATBCTS_SET_CONTINUOUS_NOTIFY;
             type++) {
            const struct threshold *threshold = threshold_of(registration, code, type);
            if (threshold->is_set && threshold->size == queue->size)
                raise_event(registration, code, type);
        }
    }
}

static bool has_thresholds(const struct program *program)
{
    INDEX_FOREACH (const struct registration, registration, &program->registrations, entry)
        for (size_t i = 0; i < 4; i++)
            if (registration->thresholds[i / 2][i % 2].is_set)
                return true;
    return false;
}

static void cancel(struct program *program, struct threshold *threshold)
{
    threshold->is_set = threshold->is_spent = false;
    struct queue_event *event;
    struct queue_event *next;
    TAILQ_FOREACH_SAFE (event, &program->events, link, next)
        if (event->cause == threshold)
            remove_event(program, event);
}

static void end_hopeless_wait(struct program *program, int32_t reason)
{
    if (!program->awaits_event || has_thresholds(program))
        return;
    program->awaits_event = false;
    reply_reason((struct requester){program->session, program->event_tag}, reason);
}

void events_cancel_all(struct registration *registration, int32_t reason)
{
    for (size_t i = 0; i < 4; i++)
        cancel(registration->program, &registration->thresholds[i / 2][i % 2]);
    end_hopeless_wait(registration->program, reason);
}

/* A cancellation does not say whether it means the one-time threshold or the continuous one. If its
 * size picks one of them out, the other stays. */
static void cancel_matching(struct registration *registration, int32_t code, uint32_t size)
{
    struct threshold *pair = threshold_of(registration, code, ATBCTS_SET_ONE_TIME_NOTIFY);
    bool picks_one = false;
    for (size_t i = 0; i < 2; i++)
        picks_one |= (pair[i].is_set || pair[i].is_spent) && pair[i].size == size;
    for (size_t i = 0; i < 2; i++)
        if (!picks_one || pair[i].size == size)
            cancel(registration->program, &pair[i]);
    end_hopeless_wait(registration->program, ATBCTS_EVENT_NOTIFY_CANCELLED);
}

void events_set_notification(struct registration *registration, int32_t type, int32_t code,
                             uint32_t size)
{
    if (type == ATBCTS_CANCEL_ALL_NOTIFY) {
        events_cancel_all(registration, ATBCTS_EVENT_NOTIFY_CANCELLED);
    } else if (type == ATBCTS_CANCEL_NOTIFY) {
        cancel_matching(registration, code, size);
    } else {
        *threshold_of(registration, code, type) = (struct threshold){.is_set = true, .size = size};
        uint32_t now = registration->queue->size;
        if (code == ATBCTS_ALLOCATE_QUEUE_MAX ? now >= size : now <= size)
            raise_event(registration, code, type);
    }
}

void events_get(struct program *program, uint64_t tag, bool waits, bool has_room)
{
    struct requester from = {program->session, tag};
    if (program->awaits_event) {
        reply_reason(from, ATBCTS_GET_EVENT_OUTSTANDING);
    } else if (program->event_count > 0) {
        deliver(program, tag, has_room);
    } else if (!has_thresholds(program)) {
        reply_reason(from, ATBCTS_NOTIFY_NOT_SET);
    } else if (!waits) {
        reply_reason(from, ATBCTS_NO_EVENT_AVAILABLE);
    } else {
        program->awaits_event = true;
        program->has_room_for_event = has_room;
        program->event_tag = tag;
    }
}
