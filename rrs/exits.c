#include "rrs/exits.h"

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/library.h"

enum { MIXED_REPORT_PATIENCE_MS = 5000 };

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
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link) {
        struct resource *resource = interest->manager->resource;
        if (status != SYNCPT_OK || interest->is_finished || resource == NULL ||
            resource->check_state == NULL || enter(interest) == NULL)
            continue;
        status = resource->check_state(interest, resource->data);
        leave(interest, resource);
    }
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
    if (vote == SYNCPT_VOTE_YES || vote == SYNCPT_VOTE_READ_ONLY || vote == SYNCPT_VOTE_FORGET)
        return vote;
    fail(SYNCPT_FAILED, "the resource manager %s voted no: %s", name, syncpt_error());
    return SYNCPT_VOTE_NO;
}

void interests_prepare(struct unit *unit)
{
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link) {
        if (unit->state != UNIT_PREPARING)
            return;
        syncpt_vote vote = take_vote(interest);
        interest->has_voted = true;
        interest->is_logged = vote == SYNCPT_VOTE_YES && interest->is_protected;
        interest->is_finished = interest->wants_no_end = vote == SYNCPT_VOTE_FORGET;
        if (vote == SYNCPT_VOTE_NO)
            unit_doom(unit);
    }
}

/* The next run of the node, or of this one after a restart, must still show it, so this waits for
 * the record. It goes ahead of the acknowledgement that would let the unit be forgotten. */
static void report_mixed(const struct syncpt_interest *interest, bool committed)
{
    int64_t deadline = deadline_in(MIXED_REPORT_PATIENCE_MS);
    int status = SYNCPT_NO_NODE;
    while (status == SYNCPT_NO_NODE && link_await(deadline)) {
        struct call call;
        status = call_open(&call);
        if (status == SYNCPT_OK) {
            struct buffer *message = call_begin(&call, MESSAGE_MIXED);
            put_id(message, interest->unit_id);
            put_u8(message, committed);
            put_text(message, interest->manager->name);
            link_send();
            status = call_wait(&call, deadline, NULL, 0);
        }
        call_close(&call);
    }
}

int interest_commit_alone(struct syncpt_interest *interest)
{
    const char *name = interest->manager->name;
    struct resource *resource = enter(interest);
    if (resource == NULL)
        return fail(SYNCPT_BACKED_OUT, "the resource manager %s has unregistered", name);
    fail(SYNCPT_FAILED, "it gave no reason");
    crash_point("exit.before_only_agent");
    int outcome = resource->exits.commit_alone(interest, resource->data);
    crash_point("exit.after_only_agent");
    leave(interest, resource);
    interest->has_voted = interest->is_finished = true;
    if (outcome == SYNCPT_OK)
        return outcome;
    if (outcome < SYNCPT_COMMITTED_PENDING || outcome > SYNCPT_OUTCOME_UNKNOWN)
        outcome = SYNCPT_OUTCOME_UNKNOWN;
    if (outcome == SYNCPT_COMMITTED_MIXED || outcome == SYNCPT_BACKED_OUT_MIXED)
        report_mixed(interest, outcome == SYNCPT_COMMITTED_MIXED);
    return fail(outcome, "the resource manager %s did not simply commit: %s", name, syncpt_error());
}

static void run_outcome_exit(struct syncpt_interest *interest, bool committed)
{
    interest->is_finished = true;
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
    bool is_known =
        result == SYNCPT_EXIT_DURABLE || result == SYNCPT_EXIT_DONE || result == SYNCPT_EXIT_MIXED;
    interest->result = is_known ? result : SYNCPT_EXIT_PENDING;
    if (result == SYNCPT_EXIT_MIXED)
        report_mixed(interest, committed);
}

static void run_end_exit(struct syncpt_interest *interest)
{
    struct resource *resource = interest->manager->resource;
    if (interest->wants_no_end || resource == NULL || resource->end == NULL ||
        enter(interest) == NULL)
        return;
    resource->end(interest, resource->data);
    leave(interest, resource);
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

void interests_release(struct unit *unit)
{
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link)
        if (!interest->is_finished && !interest->is_in_exit)
            run_outcome_exit(interest, false);
}

struct completion interests_finish(struct unit *unit, bool committed)
{
    while (unit->is_releasing)
        library_wait(NEVER);
    struct completion completion = {0};
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link) {
        if (!interest->is_finished)
            run_outcome_exit(interest, committed);
        completion.is_pending |= interest->result == SYNCPT_EXIT_PENDING;
        completion.is_mixed |= interest->result == SYNCPT_EXIT_MIXED;
        if (committed)
            acknowledge_commit(interest);
        else
            interest_close(interest);
    }
    TAILQ_FOREACH (interest, &unit->interests, unit_link)
        run_end_exit(interest);
    return completion;
}

void interest_redo(struct syncpt_interest *interest)
{
    interest->references++;
    run_outcome_exit(interest, true);
    acknowledge_commit(interest);
    run_end_exit(interest);
    interest_release(interest);
}
