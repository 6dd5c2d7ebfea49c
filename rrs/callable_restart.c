/* The ATR services with which a resource manager restarts. */
#include <uuid/uuid.h>

#include "base/callable.h"
#include "base/library.h"
#include "rrs/callable.h"

int atribrs(syncpt_int *return_code, const void *rm_token)
{
    library_lock();
    struct resource *resource = NULL;
    int32_t code = atr_find_resource(rm_token, &resource);
    if (code != ATR_OK)
        return unlock_and_return(return_code, code);
    int status = resource_begin_restart(resource);
    return unlock_and_return(return_code, status == SYNCPT_WRONG_STATE ? ATR_RM_STATE_ERROR
                                                                       : atr_code_for(status));
}
ALSO_IN_UPPER_CASE(atribrs, ATRIBRS);

static int32_t find_restarting(const void *rm_token, struct resource **resource)
{
    int32_t code = atr_find_resource(rm_token, resource);
    if (code != ATR_OK || (*resource)->state == RESOURCE_RESTARTING)
        return code;
    fail(SYNCPT_WRONG_STATE, "%s is not between Begin_Restart and End_Restart",
         (*resource)->manager->name);
    return ATR_RM_STATE_ERROR;
}

int atrirni(syncpt_int *return_code, const void *rm_token, void *context_token, void *uri,
            void *urid, syncpt_int *role, syncpt_int *ur_state,
            const syncpt_int *persistent_data_buffer_length, syncpt_int *persistent_data_length,
            void *persistent_data)
{
    if (ANY_MISSING(context_token, uri, urid, role, ur_state, persistent_data_buffer_length,
                    persistent_data_length))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    syncpt_int capacity = *persistent_data_buffer_length;
    library_lock();
    struct resource *resource = NULL;
    int32_t code = find_restarting(rm_token, &resource);
    if (code != ATR_OK)
        return unlock_and_return(return_code, code);
    if (capacity < 0 || (capacity > 0 && persistent_data == NULL))
        return unlock_and_return(return_code, fail(ATR_PERSIS_DATA_BUF_LEN_INV,
                                                   "%d is not the buffer's length", capacity));
    if (resource->next_to_retrieve == NULL)
        return unlock_and_return(return_code, ATR_NO_MORE_INCOMPLETE_INTERESTS);
    if (interest_give_token(resource->next_to_retrieve) != SYNCPT_OK)
        return unlock_and_return(return_code, ATR_UNEXPECTED_ERROR);
    struct syncpt_interest *interest = resource_retrieve(resource);
    callable_state(interest)->is_from_restart = true;
    /* The context died with its process, so this token names none. */
    syncpt_id no_context = library_new_token();
    memcpy(context_token, &no_context, sizeof(syncpt_id));
    memcpy(uri, &interest->token, sizeof(syncpt_id));
    memcpy(urid, &interest->unit_id, sizeof(syncpt_id));
    *role = ATR_PARTICIPANT;
    *ur_state = interest->is_in_doubt ? ATR_IN_DOUBT : ATR_IN_COMMIT;
    bool whole = copy_what_fits(syncpt_interest_data(interest), persistent_data, capacity,
                                persistent_data_length);
    return unlock_and_return(return_code, whole ? ATR_OK : ATR_PARTIAL_PERSISTENT_DATA);
}
ALSO_IN_UPPER_CASE(atrirni, ATRIRNI);

static int32_t respond(const void *uri, syncpt_int response, syncpt_id nonpersistent_data)
{
    struct syncpt_interest *interest = interest_with_token(uri);
    if (interest == NULL)
        return ATR_URI_TOKEN_INV;
    if (response != ATR_RESPOND_CONTINUE && response != ATR_RESPOND_COMPLETE)
        return fail(ATR_RESPONSE_CODE_INV, "%d is not a response code", response);
    if (interest->unit != NULL && !interest->is_in_doubt)
        return fail(ATR_NOT_RETRIEVED_INTEREST,
                    "the interest did not come from Retrieve_UR_Interest");
    if (!interest->awaits_response)
        return fail(ATR_RESPONSE_NOT_PENDING, "the interest has already been answered");
    if (interest->is_in_doubt && response == ATR_RESPOND_COMPLETE)
        return fail(ATR_RESPONSE_CODE_INCORRECT, "an interest in doubt cannot be complete");
    callable_state(interest)->nonpersistent_data = nonpersistent_data;
    resource_respond(interest, response == ATR_RESPOND_CONTINUE);
    return ATR_OK;
}

