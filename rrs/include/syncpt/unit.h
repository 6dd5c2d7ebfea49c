/* Committing and backing out the current context's unit of recovery.
 *
 * A unit begins with its first work: a change or a read in a store, another manager's interest, or
 * data on a protected conversation. It takes in every protected conversation of the context, and
 * through them the work of the partners, and of theirs.
 */
#ifndef SYNCPT_UNIT_H
#define SYNCPT_UNIT_H

#include <syncpt/base.h>

#define SYNCPT_PARTICIPANTS_MAX 1024 /* interests and conversations in a whole tree */
#define SYNCPT_TREE_DEPTH_MAX 32

/* Makes all of the unit's work permanent, or none of it.
 *
 *   SYNCPT_OK                  committed, and every participant has carried that out
 *   SYNCPT_COMMITTED_PENDING   committed; a participant will carry it out when it returns
 *   SYNCPT_COMMITTED_MIXED     committed, but a resource manager did otherwise on its own
 *   SYNCPT_BACKED_OUT          backed out, and syncpt_error() says why. It too has a _PENDING
 *                              and a _MIXED form
 *   SYNCPT_OUTCOME_UNKNOWN     the node, or a lone database, was lost and did not return in time.
 *                              The unit ends one way everywhere; read your data to learn which,
 *                              and do not just retry
 *   SYNCPT_WRONG_STATE         a conversation or a manager is not ready; the unit goes on
 *
 * After every result but the last, the context's next work begins a new unit. */
SYNCPT_API int syncpt_commit(void);

/* Whether a result of syncpt_commit() means that the unit is committed. */
static __inline__ int syncpt_is_committed(int outcome)
{
    return outcome == SYNCPT_OK || outcome == SYNCPT_COMMITTED_PENDING ||
           outcome == SYNCPT_COMMITTED_MIXED;
}

/* Undoes the unit's work, here and at the partners, without waiting for them. They find `reason`,
 * which may be NULL, in their syncpt_error().
 * Returns SYNCPT_OK, SYNCPT_BACKED_OUT_PENDING or SYNCPT_BACKED_OUT_MIXED; or in an exit,
 * SYNCPT_WRONG_STATE. */
SYNCPT_API int syncpt_backout(const char *reason);

#define SYNCPT_NO_TIME_LIMIT INT64_MAX
#define SYNCPT_DEFAULT_TIME_LIMIT (-1) /* the node's: 60 seconds unless configured */

/* Sets the time from first work to decision for the current context's units, this one included.
 * The shortest limit in a tree holds for all of it. When it expires the unit's locks are freed,
 * and calls return SYNCPT_MUST_BACK_OUT until the program backs out. As in the configuration, 0 is
 * no limit too. */
SYNCPT_API int syncpt_set_time_limit(int64_t milliseconds);

/* Whether this process's commits wait, up to the time limit, for a node or a participant that is
 * absent. The default is that they do. */
SYNCPT_API void syncpt_set_wait_for_outcome(int wait);

typedef struct syncpt_unit {
    syncpt_id id;         /* each context in a tree has its own */
    uint64_t began_ns;    /* since 1970; the same throughout a tree */
    int64_t time_left_ms; /* or SYNCPT_NO_TIME_LIMIT */
    void *reserved[4];
} syncpt_unit;

/* Describes the current unit, which begins now if it has not yet. */
SYNCPT_API int syncpt_unit_current(syncpt_unit *unit);

#endif
