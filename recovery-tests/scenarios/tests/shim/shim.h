/* The controls of the preloaded shim. They lie in a file that the test maps too, so that it can
 * arm a fault in a running process, and see whether it struck.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#define FAULTS_VARIABLE "SCENARIO_FAULTS"

struct fault {
    atomic_long countdown; /* strikes at this many more passes; 0 if it is not armed */
    atomic_bool persists;  /* and then at every pass */
    atomic_long passes, strikes;
};

struct faults {
    struct fault allocation; /* malloc(), calloc() or realloc() fails */
    struct fault data_sync;  /* fdatasync() fails with EIO */
    struct fault slow_sync;  /* fdatasync() waits until the fault is disarmed */
    struct fault meta_write; /* the write of an LMDB meta page fails with EIO */
    atomic_bool meta_lands;  /* the first such write happens all the same */
    struct fault growth;     /* posix_fallocate() gets part of the way, and fails with ENOSPC */
    struct fault receive;    /* the process is killed in recvmsg() */
};
