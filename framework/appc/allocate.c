#include "framework/appc/allocate.h"

#include <stdio.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/library.h"
#include "framework/appc/perform.h"
#include "framework/appc/reject.h"
#include "framework/appc/trace/tracing.h"

struct allocate_request {
    struct request base;
    const struct allocation *allocation; /* read only as the request is sent */
    int socket;
    struct invocation *call; /* NULL if it is the conversation's pending one */

    /* By name, because either may end before an asynchronous call does. */
    syncpt_conversation conversation;
    syncpt_id context;
};

static struct work *work_with_token(syncpt_id token)
{
    struct context *context = index_find(&contexts, KEY_OF(token));
    if (context != NULL && !context->is_busy)
        return work_of(context);
    fail(SYNCPT_WRONG_STATE, "the context has ended, or is committing");
    return NULL;
}

static void report_unused(uint64_t end)
{
    put_u64(session_begin(MESSAGE_CONVERSATION_ENDED, 0), end);
    session_send_later();
}

int32_t refuse_because(struct invocation *call, int status)
{
    int32_t reason = status == SYNCPT_OVER_LIMIT ? ATB_REASON_TOO_MANY : ATB_REASON_INTERNAL;
    if (status == SYNCPT_NO_MEMORY || status == SYNCPT_SYSTEM_ERROR)
        reason = ATB_REASON_NO_STORAGE;
    if (call->verb.code == ATB_OK)
        call->cause = status;
    return verb_refuse(&call->verb, ATB_PRODUCT_SPECIFIC_ERROR, reason, "%s", syncpt_error());
}

/* A conversation that CPI-C initialized outlasts a failure that the program can put right. */
static bool outlasts(const struct invocation *call, int32_t code)
{
    return call->state_before == ATB_INITIALIZE_STATE &&
           (code == ATB_PARAMETER_ERROR || code == ATB_PROGRAM_PARAMETER_CHECK ||
            code == ATB_PROGRAM_STATE_CHECK || code == ATB_UNSUCCESSFUL);
}

int32_t allocate_conclude(struct conversation *conversation, struct invocation *call)
{
    int32_t code = call->verb.code;
    if ((code == ATB_ALLOCATE_FAILURE_NO_RETRY || code == ATB_ALLOCATE_FAILURE_RETRY) &&
        conversation->characteristics.return_control == ATB_IMMEDIATE)
        code = ATB_UNSUCCESSFUL;
    bool is_over = code != ATB_OK && (conversation->abend != NULL || !outlasts(call, code));
    if (is_over)
        conversation->state = ATB_RESET_STATE;
    call->verb.has_signalled = code == ATB_OK;
    invocation_end(call, conversation, code);
    if (is_over)
        conversation_destroy(conversation);
    return code;
}

static void conclude_pending(struct conversation *conversation)
{
    struct pending *pending = pending_take(conversation);
    pending_post(pending, allocate_conclude(conversation, &pending->call));
}

static void on_time_up(struct timer *timer)
{
    struct pending *pending = CONTAINER_OF(timer, struct pending, timer);
    verb_refuse(&pending->call.verb, ATB_PRODUCT_SPECIFIC_ERROR, ATB_REASON_TIMED_OUT,
                "the node did not answer within the conversation's time limit");
    conclude_pending(pending->conversation);
}

static void encode(const struct request *request, struct buffer *message)
{
    put_allocation(message, ((const struct allocate_request *)request)->allocation);
}

static void take_route(struct conversation *conversation, struct allocate_request *request,
                       struct invocation *call, uint64_t end, struct reader *body)
{
    struct route route;
    get_route(body, &route);
    struct work *work = NULL;
    if (route.sync_level == ATB_SYNCPT && (work = work_with_token(request->context)) == NULL) {
        refuse_because(call, SYNCPT_WRONG_STATE);
        return;
    }
    if (work == NULL && process_totals.luwid[0] == 0)
        memcpy(process_totals.luwid, route.luwid, sizeof route.luwid);
    conversation_attach(conversation, request->socket, end, &route, true, work);
    request->socket = -1;
}

