/* The node's event loop. Everything in the node but the journal's writes runs on it. */
#pragma once

#include <event2/event.h>
#include <stdint.h>

struct event_base *loop_base(void);

/* Set `fire`, and leave the rest zero. */
struct alarm {
    void (*fire)(struct alarm *alarm);
    struct event *event;
    int64_t due;
};

/* Makes the alarm fire once, no later than `due`. */
void alarm_arm(struct alarm *alarm, int64_t due);
void alarm_cancel(struct alarm *alarm);

/* An event that stays until it is freed. The caller adds it. */
struct event *loop_event(int descriptor, short what, event_callback_fn callback, void *argument);
