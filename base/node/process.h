/* Naming a process so that the name still means it after the node, or the machine, restarts. */
#pragma once

#include <sys/types.h>

#include "base/buffer.h"

enum { HOST_SIZE = 80 };

struct process {
    char host[HOST_SIZE]; /* "" if the journal is a file, and so on the same host */
    syncpt_id boot;
    uint32_t pid;      /* 0 if the process is outside the node's pid namespace */
    uint64_t started;  /* in clock ticks since the boot */
    uint64_t instance; /* see library_instance() */
};

struct process process_identify(pid_t pid, uint64_t instance);

/* For a journal that hosts share. Two with one name differ in their number. The callers from
 * before the journal was moved here are the host's own if it `had_the_file`. */
void process_name_this_host(uint32_t number, bool had_the_file);
const char *process_this_host(void);

/* For a journal that is a file: the callers that it has from a time when it was shared. */
void process_recall_this_host(uint32_t number);

/* Whether it ran under another of the journal's nodes, which alone can tell if it is alive. */
bool process_is_elsewhere(const struct process *process);

/* Whether this node would never see it die. */
bool process_is_out_of_sight(const struct process *process);

/* When in doubt, true: a decision is better kept too long than lost too early. */
bool process_is_alive(const struct process *process);

bool process_equal(const struct process *a, const struct process *b);
void put_process(struct buffer *buffer, const struct process *process);
struct process get_process(struct reader *reader);

/* 0 if it cannot be told. */
pid_t process_parent(pid_t pid);
