/* The ATB conversation services. */
#include <atbpbc.h>

#include "base/callable.h"
#include "base/library.h"
#include "framework/appc/allocate.h"

enum { TP_ID_SIZE = 8 };

static int32_t fail_value(const char *parameter, syncpt_int value)
{
    return fail(ATB_PROGRAM_PARAMETER_CHECK, "%d is not a valid %s", value, parameter);
}

/* Gives the value's entry in `calls`, or -1. */
static int choose(const char *parameter, const syncpt_int *value, const int *calls, size_t count)
{
    if (ANY_MISSING(value))
        return -1;
    if (*value >= 0 && (size_t)*value < count)
        return calls[*value];
    fail_value(parameter, *value);
    return -1;
}

static bool is_one_of(const char *parameter, const syncpt_int *value, syncpt_int first,
                      syncpt_int second)
{
    if (ANY_MISSING(value))
        return false;
    if (*value != first && *value != second)
        fail_value(parameter, *value);
    return *value == first || *value == second;
}

static int perform(const void *conversation_id, struct verb *verb, struct results results,
                   const void *notify_type, syncpt_int *return_code)
{
    if (verb->call < 0 || ANY_MISSING(conversation_id) || !notify_read(notify_type, &results.ecb))
        return set_return_code(return_code, ATB_PROGRAM_PARAMETER_CHECK);
    library_lock();
    return unlock_and_return(return_code, conversation_perform(conversation_id, verb, &results));
}

static void read_credential(char text[CREDENTIAL_SIZE], const void *field)
{
    field_read(text, field != NULL ? field : "", CREDENTIAL_SIZE - 1);
}

static int32_t read_security(struct allocation *allocation, const void *user_id,
                             const void *password, const void *profile, const void *user_token)
{
    int32_t type = allocation->security;
    if (type != ATB_SECURITY_NONE && type != ATB_SECURITY_SAME && type != ATB_SECURITY_PROGRAM)
        return fail_value("Security_type", type);
    if (type == ATB_SECURITY_SAME && user_token != NULL && *(const char *)user_token != 0)
        return fail(ATB_PROGRAM_PARAMETER_CHECK,
                    "user tokens are not offered, so the first byte must be 0");
    if (type != ATB_SECURITY_PROGRAM)
        return ATB_OK;
    read_credential(allocation->user, user_id);
    read_credential(allocation->password, password);
    read_credential(allocation->profile, profile);
    if (allocation->user[0] == '\0' || allocation->password[0] == '\0')
        return fail(ATB_PROGRAM_PARAMETER_CHECK, "Security_pgm needs a user ID and a password");
    return ATB_OK;
}

static int32_t check_characteristics(const struct route *route, syncpt_int return_control,
                                     const void *tp_id)
{
    if (route->type != ATB_BASIC_CONVERSATION && route->type != ATB_MAPPED_CONVERSATION)
        return fail_value("Conversation_type", route->type);
    if (route->sync_level < ATB_NONE || route->sync_level > ATB_SYNCPT)
        return fail_value("Sync_level", route->sync_level);
    if (return_control != ATB_WHEN_SESSION_ALLOCATED && return_control != ATB_IMMEDIATE &&
        return_control != ATB_WHEN_CONWINNER_ALLOCATED)
        return fail_value("Return_control", return_control);
    if (tp_id != NULL && load_big_endian(tp_id, TP_ID_SIZE) != 0)
        return fail(ATB_PROGRAM_PARAMETER_CHECK, "the TP ID must be zeros");
    return ATB_OK;
}

