#include "rrs/syncpoint.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/library.h"
#include "contexts/saving.h"
#include "rrs/exits.h"
#include "rrs/recovery.h"

/* How long past the time limit a node that is present may take to answer. */
enum { ANSWER_GRACE_MS = 2000 };

/* One commit or backout, from its call to its return. */
struct syncpoint {
    struct work *work;
    struct unit *unit;
    struct partner *superior;
    size_t subordinate_count;
    bool has_asked_to_prepare;
    bool has_asked;       /* the node, for the outcome */
    struct pollfd *waits; /* one for the node, and one for each partner */
    struct call call;
    int outcome;       /* as the node, or the only manager, told it */
    bool more_to_come; /* the node will say when the subordinates are done */
};

static void note_reason(struct unit *unit, const char *reason)
{
    if (unit->reason[0] == '\0')
        message_copy(unit->reason, sizeof unit->reason, reason);
}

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

static bool is_in_tree(const struct syncpoint *syncpoint)
{
    return syncpoint->superior != NULL || syncpoint->subordinate_count > 0;
}

static bool has_changes(const struct syncpoint *syncpoint)
{
    const struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &syncpoint->unit->interests, unit_link)
        if (interest->is_logged)
            return true;
    return syncpoint->work->context->has_uncommitted_items;
}

/* A private context always takes two phases, so that its record in the journal can tell its
 * outcome. */
static bool can_commit_alone(const struct syncpoint *syncpoint)
{
    if (is_in_tree(syncpoint) || syncpoint->unit->interest_count != 1 ||
        syncpoint->work->context->owner != NULL)
        return false;
    const struct resource *resource = TAILQ_FIRST(&syncpoint->unit->interests)->manager->resource;
    return resource != NULL && resource->exits.commit_alone != NULL;
}

static bool can_leave_early(const struct syncpoint *syncpoint)
{
    if (!syncpoint_options.may_vote_read_only || syncpoint->superior == NULL ||
        syncpoint->subordinate_count > 0 || has_changes(syncpoint))
        return false;
    const struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &syncpoint->unit->interests, unit_link)
        if (!interest->is_finished)
            return false;
    return syncpoint->superior->methods->outcome_is_immaterial(syncpoint->superior);
}

static void put_logged_interests(struct buffer *message, struct unit *unit)
{
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link) {
        if (!interest->is_logged)
            continue;
        struct interest_record record = {.incarnation = interest->incarnation,
                                         .number = interest->number,
                                         .data = syncpt_interest_data(interest)};
        memcpy(record.manager, interest->manager->name, sizeof record.manager);
        put_u8(message, 1);
        put_interest_record(message, &record);
        interest_open(interest);
    }
    put_u8(message, 0);
}

static void send_vote(struct syncpoint *syncpoint, uint64_t tag)
{
    const struct context *context = syncpoint->work->context;
    const struct partner *superior = syncpoint->superior;
    struct unit *unit = syncpoint->unit;
    crash_point(superior == NULL ? "commit.before_request" : "commit.before_vote");
    struct buffer *message = link_begin(MESSAGE_VOTE, tag);
    put_id(message, unit->id);
    put_u32(message, (superior == NULL ? VOTE_IS_ROOT : 0U) |
                         (syncpoint_options.waits_for_outcome ? VOTE_WAITS_FOR_ABSENT : 0U) |
                         (context->has_uncommitted_items ? VOTE_CHANGED_CONTEXT : 0U));
    put_id(message, superior != NULL ? superior->superior_unit : (syncpt_id){0});
    put_u64(message, superior != NULL ? superior->end : 0);
    put_u64(message, unit->began_ns);
    put_u64(message, (uint64_t)deadline_left_ms(unit->deadline));
    put_id(message, context->owner != NULL ? context->token : (syncpt_id){0});
    const struct partner *partner;
    LIST_FOREACH (partner, &syncpoint->work->partners, link) {
        if (partner->role == ROLE_SUBORDINATE) {
            put_u8(message, 1);
            put_u64(message, partner->end);
        }
    }
    put_u8(message, 0);
    put_logged_interests(message, unit);
    link_send();
    crash_point(superior == NULL ? "commit.after_request" : "commit.after_vote");
}

/* Whatever can fail is got before the vote, after which the unit can no longer just back out. */
static int get_ready_to_vote(struct syncpoint *syncpoint)
{
    int status = link_is_up() ? call_open(&syncpoint->call) : fail_node_lost();
    if (status == SYNCPT_OK && !context_save_now(syncpoint->work->context))
        status = fail_memory();
    return status;
}

