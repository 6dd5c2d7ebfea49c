#include "framework/appc/perform.h"

#include <stdlib.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/library.h"
#include "framework/appc/notify.h"
#include "framework/appc/protected.h"
#include "framework/appc/trace/tracing.h"
#include "framework/appc/transfer.h"

static int64_t time_out_of(const struct conversation *conversation)
{
    return conversation->timeout_s > 0 ? deadline_in(conversation->timeout_s * INT64_C(1000))
                                       : NEVER;
}

static int64_t deadline_of(const struct conversation *conversation, int64_t time_out)
{
    return conversation->work != NULL ? earlier(conversation->work->unit.deadline, time_out)
                                      : time_out;
}

/* The conversation's own limit ends it. The unit's only makes a backout necessary. */
static void end_for_time(struct flow *flow, struct verb *verb, int64_t time_out)
{
    if (deadline_passed(time_out))
        verb_break(flow, verb, ATB_REASON_TIMED_OUT, "the call took longer than its time limit");
    else
        verb_interrupt(verb, ATB_TAKE_BACKOUT);
}

static void store_results(struct flow *flow, const struct invocation *call)
{
    const struct results *results = &call->results;
    if (call->verb.data_received != ATB_NO_DATA_RECEIVED)
        set_return_code(results->length, (syncpt_int)call->verb.received);
    set_return_code(results->data_received, call->verb.data_received);
    set_return_code(results->status_received, call->verb.status_received);
    set_return_code(results->request_to_send, flow->partner_wants_turn);
    flow->partner_wants_turn = flow->partner_wants_turn && results->request_to_send == NULL;
}

static int32_t reason_for(int32_t code)
{
    switch (code) {
    case ATB_UNSUCCESSFUL:
        return ATB_REASON_NOTHING_WAITING;
    case ATB_RESOURCE_FAILURE_NO_RETRY:
    case ATB_RESOURCE_FAILURE_RETRY:
    case ATB_RESOURCE_FAILURE_NO_RETRY_BO:
    case ATB_RESOURCE_FAILURE_RETRY_BO:
        return ATB_REASON_RESOURCE_FAILURE;
    default:
        return ATB_REASON_FROM_PARTNER;
    }
}

static int32_t interrupted(struct verb *verb, const struct abend *cause)
{
    verb->reason = cause->reason;
    return fail(cause->code, "%s", cause->text);
}

/* The code that the program gets, with the error message set. */
static int32_t final_code(struct conversation *conversation, struct verb *verb)
{
    int32_t code = verb->code;
    if (conversation->abend != NULL)
        return interrupted(verb, conversation->abend);
    if (conversation->work != NULL)
        code = protected_after_call(conversation, code);
    else if (code != ATB_OK)
        conversation_explain(conversation, code);
    if (code == ATB_OK)
        return code;
    if (verb->reason == 0)
        verb->reason = reason_for(code);
    if (!verb_can_report(verb))
        return ATB_PRODUCT_SPECIFIC_ERROR;
    /* Only basic conversations tell one kind of abend from another. */
    bool is_kind_of_abend =
        code == ATB_DEALLOCATED_ABEND_SVC || code == ATB_DEALLOCATED_ABEND_TIMER;
    return is_kind_of_abend && !conversation->flow.is_basic ? ATB_DEALLOCATED_ABEND : code;
}

/* Finishes a completed verb, and the conversation too if it is over. */
static int32_t settle(struct conversation *conversation, struct invocation *call)
{
    struct flow *flow = &conversation->flow;
    const struct abend *abend = conversation->abend;
    int32_t code = final_code(conversation, &call->verb);
    bool abends_now = code == ATB_OK && call->verb.call == CALL_ABEND;
    store_results(flow, call);
    conversation->state = abend != NULL || abends_now ? ATB_RESET_STATE : flow->state;
    invocation_end(call, conversation, code);
    if (abend != NULL)
        conversation_close(conversation, abend->partners_code);
    else if (abends_now)
        conversation_abend(conversation, &abend_by_program);
    else if (call->verb.has_broken)
        conversation_close(conversation, ATB_RESOURCE_FAILURE_RETRY);
    else if (flow->state == ATB_RESET_STATE)
        conversation_destroy(conversation);
    else
        perform_in_background(conversation);
    return code;
}