int atbalc2(const syncpt_int *conversation_type, const void *sym_dest_name,
            const void *partner_lu_name, const void *mode_name, const syncpt_int *tp_name_length,
            const void *tp_name, const syncpt_int *return_control, const syncpt_int *sync_level,
            const syncpt_int *security_type, const void *user_id, const void *password,
            const void *profile, const void *user_token, void *conversation_id,
            const void *notify_type, const void *tp_id, const void *local_lu_name,
            syncpt_int *return_code)
{
    syncpt_int *ecb;
    if (ANY_MISSING(conversation_type, sym_dest_name, partner_lu_name, mode_name, tp_name_length,
                    return_control, sync_level, security_type, conversation_id, local_lu_name) ||
        (*tp_name_length > 0 && ANY_MISSING(tp_name)) || !notify_read(notify_type, &ecb))
        return set_return_code(return_code, ATB_PROGRAM_PARAMETER_CHECK);
    struct allocation allocation = {
        .route = {.type = *conversation_type, .sync_level = *sync_level},
        .security = *security_type};
    int32_t code = check_characteristics(&allocation.route, *return_control, tp_id);
    if (code == ATB_OK)
        code = read_security(&allocation, user_id, password, profile, user_token);
    if (code == ATB_OK && (*tp_name_length < 0 || *tp_name_length >= TP_NAME_SIZE))
        code = fail(ATB_PARAMETER_ERROR, "a TP name has at most %d characters, not %d",
                    TP_NAME_SIZE - 1, *tp_name_length);
    if (code != ATB_OK)
        return set_return_code(return_code, code);
    field_read(allocation.destination, sym_dest_name, NAME_SIZE - 1);
    field_read(allocation.route.partner_lu, partner_lu_name, PARTNER_LU_SIZE - 1);
    field_read(allocation.route.mode, mode_name, NAME_SIZE - 1);
    field_read(allocation.route.local_lu, local_lu_name, NAME_SIZE - 1);
    field_read(allocation.route.tp_name, *tp_name_length > 0 ? tp_name : "",
               (size_t)*tp_name_length);
    library_lock();
    code = allocate(&allocation, conversation_id, ecb, NULL);
    bool no_session = code == ATB_ALLOCATE_FAILURE_NO_RETRY || code == ATB_ALLOCATE_FAILURE_RETRY;
    return unlock_and_return(
        return_code, no_session && *return_control == ATB_IMMEDIATE ? ATB_UNSUCCESSFUL : code);
}
ALSO_IN_UPPER_CASE(atbalc2, ATBALC2);

int atballc(const syncpt_int *conversation_type, const void *sym_dest_name,
            const void *partner_lu_name, const void *mode_name, const syncpt_int *tp_name_length,
            const void *tp_name, const syncpt_int *return_control, const syncpt_int *sync_level,
            const syncpt_int *security_type, const void *user_id, const void *password,
            const void *profile, const void *user_token, void *conversation_id,
            const void *notify_type, const void *tp_id, syncpt_int *return_code)
{
    return atbalc2(conversation_type, sym_dest_name, partner_lu_name, mode_name, tp_name_length,
                   tp_name, return_control, sync_level, security_type, user_id, password, profile,
                   user_token, conversation_id, notify_type, tp_id, "", return_code);
}
ALSO_IN_UPPER_CASE(atballc, ATBALLC);

static bool buffer_is_usable(const syncpt_int *length, const void *access_token, const void *buffer)
{
    if (ANY_MISSING(length))
        return false;
    if (*length < 0)
        fail_value("length", *length);
    else if (access_token != NULL && load_big_endian(access_token, sizeof(syncpt_int)) != 0)
        fail(SYNCPT_INVALID, "Linux has no data spaces, so the access token must be 0");
    else
        return *length == 0 || !ANY_MISSING(buffer);
    return false;
}

int atbsend(const void *conversation_id, const syncpt_int *send_type, const syncpt_int *send_length,
            const void *access_token, const void *buffer, syncpt_int *request_to_send_received,
            const void *notify_type, syncpt_int *return_code)
{
    static const int calls[] = {
        [ATB_BUFFER_DATA] = CALL_SEND,
        [ATB_SEND_AND_FLUSH] = CALL_FLUSH,
        [ATB_SEND_AND_CONFIRM] = CALL_CONFIRM,
        [ATB_SEND_AND_PREP_TO_RECEIVE] = CALL_TURN_AT_SYNC_LEVEL,
        [ATB_SEND_AND_DEALLOCATE] = CALL_END_AT_SYNC_LEVEL,
    };
    if (!buffer_is_usable(send_length, access_token, buffer))
        return set_return_code(return_code, ATB_PROGRAM_PARAMETER_CHECK);
    struct verb verb = {
        .call = choose("Send_type", send_type, calls, COUNT_OF(calls)),
        .is_send_data = true,
        .has_record = *send_length > 0,
        .data = {buffer, (size_t)*send_length},
    };
    return perform(conversation_id, &verb,
                   (struct results){.request_to_send = request_to_send_received}, notify_type,
                   return_code);
}
ALSO_IN_UPPER_CASE(atbsend, ATBSEND);

