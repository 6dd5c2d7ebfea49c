/* The ATB services that describe a conversation or the program, and Set_Syncpt_Options. */
#include <atbpbc.h>
#include <stdio.h>

#include "base/library.h"
#include "framework/appc/identity.h"
#include "framework/appc/protected.h"

enum { USER_TOKEN_SIZE = 80 };

int atbgett(const void *conversation_id, syncpt_int *conversation_type, syncpt_int *return_code)
{
    struct invocation call = invocation_on("ATBGETT", conversation_id, CALL_INQUIRE);
    library_lock();
    struct conversation *conversation = invocation_conversation(&call);
    if (conversation != NULL && INVOCATION_NEEDS(&call, conversation_type))
        *conversation_type = conversation->route.type;
    return invocation_return(&call, conversation, return_code);
}
ALSO_IN_UPPER_CASE(atbgett, ATBGETT);

static int get_attributes(const char *service, SYNCPT_ATTRIBUTES_PARAMETERS, syncpt_int *timeout_s,
                          syncpt_int *return_code)
{
    struct invocation call = invocation_on(service, conversation_id, CALL_INQUIRE);
    library_lock();
    struct conversation *conversation = invocation_conversation(&call);
    if (conversation == NULL ||
        !INVOCATION_NEEDS(&call, partner_lu_name, mode_name, sync_level, conversation_correlator,
                          luw_id, tp_name_length, tp_name, local_lu_name, conversation_type,
                          user_id, profile, user_token, conversation_state, timeout_s))
        return invocation_return(&call, conversation, return_code);
    const struct route *route = &conversation->route;
    bool is_inbound = conversation->is_inbound;
    field_write(partner_lu_name, PARTNER_LU_SIZE - 1, route->partner_lu);
    field_write(mode_name, NAME_SIZE - 1, route->mode);
    field_write(local_lu_name, NAME_SIZE - 1, route->local_lu);
    field_write(user_id, CREDENTIAL_SIZE - 1, is_inbound ? route->user : "");
    field_write(profile, CREDENTIAL_SIZE - 1, is_inbound ? route->profile : "");
    copy_what_fits(syncpt_text(is_inbound ? route->tp_name : ""), tp_name, TP_NAME_SIZE - 1,
                   tp_name_length);
    memcpy(conversation_correlator, route->correlator, sizeof route->correlator);
    memcpy(luw_id, route->luwid, sizeof route->luwid);
    memset(user_token, is_inbound ? 0 : ' ', USER_TOKEN_SIZE);
    *sync_level = route->sync_level;
    *conversation_type = route->type;
    *conversation_state = conversation->state;
    *timeout_s = (syncpt_int)conversation->timeout_s;
    protected_needs_backout(conversation, &call.verb, ATB_TAKE_BACKOUT);
    return invocation_return(&call, conversation, return_code);
}

#define ATTRIBUTES_ARGUMENTS                                                                       \
    conversation_id, partner_lu_name, mode_name, sync_level, conversation_correlator, luw_id,      \
        tp_name_length, tp_name, local_lu_name, conversation_type, user_id, profile, user_token,   \
        conversation_state

int atbgta2(SYNCPT_ATTRIBUTES_PARAMETERS, syncpt_int *return_code)
{
    return get_attributes("ATBGTA2", ATTRIBUTES_ARGUMENTS, &(syncpt_int){0}, return_code);
}
ALSO_IN_UPPER_CASE(atbgta2, ATBGTA2);

int atbgta6(SYNCPT_ATTRIBUTES_PARAMETERS, syncpt_int *total_timeout_value, syncpt_int *return_code)
{
    return get_attributes("ATBGTA6", ATTRIBUTES_ARGUMENTS, total_timeout_value, return_code);
}
ALSO_IN_UPPER_CASE(atbgta6, ATBGTA6);

