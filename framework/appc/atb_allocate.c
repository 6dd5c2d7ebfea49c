/* The four versions of Allocate, and Get_Conversation. */
#include <atbpbc.h>

#include "base/library.h"
#include "framework/appc/allocate.h"
#include "framework/appc/scheduling/scheduled.h"

/* The parameters that every version has, and then those that later ones added. */
struct arguments {
    const syncpt_int *conversation_type;
    const void *sym_dest_name, *partner_lu_name, *mode_name;
    const syncpt_int *tp_name_length;
    const void *tp_name;
    const syncpt_int *return_control, *sync_level, *security_type;
    const void *user_id, *password, *profile, *user_token;
    void *conversation_id;
    const void *notify_type, *tp_id;
    const void *local_lu_name;
    const syncpt_int *minutes, *seconds;
};

#define ARGUMENTS_WITH(local_lu_name, minutes, seconds)                                            \
    (&(struct arguments){conversation_type, sym_dest_name, partner_lu_name, mode_name,             \
                         tp_name_length, tp_name, return_control, sync_level, security_type,       \
                         user_id, password, profile, user_token, conversation_id, notify_type,     \
                         tp_id, local_lu_name, minutes, seconds})

static const syncpt_int zero = 0;

static void read_credential(char text[CREDENTIAL_SIZE], const void *field)
{
    field_read(text, field != NULL ? field : "", CREDENTIAL_SIZE - 1);
}

static void take_security(struct invocation *call, const struct arguments *given,
                          struct allocation *allocation)
{
    allocation->security = invocation_take(call, &security_type_parameter, given->security_type);
    allocation->tp_id = given->tp_id != NULL ? load_big_endian(given->tp_id, TP_ID_SIZE) : 0;
    if (allocation->security == ATB_SECURITY_SAME && given->user_token != NULL &&
        *(const char *)given->user_token != 0)
        verb_refuse(&call->verb, ATB_PROGRAM_PARAMETER_CHECK, ATB_REASON_USER_TOKEN,
                    "user tokens are not offered, so the first byte must be 0");
    if (allocation->security != ATB_SECURITY_PROGRAM)
        return;
    read_credential(allocation->user, given->user_id);
    read_credential(allocation->password, given->password);
    read_credential(allocation->profile, given->profile);
    /* The node says whether this program may leave the password out. */
    if (allocation->user[0] == '\0')
        verb_refuse(&call->verb, ATB_PROGRAM_PARAMETER_CHECK, ATB_REASON_NO_PASSWORD,
                    "Security_pgm needs a user ID and a password");
}

static void take_names(struct invocation *call, const struct arguments *given,
                       struct allocation *allocation)
{
    static const struct parameter tp_name_length = {"TP_name_length", ATB_REASON_TP_NAME,
                                                    .most = TP_NAME_SIZE - 1};
    if (!INVOCATION_NEEDS(call, given->sym_dest_name, given->partner_lu_name, given->mode_name,
                          given->tp_name_length, given->local_lu_name, given->conversation_id))
        return;
    struct route *route = &allocation->route;
    field_read(allocation->destination, given->sym_dest_name, NAME_SIZE - 1);
    field_read(route->partner_lu, given->partner_lu_name, PARTNER_LU_SIZE - 1);
    field_read(route->mode, given->mode_name, NAME_SIZE - 1);
    field_read(route->local_lu, given->local_lu_name, NAME_SIZE - 1);
    int32_t length = invocation_take(call, &tp_name_length, given->tp_name_length);
    if (call->verb.code != ATB_OK)
        call->verb.code = ATB_PARAMETER_ERROR;
    else if (length > 0 && INVOCATION_NEEDS(call, given->tp_name))
        field_read(route->tp_name, given->tp_name, (size_t)length);
}

static int allocate_as(const char *service, const struct arguments *given, syncpt_int *return_code)
{
    struct invocation call = {.service = service, .verb.call = CALL_ALLOCATE};
    struct allocation allocation = {0};
    struct allocate_options options = {0};
    take_names(&call, given, &allocation);
    allocation.route.type =
        invocation_take(&call, &conversation_type_parameter, given->conversation_type);
    allocation.route.sync_level = invocation_take(&call, &sync_level_parameter, given->sync_level);
    options.return_control =
        invocation_take(&call, &return_control_parameter, given->return_control);
    take_security(&call, given, &allocation);
    if (given->minutes != &zero)
        options.timeout_s = invocation_take_timeout_s(&call, given->minutes, given->seconds);
    invocation_take_notify_type(&call, given->notify_type);
    library_lock();
    int32_t code = allocate_new(&call, &allocation, options, given->conversation_id);
    explicit_bzero(allocation.password, sizeof allocation.password);
    return unlock_and_return(return_code, code);
}

int atballc(SYNCPT_ALLOCATE_PARAMETERS, syncpt_int *return_code)
{
    return allocate_as("ATBALLC", ARGUMENTS_WITH("", &zero, &zero), return_code);
}
ALSO_IN_UPPER_CASE(atballc, ATBALLC);

int atbalc2(SYNCPT_ALLOCATE_PARAMETERS, const void *local_lu_name, syncpt_int *return_code)
{
    return allocate_as("ATBALC2", ARGUMENTS_WITH(local_lu_name, &zero, &zero), return_code);
}
ALSO_IN_UPPER_CASE(atbalc2, ATBALC2);

int atbalc5(SYNCPT_ALLOCATE_PARAMETERS, const void *local_lu_name, const syncpt_int *minutes,
            syncpt_int *return_code)
{
    return allocate_as("ATBALC5", ARGUMENTS_WITH(local_lu_name, minutes, &zero), return_code);
}
ALSO_IN_UPPER_CASE(atbalc5, ATBALC5);

int atbalc6(SYNCPT_ALLOCATE_PARAMETERS, const void *local_lu_name, const syncpt_int *minutes,
            const syncpt_int *seconds, syncpt_int *return_code)
{
    return allocate_as("ATBALC6", ARGUMENTS_WITH(local_lu_name, minutes, seconds), return_code);
}
ALSO_IN_UPPER_CASE(atbalc6, ATBALC6);

int atbgetc(void *conversation_id, syncpt_int *conversation_type, void *partner_lu_name,
            void *mode_name, syncpt_int *sync_level, void *conversation_correlator,
            syncpt_int *return_code)
{
    struct invocation call = {.service = "ATBGETC", .verb.call = CALL_ACCEPT};
    struct route route;
    invocation_has(&call, !ANY_MISSING(conversation_type, partner_lu_name, mode_name, sync_level,
                                       conversation_correlator));
    library_lock();
    int32_t code = scheduled_accept(&call, conversation_id, &route);
    if (code == ATB_OK) {
        *conversation_type = route.type;
        *sync_level = route.sync_level;
        field_write(partner_lu_name, PARTNER_LU_SIZE - 1, route.partner_lu);
        field_write(mode_name, NAME_SIZE - 1, route.mode);
        memcpy(conversation_correlator, route.correlator, sizeof route.correlator);
    }
    return unlock_and_return(return_code, code);
}
ALSO_IN_UPPER_CASE(atbgetc, ATBGETC);
