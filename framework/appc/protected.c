#include "framework/appc/protected.h"

#include <sys/socket.h>

#include "framework/appc/perform.h"
#include "framework/appc/trace/tracing.h"
#include "framework/appc/transfer.h"

void protected_check_context(const struct conversation *conversation, struct verb *verb)
{
    const struct context *context = conversation->work->context;
    /* Otherwise a request's work would land in one unit, and its commit in another. */
    if (context != context_if_any())
        verb_refuse(verb, ATB_PROGRAM_STATE_CHECK, ATB_REASON_OTHER_CONTEXT,
                    "the protected conversation belongs to context %s: switch to it first",
                    syncpt_id_format(context->token).text);
    else if (context->is_busy)
        verb_refuse(verb, ATB_PRODUCT_SPECIFIC_ERROR, ATB_REASON_IN_SYNCPOINT,
                    "an exit cannot use a protected conversation");
}

bool protected_needs_backout(const struct conversation *conversation, struct verb *verb,
                             int32_t code)
{
    if (conversation->work == NULL)
        return false;
    struct unit *unit = &conversation->work->unit;
    unit_check_time(unit);
    if (unit->state == UNIT_DOOMED)
        verb_refuse(verb, code, ATB_REASON_BACKOUT_REQUIRED, "the unit must be backed out: %s",
                    unit->reason);
    return unit->state == UNIT_DOOMED;
}

void protected_before_call(struct conversation *conversation, struct verb *verb)
{
    if (conversation->is_severed) {
        flow_fail(&conversation->flow, ATB_RESOURCE_FAILURE_RETRY, NODE_LOST_TEXT);
        return;
    }
    if (!verb->has_record)
        return;
    work_begin(conversation->work);
    if (!protected_needs_backout(conversation, verb, ATB_PROGRAM_STATE_CHECK) &&
        !conversation->flow.clock_is_shared) {
        syncpt_unit clock = unit_describe(&conversation->work->unit);
        flow_say_clock(&conversation->flow, &clock);
    }
}

/* A partner that has lost the node closes the channel, just as a dead one does. */
static int32_t ending_in_truth(struct conversation *conversation, int32_t code)
{
    if (code != ATB_DEALLOCATED_ABEND_SVC)
        return code;
    session_check();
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
    if (conversation->pending != NULL)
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
        trace_syncpoint(conversation, "", "commit", "");
        return was_asked_to_commit(flow) ? ROLE_SUPERIOR : ROLE_SUBORDINATE;
    }
    return ROLE_NOT_READY;
}

static void prepare(struct partner *partner, const syncpt_unit *unit)
{
    struct conversation *conversation = conversation_of(partner);
    int32_t next = state_after(conversation->flow.state, CALL_COMMIT);
    if (next == ATB_RESET_STATE) {
        trace_syncpoint(conversation, "prepare, deallocate", "", "");
        flow_say_status(&conversation->flow, ATB_TAKE_COMMIT_DEALLOCATE, unit);
    } else {
        bool turns = next == ATB_RECEIVE_STATE;
        trace_syncpoint(conversation, turns ? "prepare, turn" : "prepare", "", "");
        flow_say_status(&conversation->flow, turns ? ATB_TAKE_COMMIT_SEND : ATB_TAKE_COMMIT, unit);
    }
    perform_in_background(conversation);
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
    enum flow_frame type = transfer_look(flow, wait->revents != 0, &frame, wait);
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

static void back_out(struct partner *partner, const char *reason, unsigned flags)
{
    struct conversation *conversation = conversation_of(partner);
    static const struct abend backout = {.code = ATB_TAKE_BACKOUT,
                                         .reason = ATB_REASON_IN_SYNCPOINT,
                                         .text = "this program backed out during the call"};
    perform_interrupt(conversation, &backout);
    trace_syncpoint(conversation, "backout", "", reason);
    flow_back_out(&conversation->flow, reason, flags);
    perform_in_background(conversation);
}

static bool has_backed_out(struct partner *partner, struct pollfd *wait, unsigned *flags)
{
    struct conversation *conversation = conversation_of(partner);
    struct frame frame;
    bool has_gone = transfer_look(&conversation->flow, true, &frame, wait) == FLOW_END;
    const struct flow *flow = &conversation->flow;
    *flags |= flow->partners_backout;
    /* Its node may have prepared, and cannot be told until the link is back. */
    if (flow->backouts_awaited > 0 && flow->is_relayed &&
        flow->ending == ATB_RESOURCE_FAILURE_RETRY)
        *flags |= BACKOUT_IS_PENDING;
    return has_gone || flow->backouts_awaited == 0;
}

static void end_after_commit(struct partner *partner)
{
    struct flow *flow = &conversation_of(partner)->flow;
    if (conversation_of(partner)->pending == NULL &&
        state_after(flow->state, CALL_END_AT_COMMIT) != STATE_CHECK)
        flow_move(flow, CALL_END_AT_COMMIT);
}

static void abandon(struct partner *partner)
{
    struct conversation *conversation = conversation_of(partner);
    const struct abend *abend = conversation->abend;
    trace_syncpoint(conversation, "abend", "", "");
    conversation_close(conversation, abend != NULL ? abend->partners_code : ATB_DEALLOCATED_ABEND);
}

/* A LUWID ends in a two-byte sequence number, after the LU's name and an instance number. */
static void step_luwid(uint8_t luwid[LUWID_SIZE])
{
    enum { INSTANCE_SIZE = 6, SEQUENCE_SIZE = 2 };
    size_t place = 1 + (size_t)luwid[0] + INSTANCE_SIZE;
    if (place + SEQUENCE_SIZE <= LUWID_SIZE)
        store_big_endian(luwid + place, load_big_endian(luwid + place, SEQUENCE_SIZE) + 1,
                         SEQUENCE_SIZE);
}

static void unit_ended(struct partner *partner, bool committed)
{
    struct conversation *conversation = conversation_of(partner);
    struct flow *flow = &conversation->flow;
    flow_unit_ended(flow, committed);
    if (!conversation->broke_earlier) {
        step_luwid(conversation->route.luwid);
        memcpy(conversation->work->luwid, conversation->route.luwid, LUWID_SIZE);
    }
    conversation->state = flow->state;
    trace_syncpoint(conversation, "",
                    committed                  ? "committed"
                    : conversation->is_severed ? "cut off"
                                               : "backed out",
                    committed ? "" : conversation->work->unit.reason);
    /* The program hears of a break on its next call. Until then it must not fail every commit. */
    conversation->broke_earlier |= !committed && (flow->ending != 0 || conversation->is_severed);
    if (flow->state == ATB_RESET_STATE)
        conversation_destroy(conversation);
    else if (conversation->is_given_up || conversation->abend != NULL)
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
    if (!conversation->flow.is_allocator) {
        work->depth = conversation->route.depth + 1;
        work->has_local_caller = !conversation->route.is_remote;
    }
    if (work->luwid[0] == 0 || !conversation->flow.is_allocator)
        memcpy(work->luwid, conversation->route.luwid, LUWID_SIZE);
    conversation->work = work;
    conversation->partner.methods = &methods;
    work_add_partner(work, &conversation->partner);
}
