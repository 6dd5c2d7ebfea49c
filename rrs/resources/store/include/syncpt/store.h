/* A protected key-value store: its changes commit or back out with the current unit of recovery.
 *
 * It is serialisable. Each call locks what it reads or writes until the unit's outcome, so even a
 * unit that only read must commit or back out. A call that cannot get its lock in time, or that
 * would deadlock, gives SYNCPT_MUST_BACK_OUT.
 *
 * A commit puts the changes in the node's journal, and they reach the store's own LMDB file a
 * moment later. So after a crash the store needs that journal, and replays from it when it opens.
 *
 * Any number of threads may use a store at once, but only one process. Keep it on a local disk.
 * Errors that any call may give: SYNCPT_MUST_BACK_OUT, SYNCPT_NO_NODE, SYNCPT_INVALID, and after a
 * failed write to its file, SYNCPT_SYSTEM_ERROR until it is opened again.
 */
#ifndef SYNCPT_STORE_H
#define SYNCPT_STORE_H

#include <syncpt/base.h>

#define SYNCPT_STORE_KEY_MAX 511            /* and at least 1 */
#define SYNCPT_STORE_CHANGES_MAX (16 << 20) /* in one unit: keys, values and 9 bytes for each */

typedef struct syncpt_store syncpt_store;

/* Whatever is left zero takes its default. */
typedef struct syncpt_store_options {
    /* The longest wait for a lock; default 4000. A unit that is younger than the one in its way
     * waits half as long, so that a deadlock across servers backs out one unit and not both. */
    int64_t lock_wait_ms;

    /* Opens a store that was not closed although its journal is gone for good. The last changes
     * that were committed before the crash may be missing. It also opens a backup's copy without
     * the journal that was copied with it, and so without what was committed later. */
    int accept_lost_journal;

    void *reserved[8]; /* zeros */
} syncpt_store_options;

/* Opens the store in a directory, making both if need be. `options` may be NULL.
 * Errors: SYNCPT_IN_USE, SYNCPT_NO_NODE, SYNCPT_NOT_PERMITTED, SYNCPT_SYSTEM_ERROR, SYNCPT_DAMAGED,
 * SYNCPT_TOO_NEW, SYNCPT_WRONG_JOURNAL. */
SYNCPT_API int syncpt_store_open(const char *directory, const syncpt_store_options *options,
                                 syncpt_store **store);

/* Writes what is committed, makes undecided units that use the store back out, and frees the
 * handle, whatever it returns. Not for use in an exit, or while another call on the store runs.
 * NULL is allowed. */
SYNCPT_API int syncpt_store_close(syncpt_store *store);

/* Errors: SYNCPT_NOT_FOUND. */
SYNCPT_API int syncpt_store_get(syncpt_store *store, syncpt_bytes key, syncpt_buffer *value);

/* The same with the write lock. Use it before a put, or two units that both read first deadlock. */
SYNCPT_API int syncpt_store_get_for_update(syncpt_store *store, syncpt_bytes key,
                                           syncpt_buffer *value);

/* Errors: SYNCPT_OVER_LIMIT, which leaves the unit as it was. */
SYNCPT_API int syncpt_store_put(syncpt_store *store, syncpt_bytes key, syncpt_bytes value);

/* Deleting a key that is not there is no error. */
SYNCPT_API int syncpt_store_delete(syncpt_store *store, syncpt_bytes key);

/* Locks the range, and calls `visit` for each key from `from` up to but not including `to`, in the
 * order of memcmp(). An empty bound is no bound. What `visit` is shown is followed by a NUL, and
 * lasts until it returns. It may use the store; a result other than 0 ends the scan and is
 * returned. */
SYNCPT_API int syncpt_store_scan(syncpt_store *store, syncpt_bytes from, syncpt_bytes to,
                                 int (*visit)(syncpt_bytes key, syncpt_bytes value, void *data),
                                 void *data);

#endif