static int receive(enum input call, const void *conversation_id, const syncpt_int *fill,
                   const void *access_token, void *buffer, struct results results,
                   const void *notify_type, syncpt_int *return_code)
{
    if (!is_one_of("Fill", fill, ATB_FILL_LL, ATB_FILL_BUFFER) ||
        !buffer_is_usable(results.length, access_token, buffer))
        return set_return_code(return_code, ATB_PROGRAM_PARAMETER_CHECK);
    /* Programs read these before the return code. */
    set_return_code(results.data_received, ATB_NO_DATA_RECEIVED);
    set_return_code(results.status_received, ATB_NO_STATUS_RECEIVED);
    struct verb verb = {.call = (int)call,
                        .buffer = buffer,
                        .capacity = (size_t)*results.length,
                        .fills_buffer = *fill == ATB_FILL_BUFFER};
    return perform(conversation_id, &verb, results, notify_type, return_code);
}

int atbrcvw(const void *conversation_id, const syncpt_int *fill, syncpt_int *receive_length,
            const void *access_token, void *buffer, syncpt_int *status_received,
            syncpt_int *data_received, syncpt_int *request_to_send_received,
            const void *notify_type, syncpt_int *return_code)
{
    struct results results = {receive_length, data_received, status_received,
                              request_to_send_received, NULL};
    return receive(CALL_RECEIVE, conversation_id, fill, access_token, buffer, results, notify_type,
                   return_code);
}
ALSO_IN_UPPER_CASE(atbrcvw, ATBRCVW);

int atbrcvi(const void *conversation_id, const syncpt_int *fill, syncpt_int *receive_length,
            const void *access_token, void *buffer, syncpt_int *status_received,
            syncpt_int *data_received, syncpt_int *request_to_send_received,
            syncpt_int *return_code)
{
    struct results results = {receive_length, data_received, status_received,
                              request_to_send_received, NULL};
    return receive(CALL_RECEIVE_IMMEDIATE, conversation_id, fill, access_token, buffer, results,
                   &(syncpt_int){ATB_NOTIFY_TYPE_NONE}, return_code);
}
ALSO_IN_UPPER_CASE(atbrcvi, ATBRCVI);

int atbcfm(const void *conversation_id, syncpt_int *request_to_send_received,
           const void *notify_type, syncpt_int *return_code)
{
    return perform(conversation_id, &(struct verb){.call = CALL_CONFIRM},
                   (struct results){.request_to_send = request_to_send_received}, notify_type,
                   return_code);
}
ALSO_IN_UPPER_CASE(atbcfm, ATBCFM);