static void ask_subordinates_to_prepare(struct syncpoint *syncpoint)
{
    syncpt_unit unit = unit_describe(syncpoint->unit);
    struct partner *partner;
    LIST_FOREACH (partner, &syncpoint->work->partners, link) {
        if (partner->role == ROLE_SUBORDINATE) {
            crash_point("commit.before_prepare_message");
            partner->methods->prepare(partner, &unit);
            crash_point("commit.after_prepare_message");
            syncpoint->has_asked_to_prepare = true;
        }
    }
}

static enum unit_event prepare(struct syncpoint *syncpoint)
{
    struct unit *unit = syncpoint->unit;
    syncpoint->waits = calloc(1 + syncpoint->work->partner_count, sizeof *syncpoint->waits);
    if (syncpoint->waits == NULL) {
        fail_memory();
        unit_doom(unit);
        return ON_ANY_NO;
    }
    ask_subordinates_to_prepare(syncpoint);
    interests_prepare(unit);
    bool needs_node = is_in_tree(syncpoint) || has_changes(syncpoint);
    if (unit->state == UNIT_PREPARING && needs_node && get_ready_to_vote(syncpoint) != SYNCPT_OK)
        unit_doom(unit);
    unit_check_time(unit);
    if (unit->state != UNIT_PREPARING)
        return ON_ANY_NO;
    if (can_leave_early(syncpoint)) {
        send_vote(syncpoint, 0);
        syncpoint->work->left_early = unit->id;
        return ON_NOTHING_TO_DECIDE;
    }
    return needs_node ? ON_ALL_YES : ON_NOTHING_TO_DECIDE;
}

static void ask(struct syncpoint *syncpoint)
{
    crash_point("commit.before_asking");
    syncpoint->has_asked = true;
    put_question(call_begin(&syncpoint->call, MESSAGE_ASK), syncpoint->unit->id,
                 syncpoint->unit->began_ns);
    link_send();
    crash_point("commit.after_asking");
}

static void ask_because_of(struct syncpoint *syncpoint, enum unit_event event)
{
    if (unit_step(&syncpoint->unit->state, event) == DO_ASK)
        ask(syncpoint);
}

/* False if the node did not return in the time that the caller will wait. */
static bool regain_node(struct syncpoint *syncpoint)
{
    call_close(&syncpoint->call);
    int64_t deadline = syncpoint_options.waits_for_outcome ? syncpoint->unit->deadline : 0;
    while (link_await(deadline)) {
        int status = call_open(&syncpoint->call);
        if (status != SYNCPT_NO_NODE)
            return status == SYNCPT_OK;
    }
    return false;
}

/* Fills `waits`, from its second place on. False if a partner is troubled. */
static bool watch_partners(struct syncpoint *syncpoint, size_t *count)
{
    struct partner *partner;
    LIST_FOREACH (partner, &syncpoint->work->partners, link) {
        struct pollfd *wait = &syncpoint->waits[(*count)++];
        if (partner->role == ROLE_NONE) {
            *wait = (struct pollfd){.fd = -1};
        } else if (partner->methods->is_troubled(partner, wait)) {
            note_reason(syncpoint->unit, syncpt_error());
            return false;
        }
    }
    return true;
}

/* Waits for the node's word, and asks for it once there is cause. False if it cannot be had. */
static bool await_outcome(struct syncpoint *syncpoint)
{
    struct unit *unit = syncpoint->unit;
    int64_t deadline = unit->deadline;

    for (;;) {
        size_t count = 1;
        if (!syncpoint->has_asked && !watch_partners(syncpoint, &count)) {
            ask_because_of(syncpoint, ON_FAILURE);
        }
        int status = call_wait(&syncpoint->call, deadline, syncpoint->waits,
                               syncpoint->has_asked ? 1 : count);
        if (status == SYNCPT_OK)
            return syncpoint->call.reply.status != SYNCPT_OUTCOME_UNKNOWN;
        if (status == SYNCPT_CANCELLED)
            continue;
        if (status == SYNCPT_TIMED_OUT ? deadline != unit->deadline : !regain_node(syncpoint))
            return false;
        if (status == SYNCPT_TIMED_OUT) {
            note_reason(unit, "the unit's time limit expired");
            deadline = deadline_in(ANSWER_GRACE_MS);
        } else {
            note_reason(unit, "the node was lost before it decided");
        }
        ask_because_of(syncpoint, status == SYNCPT_TIMED_OUT ? ON_TIME_UP : ON_NEW_SESSION);
    }
}

