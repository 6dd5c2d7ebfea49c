#include "rrs/exits.h"

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/library.h"
#include "rrs/mixed.h"

/* The resource whose exit may now be called, without the lock, or NULL if its manager has gone. */
static struct resource *enter(struct syncpt_interest *interest)
{
    struct resource *resource = interest->manager->resource;
    if (resource == NULL || resource->is_stopping)
        return NULL;
    interest->is_in_exit = true;
    resource_enter_exit(resource);
    return resource;
}

static void leave(struct syncpt_interest *interest, struct resource *resource)
{
    resource_leave_exit(resource);
    interest->is_in_exit = false;
}

int interests_check_state(struct unit *unit)
{
    int status = SYNCPT_OK;
    unit->is_checking_state = true;
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link) {
        struct resource *resource = interest->manager->resource;
        if (status != SYNCPT_OK || interest->is_finished || resource == NULL ||
            resource->check_state == NULL || enter(interest) == NULL)
            continue;
        crash_point("exit.before_state_check");
        status = resource->check_state(interest, resource->data);
        crash_point("exit.after_state_check");
        leave(interest, resource);
    }
    unit->is_checking_state = false;
    return status;
}

static syncpt_vote take_vote(struct syncpt_interest *interest)
{
    const char *name = interest->manager->name;
    struct resource *resource = enter(interest);
    if (resource == NULL) {
        fail(SYNCPT_FAILED, "the resource manager %s has unregistered", name);
        return interest->is_dispensable ? SYNCPT_VOTE_FORGET : SYNCPT_VOTE_NO;
    }
    fail(SYNCPT_FAILED, "it gave no reason");
    crash_point("exit.before_prepare");
    syncpt_vote vote = resource->exits.prepare(interest, resource->data);
    crash_point("exit.after_prepare");
    leave(interest, resource);
    if (vote == SYNCPT_VOTE_YES || vote == SYNCPT_VOTE_READ_ONLY || vote == SYNCPT_VOTE_FORGET ||
        (vote == SYNCPT_VOTE_LATER && !interest->is_deferred))
        return vote;
    fail(SYNCPT_FAILED, "the resource manager %s voted no: %s", name, syncpt_error());
    return SYNCPT_VOTE_NO;
}

static void prepare(struct unit *unit, struct syncpt_interest *interest)
{
    syncpt_vote vote = take_vote(interest);
    interest->is_deferred = vote == SYNCPT_VOTE_LATER;
    interest->has_voted = !interest->is_deferred;
    interest->is_logged = vote == SYNCPT_VOTE_YES && interest->is_protected;
    interest->is_finished = interest->wants_no_end = vote == SYNCPT_VOTE_FORGET;
    if (vote == SYNCPT_VOTE_NO)
        unit_doom(unit);
}

void interests_prepare(struct unit *unit)
{
    struct syncpt_interest *interest;
    for (int pass = 0; pass < 2; pass++)
        TAILQ_FOREACH (interest, &unit->interests, unit_link)
            if (unit->state == UNIT_PREPARING && !interest->has_voted)
                prepare(unit, interest);
}

int interest_commit_alone(struct syncpt_interest *interest)
{
    const char *name = interest->manager->name;
    struct resource *resource = enter(interest);
    if (resource == NULL)
        return fail(SYNCPT_BACKED_OUT, "the resource manager %s has unregistered", name);
    fail(SYNCPT_FAILED, "it gave no reason");
    crash_point("exit.before_commit_alone");
    int outcome = resource->exits.commit_alone(interest, resource->data);
    crash_point("exit.after_commit_alone");
    leave(interest, resource);
    interest->has_voted = interest->is_finished = true;
    if (outcome == SYNCPT_OK)
        return outcome;
    if (outcome < SYNCPT_COMMITTED_PENDING || outcome > SYNCPT_OUTCOME_UNKNOWN)
        outcome = SYNCPT_OUTCOME_UNKNOWN;
    if (outcome == SYNCPT_COMMITTED_MIXED || outcome == SYNCPT_BACKED_OUT_MIXED)
        mixed_report(interest, outcome == SYNCPT_COMMITTED_MIXED);
    return fail(outcome, "the resource manager %s did not simply commit: %s", name, syncpt_error());
}

