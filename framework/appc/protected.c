#include "framework/appc/protected.h"

#include <sys/socket.h>

#define NODE_LOST_TEXT "the node was lost"

int32_t protected_check_context(const struct conversation *conversation)
{
    const struct context *context = conversation->work->context;
    /* Otherwise a request's work would land in one unit, and its commit in another. */
    if (context != context_if_any())
        return fail(ATB_PROGRAM_STATE_CHECK,
                    "the protected conversation belongs to context %s: switch to it first",
                    syncpt_id_format(context->token).text);
    return context->is_busy
               ? fail(ATB_PROGRAM_STATE_CHECK, "an exit cannot use a protected conversation")
               : ATB_OK;
}

int32_t protected_before_call(struct conversation *conversation, const struct verb *verb)
{
    struct unit *unit = &conversation->work->unit;
    if (conversation->is_severed) {
        flow_fail(&conversation->flow, ATB_RESOURCE_FAILURE_RETRY, NODE_LOST_TEXT);
        return ATB_OK;
    }
    if (verb->has_record)
        work_begin(conversation->work);
    unit_check_time(unit);
    if (unit->state == UNIT_DOOMED)
        return fail(ATB_PROGRAM_STATE_CHECK, "the unit must be backed out: %s", unit->reason);
    if (verb->has_record && !conversation->flow.clock_is_shared) {
        syncpt_unit clock = unit_describe(unit);
        flow_say_clock(&conversation->flow, &clock);
    }
    return ATB_OK;
}

/* A partner that has lost the node closes the channel, just as a dead one does. */
static int32_t ending_in_truth(struct conversation *conversation, int32_t code)
{
    if (code != ATB_DEALLOCATED_ABEND_SVC)
        return code;
    link_check();
    if (!conversation->is_severed)
        return code;
    message_copy(conversation->flow.partner_text, sizeof conversation->flow.partner_text,
                 NODE_LOST_TEXT);
    return ATB_RESOURCE_FAILURE_RETRY;
}

/* 0 if the code leaves the unit able to commit. */
static int32_t code_requiring_backout(int32_t code, bool is_basic)
{
    switch (code) {
    case ATB_TAKE_BACKOUT:
        return code;
    case ATB_DEALLOCATED_ABEND:
        return ATB_DEALLOCATED_ABEND_BO;
    case ATB_DEALLOCATED_ABEND_SVC:
        return is_basic ? ATB_DEALLOCATED_ABEND_SVC_BO : ATB_DEALLOCATED_ABEND_BO;
    case ATB_DEALLOCATED_ABEND_TIMER:
        return is_basic ? ATB_DEALLOCATED_ABEND_TIMER_BO : ATB_DEALLOCATED_ABEND_BO;
    case ATB_RESOURCE_FAILURE_NO_RETRY:
        return ATB_RESOURCE_FAILURE_NO_RETRY_BO;
    case ATB_RESOURCE_FAILURE_RETRY:
        return ATB_RESOURCE_FAILURE_RETRY_BO;
    case ATB_DEALLOCATED_NORMAL:
        return ATB_DEALLOCATED_NORMAL_BO;
    default:
        return 0;
    }
}

int32_t protected_after_call(struct conversation *conversation, int32_t code)
{
    struct flow *flow = &conversation->flow;
    struct unit *unit = &conversation->work->unit;
    if (flow->has_partner_clock)
        work_share_clock(conversation->work, flow->partner_unit.began_ns,
                         flow->partner_unit.time_left_ms);
    flow->has_partner_clock = false;
    if (code == ATB_OK)
        return code;
    code = ending_in_truth(conversation, code);
    unit_check_time(unit);
    if (code == ATB_TAKE_BACKOUT && unit->has_expired)
        return fail(code, "%s", unit->reason);
    conversation_explain(conversation, code);
    int32_t requiring_backout = code_requiring_backout(code, flow->is_basic);
    if (requiring_backout == 0)
        return code;
    unit_doom(unit);
    return requiring_backout;
}

/* ---- The syncpoint manager's view ---- */

static struct conversation *conversation_of(struct partner *partner)
{
    return CONTAINER_OF(partner, struct conversation, partner);
}

static bool was_asked_to_commit(const struct flow *flow)
{
    return flow->state >= ATB_SYNC_POINT_STATE;
}

static enum partner_role role(struct partner *partner)
{
    struct conversation *conversation = conversation_of(partner);
    const struct flow *flow = &conversation->flow;
    const char *name = conversation->route.tp_name;
    if (conversation->broke_earlier)
        return ROLE_NONE;
    if (conversation->async != NULL)
        fail(SYNCPT_WRONG_STATE, "a call on the conversation with %s has not completed", name);
    else if (state_after(flow->state, CALL_COMMIT) == STATE_CHECK)
        fail(SYNCPT_WRONG_STATE,
             "the conversation with %s is in %s state, and a commit needs the turn or the "
             "partner's request",
             name, state_name(flow->state));
    else if (flow_is_inside_record(flow))
        fail(SYNCPT_WRONG_STATE, "a logical record to %s is only partly sent", name);
    else {
        partner->superior_unit = flow->partner_unit.id;
        return was_asked_to_commit(flow) ? ROLE_SUPERIOR : ROLE_SUBORDINATE;
    }
    return ROLE_NOT_READY;
}

