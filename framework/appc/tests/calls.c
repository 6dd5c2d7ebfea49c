#include "calls.h"

#include <atrrc.h>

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
    case ACT_GET_STATE:
        got->code = call_attributes(id).code;
        got->status = call_attributes(id).state;
        break;
    default:
        atbgett(id, NUMBER(0), &got->code);
    }
}

/* Makes a Set call, unless an earlier one has failed. */
static bool set(int (*setter)(const void *, const syncpt_int *, syncpt_int *), syncpt_int value,
                struct caller *caller)
{
    if (caller->answer.code <= CM_OK)
        setter(&caller->conversation, &value, &caller->answer.code);
    return caller->answer.code == CM_OK;
}

static bool initialize(struct caller *caller, const struct act *act)
{
    cminit(&caller->conversation, "        ", &caller->answer.code);
    assert_ok(caller->answer.code);
    cmstpn(&caller->conversation, act->tp_name, NUMBER(strlen(act->tp_name)), &caller->answer.code);
    return set(cmsct, act->type, caller) && set(cmssl, act->sync_level, caller);
}

static void send_cpic(struct caller *caller, const struct act *act)
{
    if (act->type >= CM_SEND_AND_PREP_TO_RECEIVE)
        set(act->type == CM_SEND_AND_DEALLOCATE ? cmsdt : cmsptr, act->then, caller);
    if (set(cmsst, act->type, caller))
        cmsend(&caller->conversation, act->data.data, NUMBER(act->data.size),
               &caller->answer.wants_turn, &caller->answer.code);
}

static void receive_cpic(struct caller *caller, const struct act *act)
{
    struct answer *got = &caller->answer;
    /* This is refused on a mapped conversation, where it makes no difference. */
    cmsf(&caller->conversation, &act->type, NUMBER(0));
    if (set(cmsrt, act->action == ACT_RECEIVE_IMMEDIATE, caller))
        cmrcv(&caller->conversation, caller->buffer, &act->length, &got->data_received,
              &got->length, &got->status, &got->wants_turn, &got->code);
}

static void call_cpic(struct caller *caller, const struct act *act)
{
    void *id = &caller->conversation;
    struct answer *got = &caller->answer;
    enum action action = act->action;
    if (action == ACT_ALLOCATE && initialize(caller, act))
        cmallc(id, &got->code);
    else if (action == ACT_SEND)
        send_cpic(caller, act);
    else if (action == ACT_RECEIVE || action == ACT_RECEIVE_IMMEDIATE)
        receive_cpic(caller, act);
    else if (action == ACT_CONFIRM)
        cmcfm(id, &got->wants_turn, &got->code);
    else if (action == ACT_CONFIRMED)
        cmcfmd(id, &got->code);
    else if (action == ACT_FLUSH)
        cmflus(id, &got->code);
    else if (action == ACT_PREPARE_TO_RECEIVE && set(cmsptr, act->type, caller))
        cmptr(id, &got->code);
    else if (action == ACT_DEALLOCATE && set(cmsdt, act->type, caller))
        cmdeal(id, &got->code);
    else if (action == ACT_SEND_ERROR && set(cmsed, act->type, caller))
        cmserr(id, &got->wants_turn, &got->code);
    else if (action == ACT_REQUEST_TO_SEND)
        cmrts(id, &got->code);
    else if (action == ACT_GET_TYPE)
        cmect(id, NUMBER(0), &got->code);
    else if (action == ACT_GET_STATE)
        cmecs(id, &got->status, &got->code);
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
    else if (act.action == ACT_INITIALIZE)
        initialize(caller, &act);
    else if (caller->face == FACE_CPIC)
        call_cpic(caller, &act);
    else
        call_atb(caller, &act);
    if (caller->answer.data_received == ATB_NO_DATA_RECEIVED)
        caller->answer.length = 0;
    return caller->answer.code;
}

int call_state(const struct caller *caller)
{
    struct call_attributes got = call_attributes(&caller->conversation);
    return got.code != ATB_PROGRAM_PARAMETER_CHECK ? got.state : ATB_RESET_STATE;
}

struct call_attributes call_attributes(const void *conversation)
{
    struct call_attributes got = {0};
    atbgta6(conversation, got.partner_lu, got.mode, &got.sync_level, got.correlator, got.luwid,
            &got.tp_name_length, got.tp_name, got.local_lu, &got.type, got.user, got.profile,
            got.token, &got.state, &got.timeout_s, &got.code);
    return got;
}

struct call_failure call_failure(const void *conversation)
{
    struct call_failure got = {0};
    char product_set[256];
    syncpt_int message_length, product_set_length, log_length;
    atbees3(conversation, got.service, &got.service_reason, &message_length, got.message,
            &product_set_length, product_set, &log_length, got.log, &got.reason, &got.code);
    got.service[strcspn(got.service, " ")] = '\0';
    got.message[message_length] = got.log[log_length] = '\0';
    return got;
}

struct call_failure call_check_failure(const void *conversation, const char *service, int reason,
                                       const char *file, int line)
{
    struct call_failure got = call_failure(conversation);
    _assert_int_equal(got.code, 0, file, line);
    _assert_string_equal(got.service, service, file, line);
    _assert_int_equal(got.service_reason, reason, file, line);
    _assert_memory_equal(got.message, text("ATB8%04dI ", reason), 10, file, line);
    return got;
}
