#include "calls.h"

#include <atrrc.h>

#define NUMBER(value) (&(syncpt_int){value})

const syncpt_int call_zero = 0;
static unsigned char queue[8];

const void *call_register(void)
{
    syncpt_int reason, code;
    atbrfa2(&call_zero, "", NUMBER(strlen(TEST_TP)), TEST_TP, SYNCPT_BASE_LU, "", "", "", queue,
            &reason, &code);
    assert_ok(code);
    return queue;
}

static void accept_conversation(struct caller *caller)
{
    char lu[17], mode[8], user[8], profile[8];
    syncpt_int type, sync_level, reason;
    atbral2(&call_zero, queue, NUMBER(ATBCTS_WAIT), &call_zero, &caller->conversation, &type, lu,
            mode, &sync_level, user, profile, &reason, &caller->answer.code);
}

static void call_atb(struct caller *caller, const struct act *act)
{
    void *id = &caller->conversation;
    struct answer *got = &caller->answer;
    const syncpt_int *zero = &call_zero;
    switch (act->action) {
    case ACT_ALLOCATE:
        atballc(&act->type, "", "", "#INTER", NUMBER(strlen(act->tp_name)), act->tp_name, zero,
                &act->sync_level, NUMBER(ATB_SECURITY_NONE), "", "", "", "", id, zero, (char[8]){0},
                &got->code);
        break;
    case ACT_SEND:
        atbsend(id, &act->type, NUMBER(act->data.size), zero, act->data.data, &got->wants_turn,
                zero, &got->code);
        break;
    case ACT_RECEIVE:
        got->length = act->length;
        atbrcvw(id, &act->type, &got->length, zero, caller->buffer, &got->status,
                &got->data_received, &got->wants_turn, zero, &got->code);
        break;
    case ACT_RECEIVE_IMMEDIATE:
        got->length = act->length;
        atbrcvi(id, &act->type, &got->length, zero, caller->buffer, &got->status,
                &got->data_received, &got->wants_turn, &got->code);
        break;
    case ACT_CONFIRM:
        atbcfm(id, &got->wants_turn, zero, &got->code);
        break;
    case ACT_CONFIRMED:
        atbcfmd(id, zero, &got->code);
        break;
    case ACT_FLUSH:
        atbflus(id, zero, &got->code);
        break;
    case ACT_PREPARE_TO_RECEIVE:
        atbptr(id, &act->type, NUMBER(act->has_long_lock ? ATB_LONG : ATB_SHORT), zero, &got->code);
        break;
    case ACT_DEALLOCATE:
        atbdeal(id, &act->type, zero, &got->code);
        break;
    case ACT_SEND_ERROR:
        atbserr(id, &got->wants_turn, zero, &act->type, &got->code);
        break;
    case ACT_REQUEST_TO_SEND:
        atbrts(id, zero, &got->code);
        break;
    default:
        atbgett(id, NUMBER(0), &got->code);
    }
}

int call_make(struct caller *caller, struct act act)
{
    caller->answer = (struct answer){.code = -1};
    act.length = act.length == 0 ? CALL_BUFFER_SIZE : act.length == NO_ROOM ? 0 : act.length;
    act.tp_name = act.tp_name != NULL ? act.tp_name : TEST_TP;
    if (act.action == ACT_RUN)
        caller->answer.code = act.function(caller, &act);
    else if (act.action == ACT_COMMIT)
        srrcmit(&caller->answer.code);
    else if (act.action == ACT_BACKOUT)
        srrback(&caller->answer.code);
    else if (act.action == ACT_ACCEPT)
        accept_conversation(caller);
    else
        call_atb(caller, &act);
    if (caller->answer.data_received == ATB_NO_DATA_RECEIVED)
        caller->answer.length = 0;
    return caller->answer.code;
}

int call_state(const struct caller *caller)
{
    syncpt_attributes attributes;
    return syncpt_conversation_attributes(caller->conversation, &attributes) == SYNCPT_OK
               ? attributes.state
               : ATB_RESET_STATE;
}