/* ---- In the background ---- */

struct pending *pending_begin(struct conversation *conversation, struct invocation *call,
                              void (*on_time_up)(struct timer *timer))
{
    conversation->pending = malloc(sizeof *conversation->pending);
    if (conversation->pending == NULL)
        verb_refuse(&call->verb, ATB_PRODUCT_SPECIFIC_ERROR, ATB_REASON_NO_STORAGE,
                    "out of memory");
    else
        *conversation->pending = (struct pending){.call = *call,
                                                  .conversation = conversation,
                                                  .timer.fire = on_time_up,
                                                  .time_out = time_out_of(conversation)};
    return conversation->pending;
}

struct pending *pending_take(struct conversation *conversation)
{
    struct pending *pending = conversation->pending;
    conversation->pending = NULL;
    timer_cancel(&pending->timer);
    return pending;
}

void pending_post(struct pending *pending, int32_t code)
{
    if (pending->waiter != NULL) {
        *pending->waiter = (struct waiter){.is_done = true, .code = code};
        message_copy(pending->waiter->message, ERROR_TEXT_SIZE, syncpt_error());
        library_wake();
    }
    ecb_post(pending->call.results.ecb, code);
    free(pending);
}

static void post_receipt(struct conversation *conversation, int32_t code)
{
    ecb_post(conversation->receipt_ecb, code);
    conversation->receipt_ecb = NULL;
}

void perform_interrupt(struct conversation *conversation, const struct abend *cause)
{
    post_receipt(conversation, cause->code);
    if (conversation->pending == NULL)
        return;
    struct pending *pending = pending_take(conversation);
    store_results(&conversation->flow, &pending->call);
    int32_t code = interrupted(&pending->call.verb, cause);
    pending_post(pending, invocation_end(&pending->call, conversation, code));
}

static void complete_pending(struct conversation *conversation)
{
    struct pending *pending = pending_take(conversation);
    pending_post(pending, settle(conversation, &pending->call));
}

static void pursue(struct conversation *conversation, bool may_be_readable)
{
    struct flow *flow = &conversation->flow;
    struct verb *verb = &conversation->pending->call.verb;
    short events = transfer_advance(flow, verb, may_be_readable);
    if (events != 0 && watch_set(&conversation->watch, flow->channel.socket, events) == SYNCPT_OK)
        return;
    if (events != 0)
        verb_break(flow, verb, ATB_REASON_NO_STORAGE, syncpt_error());
    complete_pending(conversation);
}

static void on_time_up(struct timer *timer)
{
    struct pending *pending = CONTAINER_OF(timer, struct pending, timer);
    end_for_time(&pending->conversation->flow, &pending->call.verb, pending->time_out);
    complete_pending(pending->conversation);
}

void perform_in_background(struct conversation *conversation)
{
    struct flow *flow = &conversation->flow;
    short events = transfer_write(flow) ? 0 : POLLOUT;
    if (conversation->receipt_ecb != NULL && transfer_find_receipt(flow))
        post_receipt(conversation, ATB_OK);
    if (conversation->receipt_ecb != NULL)
        events |= POLLIN;
    /* The partner must not wait for what will never come. */
    if (watch_set(&conversation->watch, flow->channel.socket, events) != SYNCPT_OK ||
        flow->staged.failed || flow->channel.out.failed) {
        shutdown(flow->channel.socket, SHUT_RDWR);
        post_receipt(conversation, ATB_PRODUCT_SPECIFIC_ERROR);
    }
}

void perform_when_ready(struct watch *watch)
{
    struct conversation *conversation = CONTAINER_OF(watch, struct conversation, watch);
    if (conversation->pending != NULL)
        pursue(conversation, true);
    else
        perform_in_background(conversation);
}

static int32_t start_in_background(struct conversation *conversation, struct invocation *call)
{
    struct pending *pending = pending_begin(conversation, call, on_time_up);
    if (pending == NULL)
        return invocation_end(call, conversation, call->verb.code);
    timer_arm(&pending->timer, deadline_of(conversation, pending->time_out));
    pursue(conversation, false);
    return ATB_OK;
}

/* ---- On the caller's thread ---- */

