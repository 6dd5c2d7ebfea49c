/* Time. Deadlines are milliseconds on the monotonic clock. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#define NEVER INT64_MAX

int64_t clock_now_ms(void);
int64_t clock_now_ns(void);

/* Nanoseconds since 1970, for times that other processes or people read. */
uint64_t clock_wall_ns(void);

/* The deadline `ms` from now. NEVER stays NEVER, here and in deadline_left_ms(). */
int64_t deadline_in(int64_t ms);
int64_t deadline_left_ms(int64_t deadline);
bool deadline_passed(int64_t deadline);

static inline int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* The time left as poll() wants it. */
int deadline_poll_timeout(int64_t deadline);

/* Waits on a condition variable. False once the deadline has passed. */
bool wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline);