static void take_reply(struct conversation *conversation, struct allocate_request *request,
                       struct invocation *call, uint64_t end, struct reply *reply)
{
    const struct abend *abend = conversation->abend;
    if (abend != NULL)
        verb_refuse(&call->verb, abend->code, abend->reason, "%s", abend->text);
    else if (reply->status == SYNCPT_OK)
        take_route(conversation, request, call, end, &reply->body);
    else if (reply->detail != 0)
        verb_refuse(&call->verb, reply->detail, (int32_t)get_u32(&reply->body), "%s", reply->text);
    else
        refuse_because(call, fail(reply->status, "%s", reply->text));
}

static int32_t finish(struct request *base, struct reply *reply)
{
    struct allocate_request *request = (struct allocate_request *)base;
    struct conversation *conversation = index_find(&conversations, KEY_OF(request->conversation));
    uint64_t end = reply->status == SYNCPT_OK ? get_u64(&reply->body) : 0;
    if (conversation != NULL)
        take_reply(conversation, request,
                   request->call != NULL ? request->call : &conversation->pending->call, end,
                   reply);
    if (request->socket >= 0 && reply->status == SYNCPT_OK)
        report_unused(end);
    descriptor_close(&request->socket);
    if (conversation != NULL && request->call == NULL)
        conclude_pending(conversation);
    return 0;
}

static void check_unit(struct invocation *call, struct route *route, syncpt_id *context)
{
    struct work *work = work_current();
    if (work == NULL) {
        refuse_because(call, SYNCPT_NO_MEMORY);
        return;
    }
    unit_check_time(&work->unit);
    if (work->unit.state == UNIT_DOOMED)
        verb_refuse(&call->verb, ATB_PROGRAM_STATE_CHECK, ATB_REASON_BACKOUT_REQUIRED,
                    "the unit must be backed out: %s", work->unit.reason);
    else if (work->context->is_busy)
        verb_refuse(&call->verb, ATB_PROGRAM_STATE_CHECK, ATB_REASON_IN_SYNCPOINT,
                    "an exit cannot allocate a protected conversation");
    else if (work->depth + 1 >= SYNCPT_TREE_DEPTH_MAX)
        refuse_because(call, fail(SYNCPT_OVER_LIMIT,
                                  "a tree of protected conversations is at most %d programs deep",
                                  SYNCPT_TREE_DEPTH_MAX));
    else if (work_check_room(work) != SYNCPT_OK)
        refuse_because(call, SYNCPT_OVER_LIMIT);
    *context = work->context->token;
    route->depth = work->depth;
    memcpy(route->luwid, work->luwid, sizeof route->luwid);
}

/* With a time limit too, so that a reply which comes after it still finds somebody to clear up. */
static int32_t ask_in_background(struct pending *pending, struct allocate_request *request)
{
    struct waiter waiter = {.is_done = pending->call.results.ecb != NULL};
    bool waits = !waiter.is_done;
    pending->waiter = waits ? &waiter : NULL;
    timer_arm(&pending->timer, pending->time_out);
    request_start(&request->base, sizeof *request);
    while (!waiter.is_done)
        library_wait(NEVER);
    return waits && waiter.code != ATB_OK ? fail(waiter.code, "%s", waiter.message) : ATB_OK;
}

