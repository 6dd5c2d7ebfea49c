/* CRGGRM, CRGDRM, CRGRRMD and the CTX services. CRGSEIF is with the exits that it sets. */
#include <crgc.h>
#include <ctxc.h>

#include "base/callable.h"
#include "base/library.h"
#include "contexts/items.h"

static int32_t register_manager(const void *rm_name, void *rm_token, syncpt_int option,
                                const void *global_data)
{
    if (option != CRG_UNREG_CMRO && option != CRG_UNREG_CURRENT && option != CRG_UNREG_EOM)
        return fail(CRG_UNREGOPT_INV, "%d is not an unregister option%s", option,
                    byte_order_hint(option, 0, CRG_UNREG_EOM));
    char name[MANAGER_NAME_SIZE];
    field_read(name, rm_name, SYNCPT_MANAGER_NAME_MAX);
    struct syncpt_manager *manager;
    int status = manager_register(name, &manager);
    if (status != SYNCPT_OK)
        return status == SYNCPT_INVALID  ? CRG_RM_NAME_INV
               : status == SYNCPT_IN_USE ? CRG_RM_REGISTERED
                                         : CRG_UNEXPECTED_ERROR;
    if (option == CRG_UNREG_CURRENT && manager_end_with_this_thread(manager) != SYNCPT_OK) {
        manager_unregister(manager);
        return CRG_UNEXPECTED_ERROR;
    }
    manager->global_data = id_from(global_data);
    memcpy(rm_token, &manager->token, sizeof manager->token);
    return CRG_OK;
}

int crggrm(syncpt_int *return_code, const void *rm_name, void *rm_token,
           const syncpt_int *unregister_option, const void *global_data)
{
    if (ANY_MISSING(rm_name, rm_token, unregister_option, global_data))
        return set_return_code(return_code, CRG_UNEXPECTED_ERROR);
    library_lock();
    return unlock_and_return(return_code,
                             register_manager(rm_name, rm_token, *unregister_option, global_data));
}
ALSO_IN_UPPER_CASE(crggrm, CRGGRM);

int crgdrm(syncpt_int *return_code, const void *rm_token)
{
    library_lock();
    struct syncpt_manager *manager = manager_with_token(rm_token);
    if (manager == NULL)
        return unlock_and_return(return_code, CRG_RM_TOKEN_INV);
    return unlock_and_return(
        return_code, manager_unregister(manager) == SYNCPT_OK ? CRG_OK : CRG_RM_STATE_ERROR);
}
ALSO_IN_UPPER_CASE(crgdrm, CRGDRM);

int crgrrmd(syncpt_int *return_code, const void *rm_name, void *rm_token, void *global_data)
{
    if (ANY_MISSING(rm_name, rm_token, global_data))
        return set_return_code(return_code, CRG_UNEXPECTED_ERROR);
    char given[MANAGER_NAME_SIZE];
    char name[MANAGER_NAME_SIZE];
    field_read(given, rm_name, SYNCPT_MANAGER_NAME_MAX);
    if (manager_name_read(name, given) != SYNCPT_OK)
        return set_return_code(return_code, CRG_RM_NAME_INV);
    library_lock();
    const struct syncpt_manager *manager = manager_named(name);
    if (manager == NULL)
        return unlock_and_return(
            return_code, fail(CRG_RM_STATE_ERROR, "this process has not registered %s", name));
    memcpy(rm_token, &manager->token, sizeof manager->token);
    memcpy(global_data, &manager->global_data, sizeof manager->global_data);
    return unlock_and_return(return_code, CRG_OK);
}
ALSO_IN_UPPER_CASE(crgrrmd, CRGRRMD);

int ctxbegc(syncpt_int *return_code, const void *rm_token, void *context_token)
{
    if (ANY_MISSING(context_token))
        return set_return_code(return_code, CTX_UNEXPECTED_ERROR);
    library_lock();
    struct syncpt_manager *owner = manager_with_token(rm_token);
    return unlock_and_return(return_code, owner != NULL ? context_begin(owner, context_token)
                                                        : CTX_RM_TOKEN_INV);
}
ALSO_IN_UPPER_CASE(ctxbegc, CTXBEGC);

