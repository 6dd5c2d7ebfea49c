/* Naming a process so that the name still means it after the node, or the machine, restarts. */
#pragma once

#include <sys/types.h>

#include "base/buffer.h"

struct process {
    syncpt_id boot;
    uint32_t pid;      /* 0 if the process is outside the node's pid namespace */
    uint64_t started;  /* in clock ticks since the boot */
    uint64_t instance; /* see library_instance() */
};

struct process process_identify(pid_t pid, uint64_t instance);

/* When in doubt, true: a decision is better kept too long than lost too early. */
bool process_is_alive(const struct process *process);

bool process_equal(const struct process *a, const struct process *b);
void put_process(struct buffer *buffer, const struct process *process);
struct process get_process(struct reader *reader);
