/* The ATB services that act on a conversation. */
#include <atbpbc.h>

#include "base/library.h"
#include "framework/appc/perform.h"

static const struct parameter send_length_parameter = {"Send_length", ATB_REASON_SEND_LENGTH,
                                                       .most = INT32_MAX};
static const struct parameter receive_length_parameter = {
    "Receive_length", ATB_REASON_RECEIVE_LENGTH, .most = INT32_MAX};

static int perform_notifying(struct invocation *call, const void *notify_type,
                             syncpt_int *return_code)
{
    invocation_take_notify_type(call, notify_type);
    return perform_and_return(call, return_code);
}

int atbsend(const void *conversation_id, const syncpt_int *send_type, const syncpt_int *send_length,
            const void *access_token, const void *buffer, syncpt_int *request_to_send_received,
            const void *notify_type, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBSEND", conversation_id, CALL_SEND);
    call.verb.call = call_for_send_type(invocation_take(&call, &send_type_parameter, send_type));
    invocation_take_data(&call, &send_length_parameter, send_length, buffer);
    invocation_take_access_token(&call, access_token);
    call.verb.has_record = call.verb.data.size > 0;
    call.results.request_to_send = request_to_send_received;
    return perform_notifying(&call, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbsend, ATBSEND);

static void take_for_receive(struct invocation *call, const syncpt_int *fill,
                             const void *access_token, void *buffer, struct results results)
{
    call->verb.fills_buffer = invocation_take(call, &fill_parameter, fill) == ATB_FILL_BUFFER;
    invocation_take_room(call, &receive_length_parameter, results.length, buffer, results);
    invocation_take_access_token(call, access_token);
}

int atbrcvw(const void *conversation_id, const syncpt_int *fill, syncpt_int *receive_length,
            const void *access_token, void *buffer, syncpt_int *status_received,
            syncpt_int *data_received, syncpt_int *request_to_send_received,
            const void *notify_type, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBRCVW", conversation_id, CALL_RECEIVE);
    take_for_receive(&call, fill, access_token, buffer,
                     (struct results){receive_length, data_received, status_received,
                                      request_to_send_received, NULL});
    return perform_notifying(&call, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbrcvw, ATBRCVW);

int atbrcvi(const void *conversation_id, const syncpt_int *fill, syncpt_int *receive_length,
            const void *access_token, void *buffer, syncpt_int *status_received,
            syncpt_int *data_received, syncpt_int *request_to_send_received,
            syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBRCVI", conversation_id, CALL_RECEIVE_IMMEDIATE);
    take_for_receive(&call, fill, access_token, buffer,
                     (struct results){receive_length, data_received, status_received,
                                      request_to_send_received, NULL});
    return perform_and_return(&call, return_code);
}
ALSO_IN_UPPER_CASE(atbrcvi, ATBRCVI);

int atbpor2(const void *conversation_id, const void *ecb_address, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBPOR2", conversation_id, CALL_POST_ON_RECEIPT);
    if (INVOCATION_NEEDS(&call, ecb_address))
        memcpy(&call.verb.receipt_ecb, ecb_address, sizeof call.verb.receipt_ecb);
    if (call.verb.receipt_ecb == NULL)
        verb_refuse(&call.verb, ATB_PROGRAM_PARAMETER_CHECK, ATB_REASON_INTERNAL,
                    "ECB_address must be the address of a pointer to the ECB");
    return perform_and_return(&call, return_code);
}
ALSO_IN_UPPER_CASE(atbpor2, ATBPOR2);

int atbcfm(const void *conversation_id, syncpt_int *request_to_send_received,
           const void *notify_type, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBCFM", conversation_id, CALL_CONFIRM);
    call.results.request_to_send = request_to_send_received;
    return perform_notifying(&call, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbcfm, ATBCFM);

int atbcfmd(const void *conversation_id, const void *notify_type, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBCFMD", conversation_id, CALL_CONFIRMED);
    return perform_notifying(&call, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbcfmd, ATBCFMD);

int atbdeal(const void *conversation_id, const syncpt_int *deallocate_type, const void *notify_type,
            syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBDEAL", conversation_id, CALL_END);
    call.verb.call = call_for_deallocate_type(
        invocation_take(&call, &deallocate_type_parameter, deallocate_type));
    return perform_notifying(&call, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbdeal, ATBDEAL);

int atbflus(const void *conversation_id, const void *notify_type, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBFLUS", conversation_id, CALL_FLUSH);
    return perform_notifying(&call, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbflus, ATBFLUS);

int atbptr(const void *conversation_id, const syncpt_int *prepare_to_receive_type,
           const syncpt_int *locks, const void *notify_type, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBPTR", conversation_id, CALL_TURN);
    int32_t type = invocation_take(&call, &prepare_type_parameter, prepare_to_receive_type);
    call.verb.call = call_for_prepare_type(type);
    invocation_take_notify_type(&call, notify_type);
    library_lock();
    /* Locks means nothing, and may hold anything, where the call only flushes. */
    const struct conversation *conversation = conversation_find(&call.id);
    bool has_level = conversation != NULL && conversation->route.sync_level != ATB_NONE;
    if (type != ATB_PREP_TO_RECEIVE_FLUSH && has_level)
        call.verb.has_long_lock = invocation_take(&call, &locks_parameter, locks) == ATB_LONG;
    return unlock_and_return(return_code, perform(&call));
}
ALSO_IN_UPPER_CASE(atbptr, ATBPTR);

int atbrts(const void *conversation_id, const void *notify_type, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBRTS", conversation_id, CALL_REQUEST_TO_SEND);
    return perform_notifying(&call, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbrts, ATBRTS);

int atbserr(const void *conversation_id, syncpt_int *request_to_send_received,
            const void *notify_type, const syncpt_int *error_direction, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBSERR", conversation_id, CALL_SEND_ERROR);
    call.verb.error_direction = invocation_take(&call, &error_direction_parameter, error_direction);
    call.results.request_to_send = request_to_send_received;
    return perform_notifying(&call, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbserr, ATBSERR);

static int set_timeout(const char *service, const void *conversation_id, const syncpt_int *minutes,
                       const syncpt_int *seconds, syncpt_int *return_code)
{
    struct invocation call = invocation_on(service, conversation_id, CALL_INQUIRE);
    uint32_t timeout_s = invocation_take_timeout_s(&call, minutes, seconds);
    library_lock();
    struct conversation *conversation = invocation_conversation(&call);
    if (conversation != NULL && call.verb.code == ATB_OK)
        conversation->timeout_s = timeout_s;
    return invocation_return(&call, conversation, return_code);
}

int atbsto5(const void *conversation_id, const syncpt_int *minutes, syncpt_int *return_code)
{
    return set_timeout("ATBSTO5", conversation_id, minutes, &(syncpt_int){0}, return_code);
}
ALSO_IN_UPPER_CASE(atbsto5, ATBSTO5);

int atbsto6(const void *conversation_id, const syncpt_int *minutes, const syncpt_int *seconds,
            syncpt_int *return_code)
{
    return set_timeout("ATBSTO6", conversation_id, minutes, seconds, return_code);
}
ALSO_IN_UPPER_CASE(atbsto6, ATBSTO6);
