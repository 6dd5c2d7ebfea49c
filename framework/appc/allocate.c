#include "framework/appc/allocate.h"

#include <sys/socket.h>

#include "framework/appc/reject.h"

struct allocate_request {
    struct request base;
    struct allocation allocation;
    int socket;
    syncpt_id context; /* by token, because it may end before an asynchronous call does */
    void *conversation_id;
    int *cause;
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
    put_u64(link_begin(MESSAGE_CONVERSATION_ENDED, 0), end);
    link_send_later();
}

static int32_t fail_because(int *cause, int status)
{
    if (cause != NULL)
        *cause = status;
    return ATB_PRODUCT_SPECIFIC_ERROR;
}

static void encode(const struct request *request, struct buffer *message)
{
    put_allocation(message, &((const struct allocate_request *)request)->allocation);
}

static int32_t finish(struct request *base, struct reply *reply)
{
    struct allocate_request *request = (struct allocate_request *)base;
    if (reply->status != SYNCPT_OK) {
        descriptor_close(&request->socket);
        return fail(reply->detail != 0 ? reply->detail
                                       : fail_because(request->cause, reply->status),
                    "%s", reply->text);
    }
    uint64_t end = get_u64(&reply->body);
    struct route route;
    get_route(&reply->body, &route);
    struct work *work = route.sync_level == ATB_SYNCPT ? work_with_token(request->context) : NULL;
    const struct conversation *conversation = NULL;
    if (work != NULL || route.sync_level != ATB_SYNCPT)
        conversation = conversation_create(request->socket, end, &route, true, work);
    if (conversation == NULL) {
        descriptor_close(&request->socket);
        report_unused(end);
        return fail_because(request->cause, SYNCPT_NO_MEMORY);
    }
    memcpy(request->conversation_id, &conversation->id, sizeof conversation->id);
    return ATB_OK;
}

static int32_t check_unit(struct allocate_request *request)
{
    struct work *work = work_current();
    if (work == NULL)
        return fail_because(request->cause, SYNCPT_NO_MEMORY);
    unit_check_time(&work->unit);
    if (work->unit.state == UNIT_DOOMED)
        return fail(ATB_PROGRAM_STATE_CHECK, "the unit must be backed out: %s", work->unit.reason);
    if (work->context->is_busy)
        return fail(ATB_PROGRAM_STATE_CHECK, "an exit cannot allocate a protected conversation");
    if (work->depth + 1 >= SYNCPT_TREE_DEPTH_MAX)
        return fail_because(request->cause,
                            fail(SYNCPT_OVER_LIMIT,
                                 "a tree of protected conversations is at most %d programs deep",
                                 SYNCPT_TREE_DEPTH_MAX));
    if (work_check_room(work) != SYNCPT_OK)
        return fail_because(request->cause, SYNCPT_OVER_LIMIT);
    request->context = work->context->token;
    request->allocation.route.depth = work->depth;
    return ATB_OK;
}

int32_t allocate(const struct allocation *allocation, void *conversation_id, syncpt_int *ecb,
                 int *cause)
{
    process_is_a_tp = true;
    memset(conversation_id, 0, sizeof(syncpt_conversation));
    struct allocate_request request = {
        .base = {.type = MESSAGE_ALLOCATE, .encode = encode, .finish = finish, .ecb = ecb},
        .allocation = *allocation,
        .conversation_id = conversation_id,
        .cause = cause,
    };
    int32_t code = allocation->route.sync_level == ATB_SYNCPT ? check_unit(&request) : ATB_OK;
    if (code != ATB_OK)
        return code;
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return fail_because(cause, fail_errno("cannot make a socket for the conversation"));
    request.socket = ends[0];
    request.base.descriptor = ends[1];
    request.base.has_descriptor = true;
    return request_run(&request.base, sizeof request);
}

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

int32_t accept_allocate(struct reply *reply, syncpt_id context, struct conversation **accepted)
{
    uint64_t end = get_u64(&reply->body);
    struct route route;
    get_route(&reply->body, &route);
    struct work *work = NULL;
    int32_t reason = route.sync_level == ATB_SYNCPT ? find_room(context, &work) : 0;
    if (reason == 0 &&
        (reply->descriptor < 0 ||
         (*accepted = conversation_create(reply->descriptor, end, &route, false, work)) == NULL))
        reason = ATBCTS_APPC_SERVICE_FAILURE;
    if (reason == 0)
        return 0;
    if (reply->descriptor >= 0)
        reject_allocate(reply->descriptor, ATB_TP_NOT_AVAILABLE_RETRY, queue_reason_text(reason));
    report_unused(end);
    return reason;
}