static void prepare(struct partner *partner, const syncpt_unit *unit)
{
    struct conversation *conversation = conversation_of(partner);
    int32_t next = state_after(conversation->flow.state, CALL_COMMIT);
    int32_t status = next == ATB_RECEIVE_STATE ? ATB_TAKE_COMMIT_SEND : ATB_TAKE_COMMIT;
    flow_say_status(&conversation->flow,
                    next == ATB_RESET_STATE ? ATB_TAKE_COMMIT_DEALLOCATE : status, unit);
    conversation_write_later(conversation);
}

static bool outcome_is_immaterial(struct partner *partner)
{
    const struct flow *flow = &conversation_of(partner)->flow;
    return state_after(flow->state, CALL_COMMIT) == ATB_RECEIVE_STATE &&
           flow->state_at_syncpoint == ATB_RECEIVE_STATE;
}

static bool is_troubled(struct partner *partner, struct pollfd *wait)
{
    struct conversation *conversation = conversation_of(partner);
    struct flow *flow = &conversation->flow;
    struct frame frame;
    enum flow_frame type = conversation_look(conversation, &frame, wait);
    if (type == FLOW_BACKOUT)
        flow_note_backout(flow, &frame);
    if (type == FLOW_BACKOUT || type == FLOW_END)
        conversation_explain(conversation, type == FLOW_END
                                               ? ending_in_truth(conversation, flow->ending)
                                               : ATB_TAKE_BACKOUT);
    else if (type != FLOW_NOTHING)
        fail(SYNCPT_FAILED, "%s: the partner reported an error instead of committing",
             conversation->route.tp_name);
    return type != FLOW_NOTHING;
}

static void back_out(struct partner *partner, const char *reason, bool mixed)
{
    struct conversation *conversation = conversation_of(partner);
    conversation_interrupt(conversation, ATB_TAKE_BACKOUT);
    flow_back_out(&conversation->flow, reason, mixed);
    conversation_write_later(conversation);
}

static bool has_backed_out(struct partner *partner, struct pollfd *wait, bool *mixed)
{
    struct conversation *conversation = conversation_of(partner);
    struct frame frame;
    bool has_gone = conversation_look(conversation, &frame, wait) == FLOW_END;
    *mixed |= conversation->flow.partner_was_mixed;
    return has_gone || conversation->flow.backouts_awaited == 0;
}

static void end_after_commit(struct partner *partner)
{
    struct flow *flow = &conversation_of(partner)->flow;
    if (conversation_of(partner)->async == NULL &&
        state_after(flow->state, CALL_END_AT_COMMIT) != STATE_CHECK)
        flow_move(flow, CALL_END_AT_COMMIT);
}

static void abandon(struct partner *partner)
{
    conversation_close(conversation_of(partner), ATB_DEALLOCATED_ABEND);
}

static void unit_ended(struct partner *partner, bool committed)
{
    struct conversation *conversation = conversation_of(partner);
    struct flow *flow = &conversation->flow;
    if (!conversation->broke_earlier)
        flow_unit_ended(flow, committed);
    conversation->state = flow->state;
    /* The program hears of a break on its next call. Until then it must not fail every commit. */
    conversation->broke_earlier |= !committed && (flow->ending != 0 || conversation->is_severed);
    if (flow->state == ATB_RESET_STATE)
        conversation_destroy(conversation);
    else if (conversation->is_given_up || conversation->is_abandoned)
        abandon(partner);
}

static void sever(struct partner *partner)
{
    struct conversation *conversation = conversation_of(partner);
    conversation->is_severed = true;
    shutdown(conversation->flow.channel.socket, SHUT_RDWR);
}

void protected_join(struct conversation *conversation, struct work *work)
{
    static const struct partner_methods methods = {
        .role = role,
        .prepare = prepare,
        .outcome_is_immaterial = outcome_is_immaterial,
        .is_troubled = is_troubled,
        .back_out = back_out,
        .has_backed_out = has_backed_out,
        .end_after_commit = end_after_commit,
        .unit_ended = unit_ended,
        .sever = sever,
        .abandon = abandon,
    };
    if (work->partner_count == 0)
        context_set_partner(work->context, conversation->route.partner_lu,
                            conversation->route.tp_name);
    if (!conversation->flow.is_allocator)
        work->depth = conversation->route.depth + 1;
    conversation->work = work;
    conversation->partner.methods = &methods;
    work_add_partner(work, &conversation->partner);
}
