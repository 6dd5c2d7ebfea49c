#include "recovery-tests/simulator/share.h"

#include "base/index.h"
#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/plan.h"
#include "recovery-tests/simulator/rules.h"

#define ITEM_KEY "part"

void share_begin(struct share *share, struct role *role)
{
    *share = (struct share){.role = role};
    syncpt_id context;
    share->is_private = role->owner != NULL &&
                        syncpt_context_begin(role->owner, &context) == SYNCPT_OK &&
                        syncpt_context_switch(&context) == SYNCPT_OK;
    if (one_in(plan.time_limit_rarity))
        syncpt_set_time_limit(1 + plan_duration());
    else if (one_in(2))
        syncpt_set_time_limit(SYNCPT_NO_TIME_LIMIT);
}

void share_end(struct share *share)
{
    share->part = NULL;
    syncpt_context_end(NULL, SYNCPT_END_BACKING_OUT);
}

static int join(struct share *share, struct request request)
{
    const struct part *sender = request.depth > 0 ? &history.parts[request.sender] : NULL;
    if (share->part != NULL)
        world_fail("a second request is delivered into %s", share->part->name);
    syncpt_unit unit;
    int status = syncpt_unit_current(&unit);
    if (status == SYNCPT_OK)
        share->part = history_add_part(sender, unit.id);
    return status;
}

static void change_context(struct part *part)
{
    if (syncpt_context_put(NULL, ITEM_KEY, KEY_OF(part->number)) != SYNCPT_OK)
        return;
    NARRATE("%s changes its context", part->name);
    part->changed_context = true;
    history_note_changes(part->transaction);
}

static int add_subordinate(struct share *share)
{
    const struct role *role = &cast.roles[dice_below(plan.server_count)];
    const syncpt_destination server = {.tp_name = role->name, .partner_lu = role->machine->name};
    int status = syncpt_allocate(&server, &share->subordinates[share->subordinate_count]);
    NARRATE("%s allocates to %s%s%s", share->part->name, server.tp_name,
            status != SYNCPT_OK ? ": " : "", status != SYNCPT_OK ? syncpt_error() : "");
    share->subordinate_count += status == SYNCPT_OK;
    return status;
}

/* With or without a reply, and at times for the last time. */
static int pass_on(struct share *share, unsigned place, struct request request)
{
    syncpt_conversation conversation = share->subordinates[place];
    int status = one_in(2) ? syncpt_call(conversation, KEY_OF(request), NULL)
                           : syncpt_send(conversation, KEY_OF(request));
    bool is_last = status == SYNCPT_OK && one_in(6);
    if (is_last)
        status = syncpt_deallocate(conversation);
    if (is_last || status == SYNCPT_NOT_FOUND)
        share->subordinates[place] = share->subordinates[--share->subordinate_count];
    return status != SYNCPT_NOT_FOUND ? status : SYNCPT_OK;
}

/* A careless program goes on after an error, and must be kept from doing harm. */
static bool goes_on(const struct share *share, int status)
{
    if (status != SYNCPT_OK)
        NARRATE("%s meets an error: %s", share->part->name, syncpt_error());
    return status == SYNCPT_OK || one_in(3);
}

bool share_work(struct share *share, struct request request)
{
    if (join(share, request) != SYNCPT_OK)
        return false;
    struct role *role = share->role;
    for (unsigned i = 0; i < role->manager_count; i++)
        if (!one_in(4) && !goes_on(share, manager_work(&role->managers[i], share->part)))
            return false;
    if (share->is_private && one_in(2))
        change_context(share->part);
    static const unsigned fan_outs[2][8] = {{0, 0, 0, 0, 1, 1, 1, 2}, {0, 1, 1, 1, 1, 2, 2, 2}};
    unsigned wanted = fan_outs[request.depth == 0][dice_below(8)];
    for (unsigned i = share->subordinate_count; i < wanted && request.depth < plan.deepest; i++)
        if (!goes_on(share, add_subordinate(share)))
            return false;
    request = (struct request){share->part->number, request.depth + 1};
    for (unsigned place = share->subordinate_count; place-- > 0;)
        if (!goes_on(share, pass_on(share, place, request)))
            return false;
    plan_dawdle();
    return !one_in(plan.refusal_rarity);
}

static void note_result(const struct part *part, int outcome)
{
    static const enum mark results[] = {
        [SYNCPT_OK] = MARK_TOLD_COMMITTED,
        [SYNCPT_COMMITTED_PENDING] = MARK_TOLD_COMMITTED_PENDING,
        [SYNCPT_COMMITTED_MIXED] = MARK_TOLD_COMMITTED_MIXED,
        [SYNCPT_BACKED_OUT] = MARK_TOLD_BACKED_OUT,
        [SYNCPT_BACKED_OUT_PENDING] = MARK_TOLD_BACKED_OUT_PENDING,
        [SYNCPT_BACKED_OUT_MIXED] = MARK_TOLD_BACKED_OUT_MIXED,
        [SYNCPT_OUTCOME_UNKNOWN] = MARK_TOLD_UNKNOWN,
    };
    if (outcome != SYNCPT_OK && outcome < SYNCPT_COMMITTED_PENDING)
        world_fail("the commit of %s gives %d, which is no outcome", part->name, outcome);
    NARRATE("%s is told: %s", part->name, outcome == SYNCPT_OK ? "committed" : syncpt_error());
    mark(results[outcome]);
    if (outcome != SYNCPT_OUTCOME_UNKNOWN)
        history_note_outcome(part, syncpt_is_committed(outcome));
    else if (part->limb->stage == STAGE_COMMITTED)
        mark(MARK_UNKNOWN_BUT_COMMITTED);
    rules_check_result(part, outcome);
}

bool share_commit(struct share *share)
{
    int outcome = syncpt_commit();
    if (outcome == SYNCPT_WRONG_STATE) {
        share_back_out(share);
        return false;
    }
    if (share->part != NULL)
        note_result(share->part, outcome);
    share->part = NULL;
    return syncpt_is_committed(outcome);
}

void share_back_out(struct share *share)
{
    syncpt_backout("the program backs out");
    share->part = NULL;
}

static void check_left_unit(const syncpt_context_unit *unit)
{
    const struct part *part = part_with_unit(unit->id);
    bool committed = unit->fate == SYNCPT_FATE_COMMITTED;
    if (part == NULL || (!committed && unit->fate != SYNCPT_FATE_BACKED_OUT))
        return;
    NARRATE("a left context says that %s %s", part->name, committed ? "committed" : "backed out");
    mark(committed ? MARK_LEFT_CONTEXT_COMMITTED : MARK_LEFT_CONTEXT_BACKED_OUT);
    history_note_outcome(part, committed);
}

static int check_and_end(const syncpt_left_context *context, void *owner)
{
    check_left_unit(&context->latest);
    const syncpt_context_unit *last = &context->last_committed;
    check_left_unit(last);
    const struct part *part = part_with_unit(last->id);
    if (part != NULL && part->changed_context &&
        (last->item_count != 1 || bytes_compare(last->items[0].value, KEY_OF(part->number)) != 0))
        world_fail("a left context does not have its data as it stood in %s", part->name);
    return syncpt_left_context_end(owner, context->id);
}

int share_check_left_contexts(const struct role *role)
{
    return syncpt_left_context_list(role->owner, check_and_end, role->owner);
}
