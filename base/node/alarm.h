/* Timers on the node's loop. */
#pragma once

#include <stdint.h>

/* Set `fire`, and leave the rest zero. */
struct alarm {
    void (*fire)(struct alarm *alarm);
    struct event *event;
    int64_t due;
};

/* Makes the alarm fire once, no later than `due`. */
void alarm_arm(struct alarm *alarm, int64_t due);
void alarm_cancel(struct alarm *alarm);
