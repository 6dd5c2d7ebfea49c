/* The SRR and ATR services that commit, back out and express interest. */
#include "rrs/callable.h"

#include "base/callable.h"
#include "base/library.h"

int32_t atr_code_for(int status)
{
    static const int32_t codes[] = {
        [SYNCPT_WRONG_STATE] = ATR_UR_STATE_ERROR,
        [SYNCPT_OVER_LIMIT] = ATR_MAX_UR_LOG_DATA_EXCEEDED,
        [SYNCPT_NO_NODE] = ATR_NOT_AVAILABLE,
        [SYNCPT_MUST_BACK_OUT] = ATR_UR_STATE_ERROR,
        [SYNCPT_COMMITTED_PENDING] = ATR_COMMITTED_OUTCOME_PENDING,
        [SYNCPT_COMMITTED_MIXED] = ATR_COMMITTED_OUTCOME_MIXED,
        [SYNCPT_BACKED_OUT] = ATR_BACKED_OUT,
        [SYNCPT_BACKED_OUT_PENDING] = ATR_BACKED_OUT_OUTCOME_PENDING,
        [SYNCPT_BACKED_OUT_MIXED] = ATR_BACKED_OUT_OUTCOME_MIXED,
        [SYNCPT_OUTCOME_UNKNOWN] = ATR_WAS_NOT_AVAILABLE,
    };
    return status == SYNCPT_OK ? ATR_OK : codes[status] != 0 ? codes[status] : ATR_UNEXPECTED_ERROR;
}

int atrcmit(syncpt_int *return_code)
{
    int outcome = syncpt_commit();
    bool not_ready = outcome == SYNCPT_WRONG_STATE && exits_running_here == 0;
    return set_return_code(return_code,
                           not_ready ? ATR_PROGRAM_STATE_CHECK : atr_code_for(outcome));
}
ALSO_IN_UPPER_CASE(atrcmit, ATRCMIT);

int atrback(syncpt_int *return_code)
{
    return set_return_code(return_code, atr_code_for(syncpt_backout(NULL)));
}
ALSO_IN_UPPER_CASE(atrback, ATRBACK);

int srrcmit(syncpt_int *return_code)
{
    return atrcmit(return_code);
}
ALSO_IN_UPPER_CASE(srrcmit, SRRCMIT);

int srrback(syncpt_int *return_code)
{
    return atrback(return_code);
}
ALSO_IN_UPPER_CASE(srrback, SRRBACK);

int32_t atr_find_resource(const void *rm_token, struct resource **resource)
{
    const struct syncpt_manager *manager = manager_with_token(rm_token);
    if (manager == NULL || !manager->is_registered)
        return ATR_RM_TOKEN_INV;
    if (!has_callable_exits(manager)) {
        fail(SYNCPT_WRONG_STATE, "%s must first call Set_Exit_Information for ATR.EXITMGR.IBM",
             manager->name);
        return ATR_RM_STATE_ERROR;
    }
    if (manager->resource->has_exits_unset) {
        fail(SYNCPT_WRONG_STATE, "the exits of %s were unset: set them and restart again",
             manager->name);
        return ATR_RM_EXITS_UNSET;
    }
    *resource = manager->resource;
    return ATR_OK;
}

static int32_t check_data(syncpt_int length, const void *data)
{
    if (length < 0 || length > LARGEST_CALLABLE_DATA || (length > 0 && data == NULL))
        return fail(ATR_PERSISTENT_DATA_LEN_INV, "persistent data has 0 to %d bytes, not %d%s",
                    LARGEST_CALLABLE_DATA, length,
                    byte_order_hint(length, 0, LARGEST_CALLABLE_DATA));
    return ATR_OK;
}

struct expression {
    syncpt_int multiple, type, failure_action, protocol, data_length;
    const void *data;
    syncpt_id nonpersistent_data;
};

static int32_t check_expression(const struct expression *expression)
{
    bool is_protected = expression->type == ATR_PROTECTED;
    if (expression->multiple != ATR_UNCONDITIONAL && expression->multiple != ATR_CONDITIONAL)
        return fail(ATR_MULTIPLE_INTEREST_OPTION_INV, "%d is not a multiple interest option",
                    expression->multiple);
    if (!is_protected && expression->type != ATR_UNPROTECTED)
        return fail(ATR_INTEREST_TYPE_INV, "%d is not an interest type%s", expression->type,
                    byte_order_hint(expression->type, 0, ATR_PROTECTED));
    if (expression->failure_action != ATR_FAIL_STANDARD &&
        expression->failure_action != ATR_FAIL_FORGET)
        return fail(ATR_FAILURE_ACTION_INV, "failure action %d is not offered",
                    expression->failure_action);
    if (expression->failure_action == ATR_FAIL_FORGET && is_protected)
        return fail(ATR_FAILURE_ACTION_INCORRECT,
                    "a protected interest cannot be forgotten on failure");
    if (expression->protocol != ATR_PRESUMED_ABORT && expression->protocol != ATR_PRESUMED_NOTHING)
        return fail(ATR_TWO_PHASE_PROTOCOL_INV, "%d is not a two-phase protocol",
                    expression->protocol);
    if (expression->protocol == ATR_PRESUMED_NOTHING && is_protected)
        return fail(ATR_PRESUMED_NOTHING_INVALID,
                    "presumed nothing is not offered: use ATR_PRESUMED_ABORT");
    int32_t code = check_data(expression->data_length, expression->data);
    if (code == ATR_OK && expression->data_length > 0 && !is_protected)
        return fail(ATR_PERSISTENT_DATA_NOT_ALLOWED,
                    "an unprotected interest has no persistent data");
    return code;
}

