/* The CPI-C calls that begin a conversation and act on it. */
#include <atbcmc.h>

#include "base/library.h"
#include "framework/appc/allocate.h"
#include "framework/appc/perform.h"
#include "framework/appc/scheduling/scheduled.h"

static const struct parameter send_length_parameter = {"Send_length", ATB_REASON_SEND_LENGTH,
                                                       .most = INT16_MAX};
static const struct parameter requested_length_parameter = {
    "Requested_length", ATB_REASON_RECEIVE_LENGTH, .most = INT16_MAX};

/* Waits. */
static void ask_side_information(struct invocation *call, const char *destination,
                                 struct route *route)
{
    struct call asking;
    int status = call_open(&asking);
    if (status == SYNCPT_OK) {
        put_text(call_begin(&asking, MESSAGE_SIDE_INFORMATION), destination);
        status = call_run(&asking);
    }
    if (status == SYNCPT_OK) {
        get_text(&asking.reply.body, route->tp_name, sizeof route->tp_name);
        get_text(&asking.reply.body, route->partner_lu, sizeof route->partner_lu);
        get_text(&asking.reply.body, route->mode, sizeof route->mode);
    } else if (status == SYNCPT_NOT_FOUND) {
        verb_refuse(&call->verb, CM_PROGRAM_PARAMETER_CHECK, ATB_REASON_UNKNOWN_DESTINATION, "%s",
                    syncpt_error());
    } else {
        refuse_because(call, status);
    }
    call_close(&asking);
}

int cminit(void *conversation_id, const void *sym_dest_name, syncpt_int *return_code)
{
    struct invocation call = {.service = "CMINIT", .verb.call = CALL_INITIALIZE};
    struct route route = {.type = CM_MAPPED_CONVERSATION};
    char destination[NAME_SIZE] = "";
    if (INVOCATION_NEEDS(&call, conversation_id, sym_dest_name))
        field_read(destination, sym_dest_name, NAME_SIZE - 1);
    library_lock();
    process_is_a_tp = true;
    if (destination[0] != '\0')
        ask_side_information(&call, destination, &route);
    else
        connect_for(&call);
    struct conversation *conversation = allocate_id(&call, conversation_id);
    if (conversation == NULL)
        return invocation_return(&call, NULL, return_code);
    conversation_plan(conversation, &route);
    return unlock_and_return(return_code, allocate_conclude(conversation, &call));
}
ALSO_IN_UPPER_CASE(cminit, CMINIT);

int cmaccp(void *conversation_id, syncpt_int *return_code)
{
    struct invocation call = {.service = "CMACCP", .verb.call = CALL_ACCEPT};
    struct route unwanted;
    library_lock();
    return unlock_and_return(return_code, scheduled_accept(&call, conversation_id, &unwanted));
}
ALSO_IN_UPPER_CASE(cmaccp, CMACCP);

int cmallc(const void *conversation_id, syncpt_int *return_code)
{
    struct invocation call = invocation_on("CMALLC", conversation_id, CALL_ALLOCATE);
    library_lock();
    return unlock_and_return(return_code, allocate_initialized(&call));
}
ALSO_IN_UPPER_CASE(cmallc, CMALLC);

/* Takes the lock, and gives what the Set calls have set. */
static struct characteristics lock_for(const struct invocation *call)
{
    library_lock();
    const struct conversation *conversation = conversation_find(&call->id);
    return conversation != NULL ? conversation->characteristics : (struct characteristics){0};
}

int cmsend(const void *conversation_id, const void *buffer, const syncpt_int *send_length,
           syncpt_int *request_to_send_received, syncpt_int *return_code)
{
    struct invocation call = invocation_on("CMSEND", conversation_id, CALL_SEND);
    invocation_take_data(&call, &send_length_parameter, send_length, buffer);
    call.verb.has_record = true; /* here a length of 0 sends an empty record */
    call.results.request_to_send = request_to_send_received;
    struct characteristics set = lock_for(&call);
    call.verb.call =
        call_for_send_type(invocation_take(&call, &send_type_parameter, &set.send_type));
    if (set.send_type == CM_SEND_AND_PREP_TO_RECEIVE)
        call.verb.call = call_for_prepare_type(set.prepare_type);
    if (set.send_type == CM_SEND_AND_DEALLOCATE)
        call.verb.call = call_for_deallocate_type(set.deallocate_type);
    return unlock_and_return(return_code, perform(&call));
}
ALSO_IN_UPPER_CASE(cmsend, CMSEND);

