/* Writing a resource manager.
 *
 * Register a name (<syncpt/context.h>), call syncpt_manager_start(), and express an interest in
 * each unit that you do work for. The syncpoint manager then calls your exits. It presumes abort:
 * at a start, any prepared work that `recover` is not told of was backed out. That holds only
 * for work under the same journal: keep syncpt_manager_journal() with what you prepare, and if it
 * has changed, leave what you are not told of to an operator.
 *
 * Exits run without any lock of the library's, on the thread that commits or backs out. But when a
 * time limit expires, or an outcome arrives late, they run on one of the library's threads, even
 * while the program is in a call to your manager. So guard what they touch with a lock.
 */
#ifndef SYNCPT_RESOURCE_H
#define SYNCPT_RESOURCE_H

#include <syncpt/context.h>
#include <syncpt/unit.h>

#define SYNCPT_INTEREST_DATA_MAX (16 << 20)
#define SYNCPT_UNIT_DATA_MAX (256 << 20) /* in a whole tree */

/* Belongs to the library. It is valid until the program's commit or backout returns, and after a
 * SYNCPT_EXIT_DONE until syncpt_interest_durable() or syncpt_manager_unregister(). */
typedef struct syncpt_interest syncpt_interest;

typedef enum syncpt_vote {
    SYNCPT_VOTE_NO = 0,        /* call syncpt_fail() first, to say why */
    SYNCPT_VOTE_YES = 1,       /* can commit whatever happens, given its persistent data */
    SYNCPT_VOTE_READ_ONLY = 2, /* changed nothing, but wants the outcome's exit, say to unlock */
    SYNCPT_VOTE_FORGET = 3,    /* changed nothing, and wants no more exits */
    SYNCPT_VOTE_LATER = 4      /* see below */
} syncpt_vote;

typedef enum syncpt_exit_result {
    SYNCPT_EXIT_DURABLE = 0, /* carried out, and no crash can undo that */
    SYNCPT_EXIT_DONE = 1,    /* carried out; syncpt_interest_durable() will follow */
    SYNCPT_EXIT_PENDING = 2, /* not carried out. A commit stays in the journal until
                            syncpt_interest_durable(), or comes back at the next start */
    SYNCPT_EXIT_MIXED = 3,   /* the work did not end as decided; the operator is shown this */
    SYNCPT_EXIT_LATER = 4    /* see below */
} syncpt_exit_result;

/* `data` is what syncpt_manager_start() was given.
 *
 * An exit that has started something slow can answer LATER. It is then called once more, when the
 * unit's other exits have had their turn, and must wait for its answer; so several managers' waits
 * overlap. If the unit backs out first, `backout` takes the place of a second `prepare`. */
typedef struct syncpt_exits {
    /* Each interest comes with this many bytes, zeroed, for the manager's own use. */
    size_t state_size;

    syncpt_vote (*prepare)(syncpt_interest *interest, void *data);

    /* May be called again after a crash for work that it has already done, even for work that a
     * later commit has since replaced. */
    syncpt_exit_result (*commit)(syncpt_interest *interest, void *data);

    /* Follows any vote but FORGET, or no vote at all. */
    syncpt_exit_result (*backout)(syncpt_interest *interest, void *data);

    /* Optional. Takes the place of all the above when this is the only interest of a native context
     * with no conversations. Returns an outcome as syncpt_commit() does. */
    int (*commit_alone)(syncpt_interest *interest, void *data);

    /* Optional. At a start, sees each unfinished interest, in the order of their decisions and
     * before the outcome's exit runs for any of them. Take its locks again here: a unit under
     * another node may be in doubt, and gets `commit` or `backout` only after the start has
     * returned. A result other than 0 makes the start fail, with nothing lost. */
    int (*recover)(syncpt_interest *interest, void *data);

    void *reserved[8]; /* zeros */
} syncpt_exits;

/* Copies the exits, and finishes the decided units that earlier runs left before it returns.
 * Errors: SYNCPT_INVALID, SYNCPT_WRONG_STATE, SYNCPT_NO_NODE, or that of `recover`. After the last
 * two, unregister the manager. */
SYNCPT_API int syncpt_manager_start(syncpt_manager *manager, const syncpt_exits *exits, void *data);

/* The identity of the journal that answers for the manager's units. */
SYNCPT_API syncpt_id syncpt_manager_journal(const syncpt_manager *manager);

/* Gives the manager's interest in the current unit, adding it if there is none yet.
 * Errors: SYNCPT_MUST_BACK_OUT, SYNCPT_OVER_LIMIT, SYNCPT_NO_NODE; SYNCPT_WRONG_STATE in an exit,
 * before the start, or once the node has come back with another journal. */
SYNCPT_API int syncpt_interest_express(syncpt_manager *manager, syncpt_interest **interest);

SYNCPT_API void *syncpt_interest_state(syncpt_interest *interest);
SYNCPT_API syncpt_unit syncpt_interest_unit(const syncpt_interest *interest);

/* Copies data that the journal will keep with the decision, and hand back after a crash. It can be
 * set until `prepare` returns. Errors: SYNCPT_OVER_LIMIT, SYNCPT_WRONG_STATE. */
SYNCPT_API int syncpt_interest_set_data(syncpt_interest *interest, syncpt_bytes data);
SYNCPT_API syncpt_bytes syncpt_interest_data(const syncpt_interest *interest);

/* Leaves the unit able only to back out, with syncpt_error() as the reason. Returns
 * SYNCPT_MUST_BACK_OUT, for passing on. */
SYNCPT_API int syncpt_interest_require_backout(syncpt_interest *interest);

/* Lets the journal forget a committed interest. Call it once, from any thread, at any time after
 * `commit` has been called. */
SYNCPT_API void syncpt_interest_durable(syncpt_interest *interest);

#endif
