/* Keeps what programs can cause without end from flooding the log. */
#pragma once

#include <stddef.h>

#include "base/clock.h"

enum { LINES_IN_A_SECOND = 100 };

/* Starts as zeros. */
struct throttle {
    int64_t second;
    size_t count;
};

enum passage { PASSES, IS_FIRST_LEFT_OUT, IS_LEFT_OUT };

static inline enum passage throttle_pass(struct throttle *throttle)
{
    int64_t second = clock_now_ms() / 1000;
    throttle->count = second == throttle->second ? throttle->count + 1 : 0;
    throttle->second = second;
    if (throttle->count < LINES_IN_A_SECOND)
        return PASSES;
    return throttle->count == LINES_IN_A_SECOND ? IS_FIRST_LEFT_OUT : IS_LEFT_OUT;
}
