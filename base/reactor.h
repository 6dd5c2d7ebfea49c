/* The library's background thread, which serves timers and descriptors while the program does
 * something else. Its callbacks run with the library's lock held, and must not wait. */
#pragma once

#include <stdint.h>

#include "base/index.h"
#include "base/list.h"

/* Starts the thread unless it runs. A session with the node implies that it does. */
int reactor_start(void);

/* Set `fire`, and leave the rest zero. */
struct timer {
    void (*fire)(struct timer *timer);
    int64_t due;
    bool armed;
    struct timer *first_child, *next, **place; /* in a pairing heap; `place` points to this one */
};

/* Makes the timer fire once, no later than `due`. */
void timer_arm(struct timer *timer, int64_t due);
void timer_cancel(struct timer *timer);

/* Set `ready`, and leave the rest zero. It may be called when there is nothing to do. */
struct watch {
    void (*ready)(struct watch *watch);
    int descriptor;
    short events;
    struct index_entry entry;
};

/* Sets the POLLIN and POLLOUT events to watch for. 0 ends the watch, and cannot fail. */
int watch_set(struct watch *watch, int descriptor, short events);
