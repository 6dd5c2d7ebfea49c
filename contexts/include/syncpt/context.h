/* Resource managers' names, and contexts.
 *
 * A context holds one unit of recovery at a time, with its conversations and locks. Each thread has
 * a native context. A registered manager can also begin private contexts, and any thread of the
 * process can switch to one that no other thread is using. The node's journal keeps each private
 * context, so that its owner can learn after a crash what became of the work in it.
 *
 * A thread that ends backs out and ends its native context, and the private one that it was using.
 * Wherever a context is passed by pointer, NULL means the current one unless noted.
 */
#ifndef SYNCPT_CONTEXT_H
#define SYNCPT_CONTEXT_H

#include <syncpt/base.h>

#define SYNCPT_MANAGER_NAME_MAX 32
#define SYNCPT_CONTEXT_KEY_MAX 32
#define SYNCPT_CONTEXT_VALUE_MAX 4096
#define SYNCPT_CONTEXT_ITEMS_MAX 256

typedef struct syncpt_manager syncpt_manager;

/* Registers a name of letters, digits and $ # @ . _, folded to upper case. The name is how a
 * manager finds its unfinished work after a crash, so it must be the same at every start. The
 * registration lasts until the process ends, and is renewed when the node restarts. Errors:
 * SYNCPT_IN_USE, SYNCPT_INVALID, SYNCPT_NO_NODE, and SYNCPT_NOT_PERMITTED. */
SYNCPT_API int syncpt_manager_register(const char *name, syncpt_manager **manager);

/* Backs out and ends the manager's private contexts that no thread is using, makes its undecided
 * units back out, waits for its running exits, and frees the handle. No exit runs afterwards.
 * Errors: SYNCPT_WRONG_STATE from inside an exit, which leaves the manager as it was. */
SYNCPT_API int syncpt_manager_unregister(syncpt_manager *manager);

/* Begins a private context, which is not yet current anywhere. */
SYNCPT_API int syncpt_context_begin(syncpt_manager *owner, syncpt_id *context);

/* Makes a private context current on this thread, or with NULL the thread's native context.
 * Errors: SYNCPT_NOT_FOUND, SYNCPT_IN_USE (another thread has it), SYNCPT_WRONG_STATE (in an exit).
 */
SYNCPT_API int syncpt_context_switch(const syncpt_id *context);

SYNCPT_API int syncpt_context_current(syncpt_id *context);

typedef enum syncpt_ending { SYNCPT_END_BACKING_OUT = 0, SYNCPT_END_COMMITTING = 1 } syncpt_ending;

/* Finishes the context's unit, and ends the context and its protected conversations. If it was
 * current, the native context takes its place; a native one is replaced by a fresh one.
 * Returns what syncpt_commit() or syncpt_backout() would, and the context has ended, or else an
 * error of syncpt_context_switch(), and nothing has changed. */
SYNCPT_API int syncpt_context_end(const syncpt_id *context, syncpt_ending ending);

/* Sets an item of the context's data, or deletes it if the value is empty. A backout does not undo
 * this. A private context reaches the journal within 50 ms, and with each commit; the caller never
 * waits for that. Errors: SYNCPT_NOT_FOUND, SYNCPT_INVALID, SYNCPT_OVER_LIMIT. */
SYNCPT_API int syncpt_context_put(const syncpt_id *context, const char *key, syncpt_bytes value);

/* Errors: SYNCPT_NOT_FOUND if there is no such context or item. */
SYNCPT_API int syncpt_context_get(const syncpt_id *context, const char *key, syncpt_buffer *value);

typedef enum syncpt_fate {
    SYNCPT_FATE_NONE = 0, /* there was no such unit */
    SYNCPT_FATE_COMMITTED = 1,
    SYNCPT_FATE_BACKED_OUT = 2,
    SYNCPT_FATE_IN_DOUBT = 3, /* not decided yet: ask again later */
    SYNCPT_FATE_UNKNOWN = 4   /* another journal answers for it */
} syncpt_fate;

typedef struct syncpt_context_item {
    char key[SYNCPT_CONTEXT_KEY_MAX + 1]; /* without trailing blanks */
    syncpt_bytes value;
} syncpt_context_item;

/* A unit of recovery, with the context's data as it stood in that unit. */
typedef struct syncpt_context_unit {
    syncpt_id id;
    syncpt_fate fate;
    const syncpt_context_item *items;
    size_t item_count;
    void *reserved[4];
} syncpt_context_unit;

/* A private context that a crash left behind. */
typedef struct syncpt_left_context {
    syncpt_id id;
    const char *partner_lu; /* of its protected conversation, or "" */
    const char *tp_name;
    syncpt_context_unit latest;         /* as last saved, so up to 50 ms old */
    syncpt_context_unit last_committed; /* exact, among units in which anything changed */
} syncpt_left_context;

/* Calls `visit` for each context that earlier runs of this manager left. What it is shown lasts
 * until it returns. It may call the library; a result other than 0 ends the listing and is
 * returned. */
SYNCPT_API int
syncpt_left_context_list(syncpt_manager *owner,
                         int (*visit)(const syncpt_left_context *context, void *data), void *data);

/* Durably removes a left context. Errors: SYNCPT_NOT_FOUND. */
SYNCPT_API int syncpt_left_context_end(syncpt_manager *owner, syncpt_id context);

#endif