static int32_t add_interest(struct syncpt_manager *manager, struct work *work,
                            const struct expression *expression, struct syncpt_interest **added)
{
    int status = interest_express(manager, work, added);
    if (status != SYNCPT_OK)
        return atr_code_for(status);
    struct syncpt_interest *interest = *added;
    interest->is_protected = expression->type == ATR_PROTECTED;
    interest->is_dispensable = expression->failure_action == ATR_FAIL_FORGET;
    callable_state(interest)->nonpersistent_data = expression->nonpersistent_data;
    status = interest_give_token(interest);
    if (status == SYNCPT_OK && expression->data_length > 0)
        status = interest_set_data(interest,
                                   syncpt_view(expression->data, (size_t)expression->data_length));
    if (status == SYNCPT_OK)
        return ATR_OK;
    interest_leave_unit(interest);
    *added = NULL;
    return atr_code_for(status);
}

static int32_t express(const void *rm_token, const void *context_token,
                       const struct expression *expression, struct context **context,
                       struct syncpt_interest **interest)
{
    int connected = session_connect();
    struct resource *resource = NULL;
    int32_t code = atr_find_resource(rm_token, &resource);
    if (code != ATR_OK)
        return code;
    if (resource_check_running(resource->manager) != SYNCPT_OK)
        return ATR_RM_STATE_ERROR;
    code = check_expression(expression);
    if (code == ATR_OK)
        code = context_find(context_token, context);
    if (code != ATR_OK || connected != SYNCPT_OK)
        return code != ATR_OK ? code : atr_code_for(connected);
    struct work *work = work_of(*context);
    if (work == NULL)
        return ATR_UNEXPECTED_ERROR;
    if (expression->multiple == ATR_CONDITIONAL &&
        (*interest = interest_find(&work->unit, resource->manager)) != NULL)
        return ATR_RM_ALREADY_HAS_INTEREST;
    return add_interest(resource->manager, work, expression, interest);
}

int atreint(syncpt_int *return_code, const void *rm_token, const void *context_token, void *uri,
            void *current_context_token, void *urid, const syncpt_int *multiple_interest_option,
            const syncpt_int *interest_type, const syncpt_int *failure_action,
            const syncpt_int *two_phase_protocol, const void *nonpersistent_data,
            void *current_nonpersistent_data, const syncpt_int *persistent_data_length,
            const void *persistent_data)
{
    if (ANY_MISSING(context_token, uri, current_context_token, urid, multiple_interest_option,
                    interest_type, failure_action, two_phase_protocol, nonpersistent_data,
                    current_nonpersistent_data, persistent_data_length))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    struct expression expression = {
        *multiple_interest_option,  *interest_type,          *failure_action,
        *two_phase_protocol,        *persistent_data_length, persistent_data,
        id_from(nonpersistent_data)};
    struct context *context = NULL;
    struct syncpt_interest *interest = NULL;
    library_lock();
    int32_t code = express(rm_token, context_token, &expression, &context, &interest);
    if (interest != NULL) {
        const struct callable_interest *state = callable_state(interest);
        memcpy(uri, &interest->token, sizeof(syncpt_id));
        memcpy(current_context_token, &context->token, sizeof(syncpt_id));
        memcpy(urid, &interest->unit_id, sizeof(syncpt_id));
        memcpy(current_nonpersistent_data, &state->nonpersistent_data, sizeof(syncpt_id));
    }
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atreint, ATREINT);

static int32_t set_data(const void *uri, syncpt_int length, const void *data)
{
    struct syncpt_interest *interest = interest_with_token(uri);
    if (interest == NULL)
        return ATR_URI_TOKEN_INV;
    if (resource_check_running(interest->manager) != SYNCPT_OK)
        return ATR_RM_STATE_ERROR;
    if (!interest->is_protected)
        return fail(ATR_NOT_PROTECTED_INTEREST, "an unprotected interest has no persistent data");
    int32_t code = check_data(length, data);
    return code == ATR_OK
               ? atr_code_for(interest_set_data(interest, syncpt_view(data, (size_t)length)))
               : code;
}

int atrspid(syncpt_int *return_code, const void *uri, const syncpt_int *persistent_data_length,
            const void *persistent_data)
{
    if (ANY_MISSING(persistent_data_length))
        return set_return_code(return_code, ATR_UNEXPECTED_ERROR);
    library_lock();
    return unlock_and_return(return_code, set_data(uri, *persistent_data_length, persistent_data));
}
ALSO_IN_UPPER_CASE(atrspid, ATRSPID);
