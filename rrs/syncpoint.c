#include "rrs/syncpoint.h"

#include <stdlib.h>

#include "base/library.h"
#include "rrs/exits.h"
#include "rrs/phases.h"
#include "rrs/recovery.h"

static int assign_roles(struct syncpoint *syncpoint)
{
    struct partner *partner;
    LIST_FOREACH (partner, &syncpoint->work->partners, link) {
        partner->role = partner->methods->role(partner);
        if (partner->role == ROLE_NOT_READY)
            return SYNCPT_WRONG_STATE;
        if (partner->role == ROLE_SUPERIOR && syncpoint->superior != NULL) {
            fail(SYNCPT_FAILED, "two partners each began a commit");
            unit_doom(syncpoint->unit);
        }
        if (partner->role == ROLE_SUPERIOR)
            syncpoint->superior = partner;
        syncpoint->subordinate_count += partner->role == ROLE_SUBORDINATE;
    }
    return SYNCPT_OK;
}

/* A private context always takes two phases, so that its record in the journal can tell its
 * outcome. */
static bool can_commit_alone(const struct syncpoint *syncpoint)
{
    if (syncpoint_is_in_tree(syncpoint) || syncpoint->unit->interest_count != 1 ||
        syncpoint->work->context->owner != NULL)
        return false;
    const struct resource *resource = TAILQ_FIRST(&syncpoint->unit->interests)->manager->resource;
    return resource != NULL && resource->exits.commit_alone != NULL;
}

static int run(struct syncpoint *syncpoint, enum unit_event request)
{
    struct unit *unit = syncpoint->unit;
    enum unit_effect effect = unit_step(&unit->state, request);
    if (effect == DO_PREPARE)
        effect = unit_step(&unit->state, syncpoint_prepare(syncpoint));
    if (effect == DO_VOTE)
        effect = syncpoint_vote(syncpoint);
    if (effect == DO_DELEGATE)
        effect = syncpoint_delegate(syncpoint);
    if (effect == DO_COMMIT)
        return syncpoint_finish_commit(syncpoint);
    if (effect == DO_BACK_OUT)
        return syncpoint_finish_backout(syncpoint);
    return fail(
        SYNCPT_OUTCOME_UNKNOWN,
        "the node could not tell the outcome of unit %s in time; it will end one way everywhere",
        syncpt_id_format(syncpoint->work->context->unit).text);
}

static void count_ending(const struct syncpoint *syncpoint, int outcome)
{
    bool is_committed = syncpt_is_committed(outcome);
    if (!syncpoint->unit->has_begun || outcome == SYNCPT_OUTCOME_UNKNOWN ||
        (is_committed && syncpoint->has_voted))
        return;
    enum ending backout =
        syncpoint->work->has_local_caller ? ENDING_PARTNER_BACKOUT : ENDING_BACKOUT;
    put_u32(session_begin(MESSAGE_COUNT_ENDING, 0), is_committed ? ENDING_LONE_COMMIT : backout);
    session_send_later();
}

static int conclude(struct syncpoint *syncpoint, int outcome)
{
    struct work *work = syncpoint->work;
    char message[ERROR_TEXT_SIZE];
    message_copy(message, sizeof message, outcome != SYNCPT_OK ? syncpt_error() : "");
    unit_report_heard(syncpoint->unit);
    count_ending(syncpoint, outcome);
    call_close(&syncpoint->call);
    free(syncpoint->waits);
    work->context->is_busy = false;
    struct partner *partner;
    struct partner *next;
    LIST_FOREACH_SAFE (partner, &work->partners, link, next) {
        if (outcome == SYNCPT_OUTCOME_UNKNOWN)
            partner->methods->sever(partner);
        partner->methods->unit_ended(partner, syncpt_is_committed(outcome));
    }
    unit_clear(syncpoint->unit);
    context_close_unit(work->context,
                       syncpt_is_committed(outcome) ? STANDING_COMMITTED : STANDING_CLOSED);
    return outcome != SYNCPT_OK ? fail(outcome, "%s", message) : SYNCPT_OK;
}

static int check_idle(const struct work *work)
{
    if (work->context->is_busy || exits_running_here > 0)
        return fail(SYNCPT_WRONG_STATE, "an exit cannot commit or back out");
    return SYNCPT_OK;
}

/* SYNCPT_WRONG_STATE if the unit is to go on as it is. Otherwise it is in flight, or doomed, or has
 * nothing in it at all. */
static int begin_commit(struct syncpoint *syncpoint)
{
    struct unit *unit = syncpoint->unit;
    if (unit->state == UNIT_RESET && syncpoint->work->context->has_uncommitted_items &&
        session_connect() != SYNCPT_OK)
        unit_doom(unit);
    unit_check_time(unit);
    if (unit->state == UNIT_DOOMED)
        return SYNCPT_OK;
    int status = assign_roles(syncpoint);
    if (status == SYNCPT_OK)
        status = interests_check_state(unit);
    if (status == SYNCPT_OK &&
        (syncpoint_is_in_tree(syncpoint) || syncpoint_has_changes(syncpoint)) &&
        work_begin(syncpoint->work) != SYNCPT_OK)
        unit_doom(unit);
    return status;
}

int syncpoint_commit(struct work *work)
{
    struct syncpoint syncpoint = {.work = work, .unit = &work->unit};
    int status = check_idle(work);
    if (status != SYNCPT_OK)
        return status;
    work->context->is_busy = true;
    status = begin_commit(&syncpoint);
    if (status != SYNCPT_OK) {
        work->context->is_busy = false;
        return status;
    }
    return conclude(&syncpoint,
                    run(&syncpoint, can_commit_alone(&syncpoint) ? ON_COMMIT_ALONE : ON_COMMIT));
}

int syncpoint_back_out(struct work *work, const char *reason)
{
    struct syncpoint syncpoint = {.work = work, .unit = &work->unit};
    int status = check_idle(work);
    if (status != SYNCPT_OK)
        return status;
    work->context->is_busy = true;
    unit_note_reason(&work->unit, reason != NULL ? reason : "it gave no reason");
    work->unit.was_backed_out_by_program = true;
    bool had_work = work->unit.has_begun;
    int outcome = conclude(&syncpoint, run(&syncpoint, ON_BACKOUT));
    if (outcome != SYNCPT_BACKED_OUT)
        return outcome;
    return had_work && !session_is_up()
               ? fail(SYNCPT_BACKED_OUT_PENDING, "backed out while the node is down")
               : SYNCPT_OK;
}

int syncpt_commit(void)
{
    library_lock();
    struct context *context = context_if_any();
    if (context == NULL)
        return library_unlock_with(SYNCPT_OK);
    struct work *work = work_of(context);
    /* With no work there is nothing to undo, so this is as good as a backout. */
    return library_unlock_with(work != NULL ? syncpoint_commit(work) : SYNCPT_BACKED_OUT);
}

int syncpt_backout(const char *reason)
{
    library_lock();
    struct context *context = context_if_any();
    if (context != NULL && context->work != NULL)
        return library_unlock_with(syncpoint_back_out(context->work, reason));
    if (context != NULL)
        context_close_unit(context, STANDING_CLOSED);
    return library_unlock_with(SYNCPT_OK);
}
