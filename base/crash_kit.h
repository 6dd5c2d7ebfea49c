/* How a process under `syncpt crashtest` tells the kit what it is about to do, or has just done.
 *
 * Each notice takes a connection of its own, so no descriptor stays in the process, and its thread
 * waits for the answer. A process that the kit kills at that moment gets no further.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Its value is ROLE:DIRECTORY, where the directory holds the socket. */
#define KIT_VARIABLE "SYNCPT_CRASH_KIT"
#define KIT_SOCKET_NAME "kit.sock"

enum { POINT_NAME_SIZE = 48 };

enum notice_kind {
    NOTICE_POINT,
    NOTICE_SYNC_FILE,   /* descriptor, which may be a directory's */
    NOTICE_SYNC_RANGE,  /* descriptor, start, length */
    NOTICE_SYNC_MEMORY, /* start, length */
    NOTICE_SYNC_ALL,
};

struct kit_notice {
    int32_t kind;
    int32_t descriptor;
    int32_t role, thread; /* crash_kit_tell() sets these two */
    uint64_t start, length;
    char point[POINT_NAME_SIZE];
};

enum kit_answer {
    KIT_DECLINES, /* or is not there */
    KIT_HAS_DONE, /* the sync, in its model of the disk */
    KIT_BREAKS_LINKS,
};

/* Reads the environment, and says whether this process runs under the kit. */
bool crash_kit_find(void);

/* Keeps errno, and is safe in a signal handler. */
enum kit_answer crash_kit_tell(struct kit_notice *notice);