static int32_t allocate(struct conversation *conversation, struct invocation *call,
                        struct allocation *allocation)
{
    struct allocate_request request = {
        .base = {.type = MESSAGE_ALLOCATE, .encode = encode, .finish = finish},
        .allocation = allocation,
        .conversation = conversation->id,
    };
    allocation->is_immediate = conversation->characteristics.return_control == ATB_IMMEDIATE;
    memcpy(allocation->route.luwid, process_totals.luwid, sizeof process_totals.luwid);
    if (call->verb.code == ATB_OK && allocation->route.sync_level == ATB_SYNCPT)
        check_unit(call, &allocation->route, &request.context);
    int ends[2] = {-1, -1};
    if (call->verb.code == ATB_OK && socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        refuse_because(call, fail_errno("cannot make a socket for the conversation"));
    request.socket = ends[0];
    request.base.descriptor = ends[1];
    request.base.has_descriptor = true;
    trace_start_of_call(call, conversation);
    if (call->verb.code == ATB_OK && call->results.ecb == NULL && conversation->timeout_s == 0) {
        request.call = call;
        conversation->is_in_call = true;
        request_run(&request.base, sizeof request);
        conversation->is_in_call = false;
        return allocate_conclude(conversation, call);
    }
    if (call->verb.code == ATB_OK && pending_begin(conversation, call, on_time_up) != NULL)
        return ask_in_background(conversation->pending, &request);
    descriptor_close(&ends[0]);
    descriptor_close(&ends[1]);
    return allocate_conclude(conversation, call);
}

void connect_for(struct invocation *call)
{
    int status = call->verb.code == ATB_OK ? session_connect() : SYNCPT_OK;
    if (status != SYNCPT_OK)
        refuse_because(call, status);
}

struct conversation *allocate_id(struct invocation *call, void *conversation_id)
{
    struct conversation *conversation = conversation_create();
    if (conversation != NULL)
        call->id = conversation->id;
    else
        refuse_because(call, SYNCPT_NO_MEMORY);
    if (conversation_id != NULL)
        memcpy(conversation_id, &call->id, sizeof call->id);
    return conversation;
}

int32_t allocate_new(struct invocation *call, struct allocation *allocation,
                     struct allocate_options options, void *conversation_id)
{
    process_is_a_tp = true;
    connect_for(call);
    struct conversation *conversation = allocate_id(call, conversation_id);
    if (conversation == NULL)
        return invocation_end(call, NULL, call->verb.code);
    conversation_plan(conversation, &allocation->route);
    conversation->characteristics.return_control = options.return_control;
    conversation->timeout_s = options.timeout_s;
    conversation->tp_id = allocation->tp_id;
    return allocate(conversation, call, allocation);
}

int32_t allocate_initialized(struct invocation *call)
{
    const struct conversation *found = conversation_find(&call->id);
    if (found != NULL && found->state == ATB_INITIALIZE_STATE)
        connect_for(call);
    struct conversation *conversation = invocation_conversation(call);
    if (conversation != NULL && conversation->state == ATB_INITIALIZE_STATE &&
        !conversation_is_busy(conversation))
        return allocate(
            conversation, call,
            &(struct allocation){.route = conversation->route, .security = ATB_SECURITY_SAME});
    if (conversation != NULL && perform_check_idle(conversation, call) == ATB_OK)
        verb_check_state(&call->verb, conversation->state, CALL_ALLOCATE);
    return invocation_end(call, conversation, call->verb.code);
}

/* ---- The other end ---- */

static bool has_live_partner(const struct work *work)
{
    struct partner *partner;
    LIST_FOREACH (partner, &work->partners, link)
        if (!CONTAINER_OF(partner, struct conversation, partner)->broke_earlier)
            return true;
    return false;
}

static int32_t find_room(syncpt_id context, struct work **work)
{
    *work = work_with_token(context);
    if (*work != NULL && has_live_partner(*work))
        return ATBCTS_LUWID_ALREADY_ASSOCIATED;
    if (*work == NULL || (*work)->unit.state == UNIT_DOOMED || work_check_room(*work) != SYNCPT_OK)
        return ATBCTS_SYNC_POINT_MANAGER_ERROR;
    return 0;
}

static void turn_away(struct reply *reply, const struct route *route, int32_t reason)
{
    if (reply->descriptor >= 0) {
        reject_allocate(reply->descriptor, ATB_TP_NOT_AVAILABLE_RETRY, queue_reason_text(reason));
        return;
    }
    /* The kernel has closed its socket, so the partner cannot be told why. */
    snprintf(reply->text, sizeof reply->text,
             "a conversation for %s was dropped: this process is out of descriptors (ulimit -n)",
             route->tp_name);
    session_warn("%s", reply->text);
}

int32_t accept_allocate(struct reply *reply, syncpt_id context, const char *service,
                        struct conversation **accepted)
{
    uint64_t end = get_u64(&reply->body);
    struct route route;
    get_route(&reply->body, &route);
    struct work *work = NULL;
    int32_t reason = route.sync_level == ATB_SYNCPT ? find_room(context, &work) : 0;
    if (reason == 0 && (reply->descriptor < 0 || (*accepted = conversation_create()) == NULL))
        reason = ATBCTS_APPC_SERVICE_FAILURE;
    if (reason != 0) {
        turn_away(reply, &route, reason);
        report_unused(end);
        return reason;
    }
    conversation_attach(*accepted, reply->descriptor, end, &route, false, work);
    struct invocation call = invocation_on(service, &(*accepted)->id, CALL_ACCEPT);
    return invocation_end(&call, *accepted, ATB_OK);
}