int cmrcv(const void *conversation_id, void *buffer, const syncpt_int *requested_length,
          syncpt_int *data_received, syncpt_int *received_length, syncpt_int *status_received,
          syncpt_int *request_to_send_received, syncpt_int *return_code)
{
    struct invocation call = invocation_on("CMRCV", conversation_id, CALL_RECEIVE);
    invocation_take_room(&call, &requested_length_parameter, requested_length, buffer,
                         (struct results){received_length, data_received, status_received,
                                          request_to_send_received, NULL});
    set_return_code(received_length, 0);
    struct characteristics set = lock_for(&call);
    if (invocation_take(&call, &receive_type_parameter, &set.receive_type) == CM_RECEIVE_IMMEDIATE)
        call.verb.call = CALL_RECEIVE_IMMEDIATE;
    call.verb.fills_buffer = set.fill == CM_FILL_BUFFER;
    return unlock_and_return(return_code, perform(&call));
}
ALSO_IN_UPPER_CASE(cmrcv, CMRCV);

int cmptr(const void *conversation_id, syncpt_int *return_code)
{
    struct invocation call = invocation_on("CMPTR", conversation_id, CALL_TURN);
    struct characteristics set = lock_for(&call);
    call.verb.call =
        call_for_prepare_type(invocation_take(&call, &prepare_type_parameter, &set.prepare_type));
    return unlock_and_return(return_code, perform(&call));
}
ALSO_IN_UPPER_CASE(cmptr, CMPTR);

int cmdeal(const void *conversation_id, syncpt_int *return_code)
{
    struct invocation call = invocation_on("CMDEAL", conversation_id, CALL_END);
    struct characteristics set = lock_for(&call);
    call.verb.call = call_for_deallocate_type(
        invocation_take(&call, &deallocate_type_parameter, &set.deallocate_type));
    return unlock_and_return(return_code, perform(&call));
}
ALSO_IN_UPPER_CASE(cmdeal, CMDEAL);

int cmserr(const void *conversation_id, syncpt_int *request_to_send_received,
           syncpt_int *return_code)
{
    struct invocation call = invocation_on("CMSERR", conversation_id, CALL_SEND_ERROR);
    call.results.request_to_send = request_to_send_received;
    call.verb.error_direction = lock_for(&call).error_direction;
    return unlock_and_return(return_code, perform(&call));
}
ALSO_IN_UPPER_CASE(cmserr, CMSERR);

static int perform_plainly(const char *service, enum input input, const void *conversation_id,
                           syncpt_int *request_to_send_received, syncpt_int *return_code)
{
    struct invocation call = invocation_on(service, conversation_id, (int)input);
    call.results.request_to_send = request_to_send_received;
    return perform_and_return(&call, return_code);
}

int cmcfm(const void *conversation_id, syncpt_int *request_to_send_received,
          syncpt_int *return_code)
{
    return perform_plainly("CMCFM", CALL_CONFIRM, conversation_id, request_to_send_received,
                           return_code);
}
ALSO_IN_UPPER_CASE(cmcfm, CMCFM);

int cmcfmd(const void *conversation_id, syncpt_int *return_code)
{
    return perform_plainly("CMCFMD", CALL_CONFIRMED, conversation_id, NULL, return_code);
}
ALSO_IN_UPPER_CASE(cmcfmd, CMCFMD);

int cmflus(const void *conversation_id, syncpt_int *return_code)
{
    return perform_plainly("CMFLUS", CALL_FLUSH, conversation_id, NULL, return_code);
}
ALSO_IN_UPPER_CASE(cmflus, CMFLUS);

int cmrts(const void *conversation_id, syncpt_int *return_code)
{
    return perform_plainly("CMRTS", CALL_REQUEST_TO_SEND, conversation_id, NULL, return_code);
}
ALSO_IN_UPPER_CASE(cmrts, CMRTS);

int cmtrts(const void *conversation_id, syncpt_int *request_to_send_received,
           syncpt_int *return_code)
{
    return perform_plainly("CMTRTS", CALL_TEST_REQUEST_TO_SEND, conversation_id,
                           request_to_send_received, return_code);
}
ALSO_IN_UPPER_CASE(cmtrts, CMTRTS);