int atrirri(syncpt_int *return_code, const void *uri, const syncpt_int *response_code,
            const void *nonpersistent_data)
{
    if (ANY_MISSING(response_code, nonpersistent_data))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    library_lock();
    return unlock_and_return(return_code,
                             respond(uri, *response_code, id_from(nonpersistent_data)));
}
ALSO_IN_UPPER_CASE(atrirri, ATRIRRI);

int atriers(syncpt_int *return_code, const void *rm_token)
{
    library_lock();
    struct resource *resource = NULL;
    int32_t code = find_restarting(rm_token, &resource);
    if (code != ATR_OK)
        return unlock_and_return(return_code, code);
    if (resource->next_to_retrieve != NULL)
        return unlock_and_return(
            return_code,
            fail(ATR_RESTART_INCOMPLETE, "call Retrieve_UR_Interest until it has no more"));
    resource_end_restart(resource);
    return unlock_and_return(return_code, ATR_OK);
}
ALSO_IN_UPPER_CASE(atriers, ATRIERS);

/* Sends the manager's name, and then `log_name` unless it is NULL. The call is left open. */
static int32_t ask_about_log(struct call *call, const void *rm_token, const syncpt_bytes *log_name)
{
    int status = call_open(call);
    struct resource *resource = NULL;
    int32_t code = atr_find_resource(rm_token, &resource);
    if (code != ATR_OK || status != SYNCPT_OK)
        return code != ATR_OK ? code : atr_code_for(status);
    struct buffer *message =
        call_begin(call, log_name != NULL ? MESSAGE_SET_LOG_NAME : MESSAGE_GET_LOG_NAME);
    put_text(message, resource->manager->name);
    if (log_name != NULL)
        put_bytes(message, *log_name);
    return atr_code_for(call_run(call));
}

int atrisln(syncpt_int *return_code, const void *rm_token, const syncpt_int *logname_length,
            const void *logname)
{
    if (ANY_MISSING(logname_length, logname))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    if (*logname_length < 1 || *logname_length > LONGEST_LOG_NAME)
        return set_return_code(
            return_code,
            fail(ATR_RM_LOGNAME_LEN_INV, "a log name has 1 to %d bytes, not %d%s", LONGEST_LOG_NAME,
                 *logname_length, byte_order_hint(*logname_length, 1, LONGEST_LOG_NAME)));
    syncpt_bytes name = {logname, (size_t)*logname_length};
    for (const char *c = logname; c < (const char *)logname + name.size; c++)
        if (*c < ' ' || *c > '~')
            return set_return_code(return_code,
                                   fail(ATR_RM_LOGNAME_INV, "a log name is printable ASCII text"));
    library_lock();
    struct call call;
    int32_t code = ask_about_log(&call, rm_token, &name);
    call_close(&call);
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atrisln, ATRISLN);

int atrirln(syncpt_int *return_code, const void *rm_token,
            const syncpt_int *rm_logname_buffer_length, syncpt_int *rm_logname_length,
            void *rm_logname, syncpt_int *rrs_logname_length, void *rrs_logname)
{
    if (ANY_MISSING(rm_logname_buffer_length, rm_logname_length, rm_logname, rrs_logname_length,
                    rrs_logname))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    if (*rm_logname_buffer_length < 1)
        return set_return_code(return_code,
                               fail(ATR_RM_LOGNAME_BUF_LEN_INV, "%d is not the buffer's length",
                                    *rm_logname_buffer_length));
    library_lock();
    struct call call;
    int32_t code = ask_about_log(&call, rm_token, NULL);
    if (code == ATR_OK) {
        char identity[UUID_STR_LEN];
        uuid_unparse_upper(get_id(&call.reply.body).bytes, identity);
        field_write(rrs_logname, LONGEST_LOG_NAME, identity);
        *rrs_logname_length = UUID_STR_LEN - 1;
        syncpt_bytes name = get_bytes(&call.reply.body);
        if (!copy_what_fits(name, rm_logname, *rm_logname_buffer_length, rm_logname_length))
            code = ATR_PARTIAL_RM_LOGNAME;
        if (name.size == 0)
            code = ATR_RM_LOGNAME_NOT_SET;
    }
    call_close(&call);
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atrirln, ATRIRLN);