static void run_to_completion(struct conversation *conversation, struct verb *verb)
{
    struct flow *flow = &conversation->flow;
    struct pollfd wait = {.fd = flow->channel.socket};
    int64_t time_out = time_out_of(conversation);
    int64_t deadline = deadline_of(conversation, time_out);
    watch_set(&conversation->watch, -1, 0);
    conversation->is_in_call = true;
    library_unlock();
    while (conversation->abend == NULL &&
           (wait.events = transfer_advance(flow, verb, (wait.revents & ~POLLOUT) != 0)) != 0) {
        wait.events |= POLLRDHUP; /* which is how another thread's abend wakes this one */
        /* A partner that keeps the socket busy must not keep the call beyond its time. */
        int patience = deadline_poll_timeout(deadline);
        if ((poll_eagerly(&conversation->eagerness, &wait, 1, patience) <= 0 || patience == 0) &&
            deadline_passed(deadline))
            end_for_time(flow, verb, time_out);
    }
    library_lock();
    conversation->is_in_call = false;
}

int32_t perform_check_idle(const struct conversation *conversation, struct invocation *call)
{
    if (conversation_is_busy(conversation))
        verb_refuse(&call->verb, ATB_PRODUCT_SPECIFIC_ERROR, ATB_REASON_IN_USE,
                    "another call on the conversation has not completed");
    return call->verb.code;
}

static int32_t check(struct conversation *conversation, struct invocation *call)
{
    struct verb *verb = &call->verb;
    if (perform_check_idle(conversation, call) == ATB_OK && conversation->work != NULL)
        protected_check_context(conversation, verb);
    if (verb->code != ATB_OK || verb_check(&conversation->flow, verb) != ATB_OK)
        return verb->code;
    /* Before the records, since a backout may have cut one short. */
    if (!conversation->is_severed)
        protected_needs_backout(conversation, verb, ATB_PROGRAM_STATE_CHECK);
    if (verb_check_records(&conversation->flow, verb) == ATB_OK && conversation->work != NULL)
        protected_before_call(conversation, verb);
    return verb->code;
}

static void end_call_and_state(struct conversation *conversation, struct invocation *call)
{
    call->verb.has_signalled = conversation->state != ATB_INITIALIZE_STATE;
    conversation->state = ATB_RESET_STATE;
    invocation_end(call, conversation, ATB_OK);
}

void perform_abend(struct conversation *conversation, struct invocation *call,
                   const struct abend *abend)
{
    end_call_and_state(conversation, call);
    conversation_abend(conversation, abend);
}

void perform_end_at_once(struct conversation *conversation, struct invocation *call)
{
    bool confirms = conversation->route.sync_level == ATB_CONFIRM;
    call->verb.call = confirms ? CALL_END_CONFIRM : CALL_END;
    end_call_and_state(conversation, call);
    if (confirms)
        flow_say_status(&conversation->flow, ATB_CONFIRM_DEALLOC_RECEIVED, NULL);
    conversation_close(conversation, ATB_DEALLOCATED_NORMAL);
}

int32_t perform(struct invocation *call)
{
    struct verb *verb = &call->verb;
    struct conversation *conversation = invocation_conversation(call);
    if (conversation == NULL)
        return invocation_end(call, NULL, verb->code);
    if (verb->code == ATB_OK && verb->call == CALL_ABEND && !verb->is_send_data) {
        conversation->receipt_ecb = NULL;
        perform_abend(conversation, call, &abend_by_program);
        ecb_post(call->results.ecb, ATB_OK);
        return ATB_OK;
    }
    if (verb->code != ATB_OK || check(conversation, call) != ATB_OK)
        return invocation_end(call, conversation, verb->code);
    conversation->has_communicated = true;
    if (verb->call != CALL_REQUEST_TO_SEND && verb->call != CALL_TEST_REQUEST_TO_SEND)
        conversation->receipt_ecb = verb->receipt_ecb;
    if (verb->call == CALL_SEND_ERROR)
        conversation->characteristics.has_log_data = false;
    trace_start_of_call(call, conversation);
    if (call->results.ecb != NULL)
        return start_in_background(conversation, call);
    run_to_completion(conversation, verb);
    return settle(conversation, call);
}

int perform_and_return(struct invocation *call, syncpt_int *return_code)
{
    library_lock();
    return unlock_and_return(return_code, perform(call));
}