static void write_own_lu(void *field, const struct identity *identity)
{
    const char *lu =
        process_totals.local_lu[0] != '\0' ? process_totals.local_lu : identity->default_lu;
    char qualified[PARTNER_LU_SIZE] = "";
    if (lu[0] != '\0')
        snprintf(qualified, sizeof qualified, "%s.%s", identity->network, lu);
    field_write(field, PARTNER_LU_SIZE - 1, qualified);
}

int atbgtp4(syncpt_int *own_tp_name_length, void *own_tp_name, void *own_lu_name, void *user_id,
            void *profile, void *luw_id, syncpt_int *vote_read_only_permitted,
            syncpt_int *wait_for_outcome, syncpt_int *action_if_problems, syncpt_int *return_code)
{
    if (ANY_MISSING(own_tp_name_length, own_tp_name, own_lu_name, user_id, profile, luw_id,
                    vote_read_only_permitted, wait_for_outcome, action_if_problems))
        return set_return_code(return_code, ATB_PROGRAM_PARAMETER_CHECK);
    library_lock();
    if (!identity_is_a_tp())
        return unlock_and_return(return_code,
                                 fail(ATB_PROGRAM_STATE_CHECK, "call Allocate, CMINIT or "
                                                               "Register_For_Allocates first"));
    struct identity identity;
    if (identity_ask(&identity) != SYNCPT_OK)
        return unlock_and_return(return_code, ATB_PRODUCT_SPECIFIC_ERROR);
    copy_what_fits(syncpt_text(identity.tp_name), own_tp_name, TP_NAME_SIZE - 1,
                   own_tp_name_length);
    write_own_lu(own_lu_name, &identity);
    field_write(user_id, CREDENTIAL_SIZE - 1, identity.user);
    field_write(profile, CREDENTIAL_SIZE - 1, identity.profile);
    memcpy(luw_id, process_totals.luwid, sizeof process_totals.luwid);
    *vote_read_only_permitted = syncpoint_options.may_vote_read_only ? ATB_YES : ATB_NO;
    *wait_for_outcome = syncpoint_options.waits_for_outcome ? ATB_YES : ATB_NO;
    *action_if_problems = syncpoint_options.commits_if_problems ? ATB_COMMIT : ATB_BACKOUT;
    return unlock_and_return(return_code, ATB_OK);
}
ALSO_IN_UPPER_CASE(atbgtp4, ATBGTP4);

int atbgetp(syncpt_int *own_tp_name_length, void *own_tp_name, void *own_lu_name, void *user_id,
            void *profile, void *luw_id, syncpt_int *return_code)
{
    syncpt_int unwanted;
    return atbgtp4(own_tp_name_length, own_tp_name, own_lu_name, user_id, profile, luw_id,
                   &unwanted, &unwanted, &unwanted, return_code);
}
ALSO_IN_UPPER_CASE(atbgetp, ATBGETP);

static int refuse_options(int32_t code, int32_t reason, const char *hint, syncpt_int *reason_code,
                          syncpt_int *return_code)
{
    set_return_code(reason_code, reason);
    return unlock_and_return(return_code, fail(code, "%s%s", option_reason_text(reason), hint));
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
            return refuse_options(
                ATB_PROGRAM_PARAMETER_CHECK, settings[i].reason_if_invalid,
                settings[i].value != NULL ? byte_order_hint(*settings[i].value, 0, ATB_YES) : "",
                reason_code, return_code);
    if (!identity_is_a_tp())
        return refuse_options(ATB_PROGRAM_STATE_CHECK, ATB_NO_ACTIVE_TP, "", reason_code,
                              return_code);
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (*settings[i].value != ATB_NO_CHANGE)
            *settings[i].option = *settings[i].value == settings[i].means_true;
    set_return_code(reason_code, 0);
    return unlock_and_return(return_code, ATB_OK);
}
ALSO_IN_UPPER_CASE(atbsso4, ATBSSO4);
