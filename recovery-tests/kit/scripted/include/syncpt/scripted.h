/* A resource manager for tests, which behaves in each unit as it is told.
 *
 *     syncpt_scripted *other;
 *     syncpt_scripted_start("OTHER", &other);
 *     ... the work under test ...
 *     syncpt_scripted_join(other, &(syncpt_script){.vote = SYNCPT_SCRIPT_VOTES_NO});
 *     assert_int_equal(syncpt_commit(), SYNCPT_BACKED_OUT);
 *
 * It has no data of its own, and always commits in two phases. Any thread may use it.
 */
#ifndef SYNCPT_SCRIPTED_H
#define SYNCPT_SCRIPTED_H

#include <syncpt/base.h>

typedef struct syncpt_scripted syncpt_scripted;

typedef enum syncpt_scripted_vote {
    SYNCPT_SCRIPT_VOTES_YES = 0,
    SYNCPT_SCRIPT_VOTES_NO = 1,
    SYNCPT_SCRIPT_VOTES_READ_ONLY = 2, /* its outcome's exit still runs */
    SYNCPT_SCRIPT_VOTES_FORGET = 3     /* read-only, and wants no more exits */
} syncpt_scripted_vote;

typedef enum syncpt_scripted_ending {
    SYNCPT_SCRIPT_ENDS_AS_TOLD = 0,
    SYNCPT_SCRIPT_ENDS_HEURISTICALLY = 1, /* has done the opposite, so the outcome is mixed */
    SYNCPT_SCRIPT_ENDS_PENDING =
        2 /* cannot carry it out now; a commit comes back at its next start */
} syncpt_scripted_ending;

/* All zeros votes yes and does as it is told, at once. */
typedef struct syncpt_script {
    syncpt_scripted_vote vote;
    syncpt_scripted_ending ending;
    unsigned prepare_ms, commit_ms, backout_ms; /* how long each exit takes */
    void *reserved[8];                          /* zeros */
} syncpt_script;

/* The exits that have been entered since the start. */
typedef struct syncpt_scripted_calls {
    unsigned prepares, commits, backouts;
    unsigned recoveries; /* commits that an earlier run left; they count among `commits` too */
    unsigned reserved[4];
} syncpt_scripted_calls;

/* Registers the name, and finishes what earlier runs under it left.
 * Errors: those of syncpt_manager_register() and syncpt_manager_start(). */
SYNCPT_API int syncpt_scripted_start(const char *name, syncpt_scripted **scripted);

/* Takes part in the current unit. The script is copied, and replaces any earlier one for this unit;
 * NULL is all zeros. Errors: SYNCPT_INVALID, and those of syncpt_interest_express(). */
SYNCPT_API int syncpt_scripted_join(syncpt_scripted *scripted, const syncpt_script *script);

SYNCPT_API syncpt_scripted_calls syncpt_scripted_get_calls(const syncpt_scripted *scripted);

/* As syncpt_manager_unregister(), and frees the handle if that succeeds. NULL is allowed. */
SYNCPT_API int syncpt_scripted_stop(syncpt_scripted *scripted);

#endif
