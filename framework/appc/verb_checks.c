/* What a verb asks for, and whether the conversation allows it. */
#include <stdarg.h>
#include <stdio.h>

#include "base/error.h"
#include "framework/appc/verb.h"

int call_for_send_type(int32_t type)
{
    static const int calls[] = {
        [ATB_BUFFER_DATA] = CALL_SEND,
        [ATB_SEND_AND_FLUSH] = CALL_FLUSH,
        [ATB_SEND_AND_CONFIRM] = CALL_CONFIRM,
        [ATB_SEND_AND_PREP_TO_RECEIVE] = CALL_TURN_AT_SYNC_LEVEL,
        [ATB_SEND_AND_DEALLOCATE] = CALL_END_AT_SYNC_LEVEL,
    };
    return calls[type];
}

int call_for_prepare_type(int32_t type)
{
    static const int calls[] = {
        [ATB_PREP_TO_RECEIVE_SYNC_LEVEL] = CALL_TURN_AT_SYNC_LEVEL,
        [ATB_PREP_TO_RECEIVE_FLUSH] = CALL_TURN,
        [ATB_PREP_TO_RECEIVE_CONFIRM] = CALL_TURN_CONFIRM,
    };
    return calls[type];
}

int call_for_deallocate_type(int32_t type)
{
    static const int calls[] = {
        [ATB_DEALLOCATE_SYNC_LEVEL] = CALL_END_AT_SYNC_LEVEL,
        [ATB_DEALLOCATE_FLUSH] = CALL_END,
        [ATB_DEALLOCATE_CONFIRM] = CALL_END_CONFIRM,
        [ATB_DEALLOCATE_ABEND] = CALL_ABEND,
    };
    return calls[type];
}

bool call_wants_confirmation(int call)
{
    return call == CALL_CONFIRM || call == CALL_TURN_CONFIRM || call == CALL_END_CONFIRM;
}

bool verb_awaits_partner(const struct verb *verb)
{
    return verb->call == CALL_RECEIVE || call_wants_confirmation(verb->call);
}

bool verb_can_report(const struct verb *verb)
{
    return verb->is_send_data || verb_awaits_partner(verb) || verb->call == CALL_SEND_ERROR ||
           verb->call == CALL_RECEIVE_IMMEDIATE;
}

int32_t verb_refuse(struct verb *verb, int32_t code, int32_t reason, const char *format, ...)
{
    if (verb->code != ATB_OK)
        return verb->code;
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    verb->code = code;
    verb->reason = reason;
    return fail(code, "%s", text);
}

int32_t verb_check_state(struct verb *verb, int32_t state, enum input call)
{
    if (state_after(state, call) == STATE_CHECK)
        verb_refuse(verb, ATB_PROGRAM_STATE_CHECK, ATB_REASON_STATE,
                    "the call is not allowed in %s state", state_name(state));
    return verb->code;
}

static int resolve_call(int call, int32_t sync_level)
{
    static const int turns[] = {[ATB_NONE] = CALL_TURN,
                                [ATB_CONFIRM] = CALL_TURN_CONFIRM,
                                [ATB_SYNCPT] = CALL_TURN_AT_COMMIT};
    static const int ends[] = {
        [ATB_NONE] = CALL_END, [ATB_CONFIRM] = CALL_END_CONFIRM, [ATB_SYNCPT] = CALL_END_AT_COMMIT};
    if (call == CALL_TURN_AT_SYNC_LEVEL)
        return turns[sync_level];
    return call == CALL_END_AT_SYNC_LEVEL ? ends[sync_level] : call;
}

static void check_against_kind(const struct flow *flow, struct verb *verb)
{
    int call = verb->call;
    if (call_wants_confirmation(call) && flow->sync_level == ATB_NONE)
        verb_refuse(verb, ATB_PROGRAM_PARAMETER_CHECK, ATB_REASON_CANNOT_CONFIRM,
                    "a conversation with sync level none has no confirmations");
    if ((call == CALL_END || call == CALL_END_CONFIRM) && flow->sync_level == ATB_SYNCPT)
        verb_refuse(verb, ATB_PROGRAM_PARAMETER_CHECK, ATB_REASON_DEALLOCATE_PROTECTED,
                    "a protected conversation ends at a commit or by an abend, and no other way");
    if (call == CALL_POST_ON_RECEIPT && !flow->is_basic)
        verb_refuse(verb, ATB_PROGRAM_PARAMETER_CHECK, ATB_REASON_POST_ON_MAPPED,
                    "Post_on_Receipt is for basic conversations: receive 0 bytes with an ECB");
}

static bool may_be_inside_record(int call)
{
    return call == CALL_SEND || call == CALL_FLUSH || call == CALL_SEND_ERROR ||
           call == CALL_REQUEST_TO_SEND || call == CALL_TEST_REQUEST_TO_SEND || call == CALL_ABEND;
}

int32_t verb_check_records(const struct flow *flow, struct verb *verb)
{
    if (!flow->is_basic)
        return verb->code;
    struct record_cursor cursor = flow->cursor;
    const uint8_t *data = verb->data.data;
    size_t passed = 0;
    for (size_t at = 0; at < verb->data.size && verb->code == ATB_OK; at += passed)
        if (!cursor_advance(&cursor, data + at, verb->data.size - at, &passed))
            verb_refuse(verb, ATB_PROGRAM_PARAMETER_CHECK, ATB_REASON_RECORD_LENGTH,
                        "a logical record's length, which is big-endian and counts its own 2 "
                        "bytes, is less than 2");
    if (cursor.length_bytes > 0 && !may_be_inside_record(verb->call))
        verb_refuse(verb, ATB_PROGRAM_STATE_CHECK, ATB_REASON_INSIDE_RECORD,
                    "a logical record is only partly sent");
    verb->has_record = verb->has_record && verb->data.size > 0;
    return verb->code;
}

int32_t verb_check(const struct flow *flow, struct verb *verb)
{
    verb->call = resolve_call(verb->call, flow->sync_level);
    check_against_kind(flow, verb);
    verb_check_state(verb, flow->state, (enum input)verb->call);
    if (verb->is_send_data)
        verb_check_state(verb, flow->state, CALL_SEND);
    return verb->code;
}
