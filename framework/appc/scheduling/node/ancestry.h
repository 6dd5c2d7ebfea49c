/* The processes from which a process descends. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

enum { MOST_ANCESTORS = 16 };

/* All zeros is one that has yet to be traced. */
struct ancestry {
    bool is_traced;
    size_t count;
    pid_t pids[MOST_ANCESTORS]; /* the parent first */
};

/* Does nothing if it has been traced before. */
void ancestry_trace(struct ancestry *ancestry, pid_t pid);
