#include "base/eagerness.h"

#include <sched.h>

#include "base/clock.h"

enum { EAGER_NS = 50000, MOST_MISSES = 8 };

int poll_eagerly(struct eagerness *eagerness, struct pollfd *waits, nfds_t count, int timeout_ms)
{
    if (timeout_ms == 0)
        return poll(waits, count, 0);
    if (eagerness->rests > 0) {
        eagerness->rests--;
        return poll(waits, count, timeout_ms);
    }
    int64_t until = clock_now_ns() + EAGER_NS;
    for (sched_yield(); clock_now_ns() < until; sched_yield()) {
        int ready = poll(waits, count, 0);
        if (ready != 0) {
            eagerness->misses = 0;
            return ready;
        }
    }
    /* Each miss doubles the rest, so a slow partner or a busy machine costs next to nothing. */
    if (eagerness->misses < MOST_MISSES)
        eagerness->misses++;
    eagerness->rests = (1U << eagerness->misses) - 1;
    return poll(waits, count, timeout_ms);
}