static void take_reply(struct syncpoint *syncpoint)
{
    syncpoint->outcome = syncpoint->call.reply.status;
    syncpoint->more_to_come = syncpoint->call.reply.detail == MORE_TO_COME;
}

static enum unit_event event_for(int outcome)
{
    return syncpt_is_committed(outcome) ? ON_TOLD_COMMITTED : ON_TOLD_BACKED_OUT;
}

/* Gives DO_NOTHING if the outcome is unknown, with the unit parked until the node can tell it. */
static enum unit_effect vote(struct syncpoint *syncpoint)
{
    struct unit *unit = syncpoint->unit;
    unit->is_unheard = true;
    send_vote(syncpoint, syncpoint->call.tag);
    while (!await_outcome(syncpoint)) {
        if (unit_park(unit) == SYNCPT_OK)
            return DO_NOTHING;
        /* Without the memory to hand the unit over, the only safe course is to go on waiting. */
        library_wait(deadline_in(ANSWER_GRACE_MS));
        call_close(&syncpoint->call);
        while (call_open(&syncpoint->call) != SYNCPT_OK)
            library_wait(deadline_in(ANSWER_GRACE_MS));
        ask_because_of(syncpoint, ON_NEW_SESSION);
    }
    crash_point("commit.after_outcome");
    take_reply(syncpoint);
    note_reason(unit, syncpoint->call.reply.text);
    return unit_step(&unit->state, event_for(syncpoint->outcome));
}

static enum unit_effect delegate(struct syncpoint *syncpoint)
{
    syncpoint->outcome = interest_commit_alone(TAILQ_FIRST(&syncpoint->unit->interests));
    note_reason(syncpoint->unit, syncpt_error());
    return unit_step(&syncpoint->unit->state, event_for(syncpoint->outcome));
}

static void await_subordinates_done(struct syncpoint *syncpoint)
{
    while (syncpoint->more_to_come) {
        int status = call_wait(&syncpoint->call, syncpoint->unit->deadline, NULL, 0);
        if (status == SYNCPT_NO_NODE && regain_node(syncpoint)) {
            ask(syncpoint);
        } else if (status == SYNCPT_OK && syncpt_is_committed(syncpoint->call.reply.status)) {
            take_reply(syncpoint);
        } else {
            syncpoint->outcome = SYNCPT_COMMITTED_PENDING;
            return;
        }
    }
}

static int finish_commit(struct syncpoint *syncpoint)
{
    struct completion here = interests_finish(syncpoint->unit, true);
    /* The root is waiting to hear that we are done. All other reports can ride on later messages.
     */
    if (syncpoint->superior != NULL && syncpoint->unit->interest_count > 0) {
        unit_report_heard(syncpoint->unit);
        crash_point("commit.before_done");
        link_flush();
        crash_point("commit.after_done");
    }
    await_subordinates_done(syncpoint);
    if (here.is_mixed || syncpoint->outcome == SYNCPT_COMMITTED_MIXED)
        return fail(SYNCPT_COMMITTED_MIXED,
                    "committed, but a resource manager did otherwise: see `syncpt show units`");
    if (here.is_pending || syncpoint->outcome == SYNCPT_COMMITTED_PENDING)
        return fail(SYNCPT_COMMITTED_PENDING,
                    "committed, but a participant has yet to carry that out");
    return SYNCPT_OK;
}

/* They may have prepared, and so may report a mixed outcome. One that is gone is not waited for. */
static void await_subordinates_backed_out(struct syncpoint *syncpoint, bool *mixed)
{
    int64_t deadline = syncpoint->unit->deadline;
    while (syncpoint->has_asked_to_prepare && syncpoint_options.waits_for_outcome) {
        size_t count = 0;
        struct partner *partner;
        LIST_FOREACH (partner, &syncpoint->work->partners, link)
            if (partner->role == ROLE_SUBORDINATE &&
                !partner->methods->has_backed_out(partner, &syncpoint->waits[count], mixed))
                count++;
        if (count == 0 || deadline_passed(deadline))
            return;
        library_unlock();
        poll(syncpoint->waits, count, deadline_poll_timeout(deadline));
        library_lock();
    }
}