int ctxswch(syncpt_int *return_code, const void *context_token, void *disassociated_context_token)
{
    if (ANY_MISSING(context_token, disassociated_context_token))
        return set_return_code(return_code, CTX_UNEXPECTED_ERROR);
    library_lock();
    const struct context *before = context_if_any();
    syncpt_id left = before != NULL && before->owner != NULL ? before->token : (syncpt_id){0};
    int32_t code = context_switch(context_token);
    if (code == CTX_OK)
        memcpy(disassociated_context_token, &left, sizeof left);
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(ctxswch, CTXSWCH);

int ctxendc(syncpt_int *return_code, const void *context_token, const syncpt_int *completion_type)
{
    if (ANY_MISSING(context_token, completion_type))
        return set_return_code(return_code, CTX_UNEXPECTED_ERROR);
    syncpt_int type = *completion_type;
    if (type != CTX_NORMAL_TERMINATION && type != CTX_ABNORMAL_TERMINATION &&
        type != CTX_FORCED_END_OF_CONTEXT)
        return set_return_code(return_code,
                               fail(CTX_COMPLETION_TYPE_INV, "%d is not a completion type%s", type,
                                    byte_order_hint(type, 0, CTX_FORCED_END_OF_CONTEXT)));
    bool normal = type == CTX_NORMAL_TERMINATION;
    int outcome = SYNCPT_OK;
    library_lock();
    int32_t code = context_end(context_token,
                               normal ? SYNCPT_END_COMMITTING : SYNCPT_END_BACKING_OUT, &outcome);
    bool failed = normal && outcome != SYNCPT_OK && outcome != SYNCPT_COMMITTED_PENDING;
    return unlock_and_return(return_code, failed ? CTX_UNEXPECTED_ERROR : code);
}
ALSO_IN_UPPER_CASE(ctxendc, CTXENDC);

int ctxrcc(syncpt_int *return_code, void *context_token)
{
    return set_return_code(return_code, syncpt_context_current(context_token) == SYNCPT_OK
                                            ? CTX_OK
                                            : CTX_UNEXPECTED_ERROR);
}
ALSO_IN_UPPER_CASE(ctxrcc, CTXRCC);

static bool length_is_unusable(const syncpt_int *length, const void *data)
{
    if (ANY_MISSING(length))
        return true;
    if (*length < 0)
        fail(SYNCPT_INVALID, "the length %d is negative", *length);
    return *length < 0 || (*length > 0 && ANY_MISSING(data));
}

int ctxsdta(syncpt_int *return_code, const void *context_token, const void *key,
            const syncpt_int *data_length, const void *data)
{
    if (ANY_MISSING(context_token, key) || length_is_unusable(data_length, data))
        return set_return_code(return_code, CTX_UNEXPECTED_ERROR);
    library_lock();
    struct context *context;
    int32_t code = context_find(context_token, &context);
    if (code == CTX_OK &&
        context_put_item(context, key, syncpt_view(data, (size_t)*data_length)) != SYNCPT_OK)
        code = CTX_UNEXPECTED_ERROR;
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(ctxsdta, CTXSDTA);

int ctxrdta(syncpt_int *return_code, const void *context_token, const void *key,
            const syncpt_int *buffer_length, syncpt_int *data_length, void *buffer)
{
    if (ANY_MISSING(context_token, key, data_length) || length_is_unusable(buffer_length, buffer))
        return set_return_code(return_code, CTX_UNEXPECTED_ERROR);
    library_lock();
    struct context *context;
    int32_t code = context_find(context_token, &context);
    if (code == CTX_OK &&
        !copy_what_fits(context_item(context, key), buffer, *buffer_length, data_length))
        code = CTX_PARTIAL_DATA;
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(ctxrdta, CTXRDTA);