int atbcfmd(const void *conversation_id, const void *notify_type, syncpt_int *return_code)
{
    return perform(conversation_id, &(struct verb){.call = CALL_CONFIRMED}, (struct results){0},
                   notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbcfmd, ATBCFMD);

int atbdeal(const void *conversation_id, const syncpt_int *deallocate_type, const void *notify_type,
            syncpt_int *return_code)
{
    static const int calls[] = {
        [ATB_DEALLOCATE_SYNC_LEVEL] = CALL_END_AT_SYNC_LEVEL,
        [ATB_DEALLOCATE_FLUSH] = CALL_END,
        [ATB_DEALLOCATE_CONFIRM] = CALL_END_CONFIRM,
        [ATB_DEALLOCATE_ABEND] = CALL_ABEND,
    };
    struct verb verb = {.call = choose("Deallocate_type", deallocate_type, calls, COUNT_OF(calls))};
    return perform(conversation_id, &verb, (struct results){0}, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbdeal, ATBDEAL);

int atbflus(const void *conversation_id, const void *notify_type, syncpt_int *return_code)
{
    return perform(conversation_id, &(struct verb){.call = CALL_FLUSH}, (struct results){0},
                   notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbflus, ATBFLUS);

int atbptr(const void *conversation_id, const syncpt_int *prepare_to_receive_type,
           const syncpt_int *locks, const void *notify_type, syncpt_int *return_code)
{
    static const int calls[] = {
        [ATB_PREP_TO_RECEIVE_SYNC_LEVEL] = CALL_TURN_AT_SYNC_LEVEL,
        [ATB_PREP_TO_RECEIVE_FLUSH] = CALL_TURN,
        [ATB_PREP_TO_RECEIVE_CONFIRM] = CALL_TURN_CONFIRM,
    };
    struct verb verb = {
        .call = choose("Prepare_to_receive_type", prepare_to_receive_type, calls, COUNT_OF(calls))};
    verb.has_long_lock = locks != NULL && *locks == ATB_LONG;
    verb.has_bad_lock = locks == NULL || (*locks != ATB_LONG && *locks != ATB_SHORT);
    return perform(conversation_id, &verb, (struct results){0}, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbptr, ATBPTR);

int atbrts(const void *conversation_id, const void *notify_type, syncpt_int *return_code)
{
    return perform(conversation_id, &(struct verb){.call = CALL_REQUEST_TO_SEND},
                   (struct results){0}, notify_type, return_code);
}
ALSO_IN_UPPER_CASE(atbrts, ATBRTS);

int atbserr(const void *conversation_id, syncpt_int *request_to_send_received,
            const void *notify_type, const syncpt_int *error_direction, syncpt_int *return_code)
{
    if (!is_one_of("Error_Direction", error_direction, ATB_RECEIVE_ERROR, ATB_SEND_ERROR))
        return set_return_code(return_code, ATB_PROGRAM_PARAMETER_CHECK);
    struct verb verb = {.call = CALL_SEND_ERROR, .error_direction = *error_direction};
    return perform(conversation_id, &verb,
                   (struct results){.request_to_send = request_to_send_received}, notify_type,
                   return_code);
}
ALSO_IN_UPPER_CASE(atbserr, ATBSERR);

int atbgett(const void *conversation_id, syncpt_int *conversation_type, syncpt_int *return_code)
{
    if (ANY_MISSING(conversation_id, conversation_type))
        return set_return_code(return_code, ATB_PROGRAM_PARAMETER_CHECK);
    library_lock();
    const struct conversation *conversation = conversation_find(conversation_id);
    if (conversation != NULL)
        *conversation_type = conversation->route.type;
    return unlock_and_return(return_code,
                             conversation != NULL ? ATB_OK : ATB_PROGRAM_PARAMETER_CHECK);
}
ALSO_IN_UPPER_CASE(atbgett, ATBGETT);

static int refuse_options(int32_t code, int32_t reason, syncpt_int *reason_code,
                          syncpt_int *return_code)
{
    set_return_code(reason_code, reason);
    return unlock_and_return(return_code, fail(code, "%s", option_reason_text(reason)));
}

int atbsso4(const syncpt_int *vote_read_only_permitted, const syncpt_int *wait_for_outcome,
            const syncpt_int *action_if_problems, syncpt_int *reason_code, syncpt_int *return_code)
{
    const struct {
        const syncpt_int *value;
        int32_t reason_if_invalid;
        bool *option;
        syncpt_int means_true;
    } settings[] = {
        {vote_read_only_permitted, ATB_INVALID_VOTE_READ_ONLY,
         &syncpoint_options.may_vote_read_only, ATB_YES},
        {wait_for_outcome, ATB_INVALID_WAIT_FOR_OUTCOME, &syncpoint_options.waits_for_outcome,
         ATB_YES},
        {action_if_problems, ATB_INVALID_ACTION_IF_PROBLEMS, &syncpoint_options.commits_if_problems,
         ATB_COMMIT},
    };
    library_lock();
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (settings[i].value == NULL || *settings[i].value < ATB_NO_CHANGE ||
            *settings[i].value > ATB_YES)
            return refuse_options(ATB_PROGRAM_PARAMETER_CHECK, settings[i].reason_if_invalid,
                                  reason_code, return_code);
    if (!process_is_a_tp)
        return refuse_options(ATB_PROGRAM_STATE_CHECK, ATB_NO_ACTIVE_TP, reason_code, return_code);
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (*settings[i].value != ATB_NO_CHANGE)
            *settings[i].option = *settings[i].value == settings[i].means_true;
    set_return_code(reason_code, 0);
    return unlock_and_return(return_code, ATB_OK);
}
ALSO_IN_UPPER_CASE(atbsso4, ATBSSO4);
