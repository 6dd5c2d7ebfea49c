/* Hearing that a process has ended, whether or not it is the node's child. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "base/node/loop.h"

/* Set `ended`, and leave the rest zero. */
struct process_watch {
    /* The watch has stopped, and may be freed. A child has been reaped, and `status` is as from
     * waitpid(); for any other process it is 0. */
    void (*ended)(struct process_watch *watch, int status);
    pid_t pid;
    struct event *event;
};

/* False, with errno set, if there is no such process or no descriptor to spare. */
bool process_watch_start(struct process_watch *watch, pid_t pid);
void process_watch_stop(struct process_watch *watch);
