#include "framework/appc/invocation.h"

#include "base/library.h"
#include "framework/appc/conversation.h"
#include "framework/appc/failures.h"
#include "framework/appc/notify.h"
#include "framework/appc/trace/tracing.h"

struct invocation invocation_on(const char *service, const void *conversation_id, int call)
{
    struct invocation invocation = {.service = service, .verb.call = call};
    if (INVOCATION_NEEDS(&invocation, conversation_id))
        memcpy(&invocation.id, conversation_id, sizeof invocation.id);
    return invocation;
}

static void refuse_as_said(struct invocation *call, int32_t reason)
{
    verb_refuse(&call->verb, ATB_PROGRAM_PARAMETER_CHECK, reason, "%s", syncpt_error());
}

bool invocation_has(struct invocation *call, bool has_all)
{
    if (!has_all)
        refuse_as_said(call, ATB_REASON_INTERNAL);
    return has_all;
}

static void refuse_value(struct verb *verb, const struct parameter *parameter, int32_t value)
{
    int32_t swapped = (int32_t)__builtin_bswap32((uint32_t)value);
    const char *hint =
        parameter_takes(parameter, swapped) ? byte_order_hint(value, swapped, swapped) : "";
    if (parameter->values != NULL)
        verb_refuse(verb, ATB_PROGRAM_PARAMETER_CHECK, parameter->reason, "%d is not a valid %s%s",
                    value, parameter->name, hint);
    else
        verb_refuse(verb, ATB_PROGRAM_PARAMETER_CHECK, parameter->reason,
                    "%s must be %d to %d, not %d%s", parameter->name, parameter->least,
                    parameter->most, value, hint);
}

int32_t invocation_take(struct invocation *call, const struct parameter *parameter,
                        const syncpt_int *value)
{
    int32_t harmless = parameter->values != NULL ? parameter->values[0].value : parameter->least;
    if (value == NULL) {
        verb_refuse(&call->verb, ATB_PROGRAM_PARAMETER_CHECK, parameter->reason,
                    "%s is a null pointer", parameter->name);
        return harmless;
    }
    int32_t given;
    memcpy(&given, value, sizeof given); /* COBOL aligns nothing */
    if (call->given_count < MOST_GIVEN)
        call->given[call->given_count++] = (struct given){parameter, given};
    if (parameter_takes(parameter, given))
        return given;
    refuse_value(&call->verb, parameter, given);
    return harmless;
}

void invocation_take_notify_type(struct invocation *call, const void *notify_type)
{
    if (call->verb.code == ATB_OK && !notify_read(notify_type, &call->results.ecb))
        refuse_as_said(call, ATB_REASON_NOTIFY_TYPE);
}

void invocation_take_access_token(struct invocation *call, const void *access_token)
{
    if (access_token != NULL && load_big_endian(access_token, sizeof(syncpt_int)) != 0)
        verb_refuse(&call->verb, ATB_PROGRAM_PARAMETER_CHECK, ATB_REASON_ACCESS_TOKEN,
                    "Linux has no data spaces, so the access token must be 0");
}

static size_t take_size(struct invocation *call, const struct parameter *parameter,
                        const syncpt_int *length, const void *buffer)
{
    int32_t size = invocation_take(call, parameter, length);
    return size > 0 && INVOCATION_NEEDS(call, buffer) ? (size_t)size : 0;
}

void invocation_take_data(struct invocation *call, const struct parameter *parameter,
                          const syncpt_int *length, const void *buffer)
{
    call->verb.is_send_data = true;
    call->verb.data = syncpt_view(buffer, take_size(call, parameter, length, buffer));
}

void invocation_take_room(struct invocation *call, const struct parameter *parameter,
                          const syncpt_int *length, void *buffer, struct results results)
{
    call->verb.buffer = buffer;
    call->verb.capacity = take_size(call, parameter, length, buffer);
    call->results = results;
    /* Programs read these before the return code. */
    set_return_code(results.data_received, ATB_NO_DATA_RECEIVED);
    set_return_code(results.status_received, ATB_NO_STATUS_RECEIVED);
}

uint32_t invocation_take_timeout_s(struct invocation *call, const syncpt_int *minutes,
                                   const syncpt_int *seconds)
{
    int32_t total = 60 * invocation_take(call, &timeout_minutes_parameter, minutes);
    return (uint32_t)(total + invocation_take(call, &timeout_seconds_parameter, seconds));
}

struct conversation *invocation_conversation(struct invocation *call)
{
    struct conversation *conversation = conversation_find(&call->id);
    if (conversation != NULL)
        call->state_before = conversation->state;
    else
        verb_refuse(&call->verb, ATB_PROGRAM_PARAMETER_CHECK, 0, NO_SUCH_CONVERSATION);
    return conversation;
}

static void count(struct usage *usage, const struct verb *verb, int32_t code)
{
    bool is_receive = verb->call == CALL_RECEIVE || verb->call == CALL_RECEIVE_IMMEDIATE;
    bool was_made = verb->phase != PHASE_LOOK;
    usage->calls++;
    usage->sends += was_made && verb->is_send_data;
    usage->receives += was_made && is_receive;
    usage->bytes_sent += verb->sent;
    usage->bytes_received += verb->received;
    usage->last_code = code;
}

int32_t invocation_end(struct invocation *call, struct conversation *conversation, int32_t code)
{
    if (conversation != NULL) {
        count(&conversation->usage, &call->verb, code);
        count(&process_totals.usage, &call->verb, code);
        conversation->last_reason = code != ATB_OK ? call->verb.reason : 0;
    }
    failure_note(call, conversation, code);
    trace_call(call, conversation, code);
    return code;
}

int invocation_return(struct invocation *call, struct conversation *conversation,
                      syncpt_int *return_code)
{
    return unlock_and_return(return_code, invocation_end(call, conversation, call->verb.code));
}
