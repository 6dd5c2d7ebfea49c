#include "framework/server/queue.h"

#include "base/error.h"

static const syncpt_notify_type synchronous = {ATB_NOTIFY_TYPE_NONE, NULL};

int queue_status(syncpt_int return_code, syncpt_int reason)
{
    if (return_code == ATBCTS_OK || return_code == ATBCTS_WARNING)
        return SYNCPT_OK;
    if (return_code == ATBCTS_APPC_NOT_AVAILABLE || reason == ATBCTS_INVAL_ALLOC_QUEUE_TOKEN)
        return SYNCPT_NO_NODE;
    if (reason == ATBCTS_NOT_AUTH_TO_SERVE_TP)
        return SYNCPT_NOT_PERMITTED;
    if (return_code == ATBCTS_PARAMETER_ERROR)
        return SYNCPT_INVALID;
    if (return_code == ATBCTS_SERVICE_FAILURE)
        return SYNCPT_TRY_AGAIN;
    if (reason == ATBCTS_NO_ALLOC_TO_RECEIVE)
        return SYNCPT_TIMED_OUT;
    return reason == ATBCTS_REQUEST_CANCELLED ? SYNCPT_CANCELLED : SYNCPT_REJECTED;
}

static const char *or_blank(const char *name)
{
    return name != NULL ? name : "";
}

int queue_join(const syncpt_server *server, struct queue_token *token)
{
    const struct {
        const char *name, *what;
        size_t width;
    } names[] = {
        {server->tp_name, "TP name", 64},  {server->side_information, "symbolic destination", 8},
        {server->local_lu, "local LU", 8}, {server->partner_lu, "partner LU", 17},
        {server->user, "user", 8},         {server->profile, "profile", 8},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strlen(or_blank(names[i].name)) > names[i].width)
            return fail(SYNCPT_INVALID, "the %s \"%.80s\" is longer than %zu characters",
                        names[i].what, names[i].name, names[i].width);
    syncpt_int length = (syncpt_int)strlen(or_blank(server->tp_name));
    syncpt_int reason = 0;
    syncpt_int code;
    const char *local_lu = or_blank(server->local_lu);
    /* The side information's LU, if it has one, comes before the base LU. */
    for (int attempt = 0; attempt == 0 || (attempt == 1 && reason == ATBCTS_LOCAL_LU_NOT_SPECIFIED);
         attempt++)
        atbrfa2(&synchronous, or_blank(server->side_information), &length, server->tp_name,
                attempt == 0 ? local_lu : SYNCPT_BASE_LU, or_blank(server->partner_lu),
                or_blank(server->user), or_blank(server->profile), token, &reason, &code);
    return queue_status(code, reason);
}

void queue_leave(struct queue_token token)
{
    syncpt_int reason;
    syncpt_int code;
    atbura2(&synchronous, &token, &reason, &code);
}

int queue_keep(struct queue_token token, unsigned seconds)
{
    syncpt_int reason = 0;
    syncpt_int code;
    atbsaq2(&synchronous, &token, &(syncpt_int){(syncpt_int)seconds}, &reason, &code);
    return queue_status(code, reason);
}

int queue_notify(struct queue_token token, syncpt_int type, syncpt_int event_code, syncpt_int size)
{
    syncpt_int reason = 0;
    syncpt_int code;
    atbsan2(&synchronous, &token, &type, &event_code, &size, &reason, &code);
    return queue_status(code, reason);
}

int queue_depth(struct queue_token token, unsigned *depth)
{
    char unused_text[4][64];
    syncpt_int unused_number;
    syncpt_int size = 0;
    syncpt_int reason = 0;
    syncpt_int code;
    atbqaq2(&synchronous, &token, &unused_number, unused_text[0], unused_text[1], &size,
            &unused_number, unused_text[2], unused_text[3], &reason, &code);
    *depth = (unsigned)size;
    return queue_status(code, reason);
}

int queue_take(struct queue_token token, unsigned seconds, struct receipt *receipt)
{
    receipt->ecb = receipt->reason = 0;
    syncpt_notify_type notify = {seconds > 0 ? ATB_NOTIFY_TYPE_NONE : ATB_NOTIFY_TYPE_ECB,
                                 &receipt->ecb};
    syncpt_int type = seconds > 0 ? ATBCTS_TIMED : ATBCTS_WAIT;
    syncpt_int code;
    atbral2(&notify, &token, &type, &(syncpt_int){(syncpt_int)seconds}, &receipt->job.conversation,
            &receipt->unused_numbers[0], receipt->unused_names[0], receipt->unused_names[1],
            &receipt->unused_numbers[1], receipt->unused_names[2], receipt->unused_names[3],
            &receipt->reason, &code);
    return code == ATBCTS_OK ? SYNCPT_OK : queue_status(code, receipt->reason);
}

int queue_await_event(struct event *event)
{
    event->ecb = event->reason = 0;
    syncpt_notify_type notify = {ATB_NOTIFY_TYPE_ECB, &event->ecb};
    syncpt_int code;
    atbgte2(&notify, &(syncpt_int){ATBCTS_WAIT}, &event->code, event->timestamp,
            &(syncpt_int){sizeof event->element}, &event->element, &event->size, &event->reason,
            &code);
    return code == ATBCTS_OK ? SYNCPT_OK : queue_status(code, event->reason);
}
