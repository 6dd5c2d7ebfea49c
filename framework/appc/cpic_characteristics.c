/* The CPI-C calls that set and extract a conversation's characteristics. */
#include <atbcmc.h>

#include "base/library.h"
#include "framework/appc/perform.h"
#include "framework/appc/protected.h"

/* A Set call changes a copy, which takes effect unless the call is refused. */
struct change {
    struct invocation call;
    struct conversation *conversation;
    struct route route;
    struct characteristics set;
};

/* Takes the lock. */
static struct change change_begin(const char *service, const void *conversation_id, enum input when)
{
    struct change change = {.call = invocation_on(service, conversation_id, (int)when)};
    library_lock();
    change.conversation = invocation_conversation(&change.call);
    if (change.conversation == NULL)
        return change;
    change.route = change.conversation->route;
    change.set = change.conversation->characteristics;
    if (change.conversation->state == CM_INITIALIZE_STATE)
        perform_check_idle(change.conversation, &change.call);
    verb_check_state(&change.call.verb, change.conversation->state, when);
    return change;
}

static int change_end(struct change *change, syncpt_int *return_code)
{
    if (change->conversation != NULL && change->call.verb.code == CM_OK) {
        if (change->call.verb.call == CALL_SET_BEFORE_ALLOCATE)
            conversation_plan(change->conversation, &change->route);
        change->conversation->characteristics = change->set;
    }
    return invocation_return(&change->call, change->conversation, return_code);
}

static void refuse_if(struct change *change, bool conflicts, int32_t reason)
{
    if (conflicts)
        verb_refuse(&change->call.verb, CM_PROGRAM_PARAMETER_CHECK, reason, "not allowed: %s",
                    error_reason_text(reason));
}

static bool ends_without_commit(int32_t deallocate_type)
{
    return deallocate_type == CM_DEALLOCATE_FLUSH || deallocate_type == CM_DEALLOCATE_CONFIRM;
}

int cmsct(const void *conversation_id, const syncpt_int *conversation_type, syncpt_int *return_code)
{
    struct change change = change_begin("CMSCT", conversation_id, CALL_SET_BEFORE_ALLOCATE);
    change.route.type =
        invocation_take(&change.call, &conversation_type_parameter, conversation_type);
    bool is_mapped = change.route.type == CM_MAPPED_CONVERSATION;
    refuse_if(&change, is_mapped && change.set.fill == CM_FILL_BUFFER, ATB_REASON_MAPPED_WITH_FILL);
    refuse_if(&change, is_mapped && change.set.has_log_data, ATB_REASON_MAPPED_WITH_LOG_DATA);
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsct, CMSCT);

int cmssl(const void *conversation_id, const syncpt_int *sync_level, syncpt_int *return_code)
{
    struct change change = change_begin("CMSSL", conversation_id, CALL_SET_BEFORE_ALLOCATE);
    int32_t level = invocation_take(&change.call, &sync_level_parameter, sync_level);
    bool confirms = change.set.send_type == CM_SEND_AND_CONFIRM ||
                    change.set.prepare_type == CM_PREP_TO_RECEIVE_CONFIRM ||
                    change.set.deallocate_type == CM_DEALLOCATE_CONFIRM;
    refuse_if(&change, level == CM_NONE && confirms, ATB_REASON_NONE_WITH_CONFIRM);
    refuse_if(&change, level == CM_SYNC_POINT && ends_without_commit(change.set.deallocate_type),
              ATB_REASON_SYNCPT_WITH_FLUSH);
    change.route.sync_level = level;
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmssl, CMSSL);

int cmsrc(const void *conversation_id, const syncpt_int *return_control, syncpt_int *return_code)
{
    static const struct parameter parameter = {"Return_control", ATB_REASON_RETURN_CONTROL,
                                               .most = CM_IMMEDIATE};
    struct change change = change_begin("CMSRC", conversation_id, CALL_SET_BEFORE_ALLOCATE);
    change.set.return_control = invocation_take(&change.call, &parameter, return_control);
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsrc, CMSRC);

