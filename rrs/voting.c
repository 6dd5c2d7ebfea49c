/* The first phase: preparing, voting, and learning the outcome from the node. */
#include <stdlib.h>

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/library.h"
#include "contexts/saving.h"
#include "rrs/exits.h"
#include "rrs/phases.h"
#include "rrs/recovery.h"

/* How long past the time limit a node that is present may take to answer. */
enum { ANSWER_GRACE_MS = 2000 };

bool syncpoint_is_in_tree(const struct syncpoint *syncpoint)
{
    return syncpoint->superior != NULL || syncpoint->subordinate_count > 0;
}

bool syncpoint_has_changes(const struct syncpoint *syncpoint)
{
    const struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &syncpoint->unit->interests, unit_link)
        if (interest->is_logged)
            return true;
    return syncpoint->work->context->has_uncommitted_items;
}

static bool can_leave_early(const struct syncpoint *syncpoint)
{
    if (!syncpoint_options.may_vote_read_only || syncpoint->superior == NULL ||
        syncpoint->subordinate_count > 0 || syncpoint_has_changes(syncpoint))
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
    struct buffer *message = session_begin(MESSAGE_VOTE, tag);
    put_id(message, unit->id);
    put_u32(message, (superior == NULL ? VOTE_IS_ROOT : 0U) |
                         (syncpoint_options.waits_for_outcome ? VOTE_WAITS_FOR_ABSENT : 0U) |
                         (syncpoint_options.commits_if_problems ? VOTE_COMMITS_IF_PROBLEMS : 0U) |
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
    syncpoint->has_voted = true;
    session_send();
    crash_point(superior == NULL ? "commit.after_request" : "commit.after_vote");
}

/* Whatever can fail is got before the vote, after which the unit can no longer just back out. */
static int get_ready_to_vote(struct syncpoint *syncpoint)
{
    session_check(); /* a vote to a node that has already gone would only leave the unit in doubt */
    int status = session_is_up() ? call_open(&syncpoint->call) : fail_node_lost();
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

enum unit_event syncpoint_prepare(struct syncpoint *syncpoint)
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
    bool needs_node = syncpoint_is_in_tree(syncpoint) || syncpoint_has_changes(syncpoint);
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
    session_send();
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
    while (session_await(deadline)) {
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
            unit_note_reason(syncpoint->unit, syncpt_error());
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
            unit_note_reason(unit, "the unit's time limit expired");
            deadline = deadline_in(ANSWER_GRACE_MS);
        } else {
            unit_note_reason(unit, "the node was lost before it decided");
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

enum unit_effect syncpoint_vote(struct syncpoint *syncpoint)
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
    unit_note_reason(unit, syncpoint->call.reply.text);
    return unit_step(&unit->state, event_for(syncpoint->outcome));
}

enum unit_effect syncpoint_delegate(struct syncpoint *syncpoint)
{
    syncpoint->outcome = interest_commit_alone(TAILQ_FIRST(&syncpoint->unit->interests));
    unit_note_reason(syncpoint->unit, syncpt_error());
    return unit_step(&syncpoint->unit->state, event_for(syncpoint->outcome));
}

void syncpoint_await_done(struct syncpoint *syncpoint)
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
