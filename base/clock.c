#include "base/clock.h"

#include <errno.h>
#include <limits.h>
#include <time.h>

int64_t clock_now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

int64_t clock_now_ms(void)
{
    return clock_now_ns() / 1000000;
}

uint64_t clock_wall_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

int64_t deadline_in(int64_t ms)
{
    int64_t now = clock_now_ms();
    return ms >= NEVER - now ? NEVER : now + ms;
}

int64_t deadline_left_ms(int64_t deadline)
{
    if (deadline == NEVER)
        return NEVER;
    int64_t now = clock_now_ms();
    return deadline > now ? deadline - now : 0;
}

bool deadline_passed(int64_t deadline)
{
    return deadline_left_ms(deadline) == 0;
}

int deadline_poll_timeout(int64_t deadline)
{
    return deadline == NEVER ? -1 : (int)earlier(deadline_left_ms(deadline), INT_MAX);
}

bool wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline)
{
    if (deadline == NEVER) {
        pthread_cond_wait(condition, mutex);
        return true;
    }
    struct timespec until = {.tv_sec = deadline / 1000, .tv_nsec = deadline % 1000 * 1000000};
    return pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, &until) != ETIMEDOUT;
}