/* `name` has room for the longest that the parameter allows. */
static void take_name(struct change *change, char *name, const void *field,
                      const struct parameter *parameter, const syncpt_int *length)
{
    int32_t width = invocation_take(&change->call, parameter, length);
    name[0] = '\0';
    if (width > 0 && INVOCATION_NEEDS(&change->call, field))
        field_read(name, field, (size_t)width);
}

int cmsmn(const void *conversation_id, const void *mode_name, const syncpt_int *length,
          syncpt_int *return_code)
{
    static const struct parameter parameter = {"Mode_name_length", ATB_REASON_MODE_NAME_LENGTH,
                                               .most = CM_MN_SIZE};
    struct change change = change_begin("CMSMN", conversation_id, CALL_SET_BEFORE_ALLOCATE);
    take_name(&change, change.route.mode, mode_name, &parameter, length);
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsmn, CMSMN);

int cmspln(const void *conversation_id, const void *partner_lu_name, const syncpt_int *length,
           syncpt_int *return_code)
{
    static const struct parameter parameter = {
        "Partner_LU_name_length", ATB_REASON_PARTNER_LU_LENGTH, .least = 1, .most = CM_PLN_SIZE};
    struct change change = change_begin("CMSPLN", conversation_id, CALL_SET_BEFORE_ALLOCATE);
    take_name(&change, change.route.partner_lu, partner_lu_name, &parameter, length);
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmspln, CMSPLN);

int cmstpn(const void *conversation_id, const void *tp_name, const syncpt_int *length,
           syncpt_int *return_code)
{
    static const struct parameter parameter = {"TP_name_length", ATB_REASON_TP_NAME, .least = 1,
                                               .most = CM_TPN_SIZE};
    struct change change = change_begin("CMSTPN", conversation_id, CALL_SET_BEFORE_ALLOCATE);
    take_name(&change, change.route.tp_name, tp_name, &parameter, length);
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmstpn, CMSTPN);

int cmsdt(const void *conversation_id, const syncpt_int *deallocate_type, syncpt_int *return_code)
{
    struct change change = change_begin("CMSDT", conversation_id, CALL_INQUIRE);
    int32_t type = invocation_take(&change.call, &deallocate_type_parameter, deallocate_type);
    refuse_if(&change, type == CM_DEALLOCATE_CONFIRM && change.route.sync_level == CM_NONE,
              ATB_REASON_DEALLOCATE_CONFIRM);
    refuse_if(&change, ends_without_commit(type) && change.route.sync_level == CM_SYNC_POINT,
              ATB_REASON_DEALLOCATE_PROTECTED);
    change.set.deallocate_type = type;
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsdt, CMSDT);

int cmsptr(const void *conversation_id, const syncpt_int *prepare_to_receive_type,
           syncpt_int *return_code)
{
    struct change change = change_begin("CMSPTR", conversation_id, CALL_INQUIRE);
    int32_t type = invocation_take(&change.call, &prepare_type_parameter, prepare_to_receive_type);
    refuse_if(&change, type == CM_PREP_TO_RECEIVE_CONFIRM && change.route.sync_level == CM_NONE,
              ATB_REASON_PREPARE_CONFIRM);
    change.set.prepare_type = type;
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsptr, CMSPTR);

int cmsst(const void *conversation_id, const syncpt_int *send_type, syncpt_int *return_code)
{
    struct change change = change_begin("CMSST", conversation_id, CALL_INQUIRE);
    int32_t type = invocation_take(&change.call, &send_type_parameter, send_type);
    refuse_if(&change, type == CM_SEND_AND_CONFIRM && change.route.sync_level == CM_NONE,
              ATB_REASON_SEND_CONFIRM);
    change.set.send_type = type;
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsst, CMSST);

int cmsrt(const void *conversation_id, const syncpt_int *receive_type, syncpt_int *return_code)
{
    struct change change = change_begin("CMSRT", conversation_id, CALL_INQUIRE);
    change.set.receive_type = invocation_take(&change.call, &receive_type_parameter, receive_type);
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsrt, CMSRT);