static void run_outcome_exit(struct syncpt_interest *interest, bool committed)
{
    bool may_defer = !interest->is_finished;
    interest->is_finished = true;
    interest->is_deferred = false;
    struct resource *resource = enter(interest);
    if (resource == NULL) {
        interest->result =
            committed && interest->is_logged ? SYNCPT_EXIT_PENDING : SYNCPT_EXIT_DURABLE;
        return;
    }
    crash_point(committed ? "exit.before_commit" : "exit.before_backout");
    syncpt_exit_result result =
        (committed ? resource->exits.commit : resource->exits.backout)(interest, resource->data);
    crash_point(committed ? "exit.after_commit" : "exit.after_backout");
    leave(interest, resource);
    interest->is_deferred = result == SYNCPT_EXIT_LATER && may_defer;
    interest->result = (unsigned)result < SYNCPT_EXIT_LATER ? result : SYNCPT_EXIT_PENDING;
    if (result == SYNCPT_EXIT_MIXED)
        mixed_report(interest, committed);
}

static void collect_outcome(struct syncpt_interest *interest, bool committed)
{
    if (interest->is_finished && interest->is_deferred)
        run_outcome_exit(interest, committed);
}

static void run_end_exit(struct syncpt_interest *interest)
{
    struct resource *resource = interest->manager->resource;
    /* One that is pending has not ended, and gets its exits again at the next restart. */
    bool has_ended = !interest->wants_no_end && interest->result != SYNCPT_EXIT_PENDING;
    if (resource == NULL || resource->end == NULL || !(has_ended || resource->is_database) ||
        enter(interest) == NULL)
        return;
    crash_point("exit.before_end");
    syncpt_exit_result result = resource->end(interest, resource->data);
    crash_point("exit.after_end");
    leave(interest, resource);
    interest->is_marked_mixed |= result == SYNCPT_EXIT_MIXED;
    if (result == SYNCPT_EXIT_PENDING && interest->result != SYNCPT_EXIT_MIXED)
        interest->result = result;
}

static void acknowledge_commit(struct syncpt_interest *interest)
{
    static const enum progress progress[] = {
        [SYNCPT_EXIT_DURABLE] = PROGRESS_DURABLE,
        [SYNCPT_EXIT_DONE] = PROGRESS_DONE,
        [SYNCPT_EXIT_PENDING] = PROGRESS_PENDING,
        [SYNCPT_EXIT_MIXED] = PROGRESS_DURABLE,
    };
    interest_advance(interest, progress[interest->result]);
}

static void run_outcome_exits(struct unit *unit, bool committed)
{
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link)
        if (!interest->is_finished && !interest->is_in_exit)
            run_outcome_exit(interest, committed);
    TAILQ_FOREACH (interest, &unit->interests, unit_link)
        collect_outcome(interest, committed);
}

void interests_release(struct unit *unit)
{
    run_outcome_exits(unit, false);
}

struct completion interests_finish(struct unit *unit, bool committed)
{
    while (unit->is_releasing)
        library_wait(NEVER);
    run_outcome_exits(unit, committed);
    unit->is_ending = true;
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link)
        run_end_exit(interest);
    struct completion completion = {0};
    TAILQ_FOREACH (interest, &unit->interests, unit_link) {
        if (interest->is_marked_mixed)
            mixed_report(interest, committed);
        completion.is_pending |= interest->result == SYNCPT_EXIT_PENDING;
        completion.is_mixed |= interest->result == SYNCPT_EXIT_MIXED || interest->is_marked_mixed;
        if (committed)
            acknowledge_commit(interest);
        else
            interest_close(interest);
    }
    return completion;
}

void interest_redo(struct syncpt_interest *interest)
{
    interest->references++;
    run_outcome_exit(interest, true);
    collect_outcome(interest, true);
    run_end_exit(interest);
    if (interest->is_marked_mixed)
        mixed_report(interest, true);
    acknowledge_commit(interest);
    interest_release(interest);
}

void interest_finish_late(struct syncpt_interest *interest, syncpt_exit_result result)
{
    interest->references++;
    interest->result = result;
    if (result == SYNCPT_EXIT_MIXED)
        mixed_report(interest, true);
    acknowledge_commit(interest);
    interest_release(interest);
}
