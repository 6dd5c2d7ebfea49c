/* Named places at which a test can kill or hold a process.
 *
 * SYNCPT_CRASH_AT=NAME[:N][:stop] sends the process SIGKILL, or SIGSTOP, the Nth time that it
 * passes NAME. Under `syncpt crashtest` the process waits at each point for the kit's word instead.
 * A set-user-ID program does neither.
 */
#pragma once

#include <stdbool.h>

extern bool crash_points_armed;

/* Set in the node, for the kit's use. */
extern void (*crash_point_break_links)(void);

void crash_point_reached(const char *name);

static inline void crash_point(const char *name)
{
    if (__builtin_expect(crash_points_armed, 0))
        crash_point_reached(name);
}