int cmsed(const void *conversation_id, const syncpt_int *error_direction, syncpt_int *return_code)
{
    struct change change = change_begin("CMSED", conversation_id, CALL_INQUIRE);
    change.set.error_direction =
        invocation_take(&change.call, &error_direction_parameter, error_direction);
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsed, CMSED);

int cmsf(const void *conversation_id, const syncpt_int *fill, syncpt_int *return_code)
{
    struct change change = change_begin("CMSF", conversation_id, CALL_INQUIRE);
    change.set.fill = invocation_take(&change.call, &fill_parameter, fill);
    refuse_if(&change, change.route.type == CM_MAPPED_CONVERSATION, ATB_REASON_FILL_ON_MAPPED);
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsf, CMSF);

/* As under APPC/MVS, the data itself goes nowhere. */
int cmsld(const void *conversation_id, const void *log_data, const syncpt_int *length,
          syncpt_int *return_code)
{
    static const struct parameter parameter = {"Log_data_length", ATB_REASON_LOG_DATA_LENGTH,
                                               .most = CM_LD_SIZE};
    (void)log_data;
    struct change change = change_begin("CMSLD", conversation_id, CALL_INQUIRE);
    change.set.has_log_data = invocation_take(&change.call, &parameter, length) > 0;
    refuse_if(&change, change.route.type == CM_MAPPED_CONVERSATION, ATB_REASON_LOG_DATA_ON_MAPPED);
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmsld, CMSLD);

/* ---- Extracting, which is a change that changes nothing ---- */

static int give_number(struct change *change, int32_t number, syncpt_int *result,
                       syncpt_int *return_code)
{
    if (INVOCATION_NEEDS(&change->call, result))
        *result = number;
    return change_end(change, return_code);
}

static int give_name(struct change *change, const char *name, void *field, syncpt_int *length,
                     syncpt_int *return_code)
{
    if (INVOCATION_NEEDS(&change->call, field, length))
        copy_what_fits(syncpt_text(name), field, INT32_MAX, length);
    return change_end(change, return_code);
}

int cmecs(const void *conversation_id, syncpt_int *conversation_state, syncpt_int *return_code)
{
    struct change change = change_begin("CMECS", conversation_id, CALL_INQUIRE);
    if (change.conversation != NULL && INVOCATION_NEEDS(&change.call, conversation_state)) {
        *conversation_state = change.conversation->state;
        protected_needs_backout(change.conversation, &change.call.verb, CM_TAKE_BACKOUT);
    }
    return change_end(&change, return_code);
}
ALSO_IN_UPPER_CASE(cmecs, CMECS);

int cmect(const void *conversation_id, syncpt_int *conversation_type, syncpt_int *return_code)
{
    struct change change = change_begin("CMECT", conversation_id, CALL_INQUIRE);
    return give_number(&change, change.route.type, conversation_type, return_code);
}
ALSO_IN_UPPER_CASE(cmect, CMECT);

int cmesl(const void *conversation_id, syncpt_int *sync_level, syncpt_int *return_code)
{
    struct change change = change_begin("CMESL", conversation_id, CALL_INQUIRE);
    return give_number(&change, change.route.sync_level, sync_level, return_code);
}
ALSO_IN_UPPER_CASE(cmesl, CMESL);

int cmemn(const void *conversation_id, void *mode_name, syncpt_int *length, syncpt_int *return_code)
{
    struct change change = change_begin("CMEMN", conversation_id, CALL_INQUIRE);
    return give_name(&change, change.route.mode, mode_name, length, return_code);
}
ALSO_IN_UPPER_CASE(cmemn, CMEMN);

int cmepln(const void *conversation_id, void *partner_lu_name, syncpt_int *length,
           syncpt_int *return_code)
{
    struct change change = change_begin("CMEPLN", conversation_id, CALL_INQUIRE);
    const char *name = change.route.partner_lu;
    return give_name(&change, name[0] != '\0' ? name : " ", partner_lu_name, length, return_code);
}
ALSO_IN_UPPER_CASE(cmepln, CMEPLN);