static void send_backouts(struct syncpoint *syncpoint, bool to_subordinates, bool mixed)
{
    struct partner *partner;
    LIST_FOREACH (partner, &syncpoint->work->partners, link) {
        if ((syncpoint->has_asked_to_prepare && partner->role == ROLE_SUBORDINATE) ==
            to_subordinates) {
            crash_point("backout.before_message");
            partner->methods->back_out(partner, syncpoint->unit->reason, mixed);
            crash_point("backout.after_message");
        }
    }
}

/* If its superior backed out without voting, the node is still holding that vote. */
static void withdraw_early_vote(struct work *work)
{
    if (unit_id_has_origin(work->left_early, link_origin())) {
        put_question(link_begin(MESSAGE_ASK, 0), work->left_early, 0);
        link_send_later();
    }
    work->left_early = (syncpt_id){0};
}

static int finish_backout(struct syncpoint *syncpoint)
{
    struct unit *unit = syncpoint->unit;
    /* The node keeps a backout only if it is the operator's, which only those who ask can hear. */
    unit->is_unheard = unit->is_unheard && syncpoint->has_asked;
    withdraw_early_vote(syncpoint->work);
    send_backouts(syncpoint, true, false);
    struct completion here = interests_finish(unit, false);
    await_subordinates_backed_out(syncpoint, &here.is_mixed);
    send_backouts(syncpoint, false, here.is_mixed);
    if (syncpoint->outcome == SYNCPT_OUTCOME_UNKNOWN)
        return fail(SYNCPT_OUTCOME_UNKNOWN, "%s", unit->reason);
    if (here.is_mixed || syncpoint->outcome == SYNCPT_BACKED_OUT_MIXED)
        return fail(SYNCPT_BACKED_OUT_MIXED,
                    "backed out, but a resource manager did otherwise: see `syncpt show units`");
    /* Losing the node severs the conversations, and with them the subordinates' answers. */
    bool some_may_be_in_doubt = syncpoint->has_asked_to_prepare &&
                                (!link_is_up() || !unit_id_has_origin(unit->id, link_origin()));
    if (here.is_pending || some_may_be_in_doubt || syncpoint->outcome == SYNCPT_BACKED_OUT_PENDING)
        return fail(SYNCPT_BACKED_OUT_PENDING, "%s", unit->reason);
    return fail(SYNCPT_BACKED_OUT, "%s", unit->reason);
}

static int run(struct syncpoint *syncpoint, enum unit_event request)
{
    struct unit *unit = syncpoint->unit;
    enum unit_effect effect = unit_step(&unit->state, request);
    if (effect == DO_PREPARE)
        effect = unit_step(&unit->state, prepare(syncpoint));
    if (effect == DO_VOTE)
        effect = vote(syncpoint);
    if (effect == DO_DELEGATE)
        effect = delegate(syncpoint);
    if (effect == DO_COMMIT)
        return finish_commit(syncpoint);
    if (effect == DO_BACK_OUT)
        return finish_backout(syncpoint);
    return fail(
        SYNCPT_OUTCOME_UNKNOWN,
        "the node could not tell the outcome of unit %s in time; it will end one way everywhere",
        syncpt_id_format(syncpoint->work->context->unit).text);
}

static int conclude(struct syncpoint *syncpoint, int outcome)
{
    struct work *work = syncpoint->work;
    char message[ERROR_TEXT_SIZE];
    message_copy(message, sizeof message, outcome != SYNCPT_OK ? syncpt_error() : "");
    unit_report_heard(syncpoint->unit);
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
        link_connect() != SYNCPT_OK)
        unit_doom(unit);
    unit_check_time(unit);
    if (unit->state == UNIT_DOOMED)
        return SYNCPT_OK;
    int status = assign_roles(syncpoint);
    if (status == SYNCPT_OK)
        status = interests_check_state(unit);
    if (status == SYNCPT_OK && (is_in_tree(syncpoint) || has_changes(syncpoint)) &&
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
    note_reason(&work->unit, reason != NULL ? reason : "it gave no reason");
    work->unit.was_backed_out_by_program = true;
    bool had_work = work->unit.has_begun;
    int outcome = conclude(&syncpoint, run(&syncpoint, ON_BACKOUT));
    if (outcome != SYNCPT_BACKED_OUT)
        return outcome;
    return had_work && !link_is_up()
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
