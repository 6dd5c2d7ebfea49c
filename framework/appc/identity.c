#include "framework/appc/identity.h"

#include "base/call.h"
#include "framework/appc/conversation.h"

int identity_ask(struct identity *identity)
{
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        call_begin(&call, MESSAGE_IDENTIFY);
        status = call_run(&call);
    }
    if (status == SYNCPT_OK) {
        get_text(&call.reply.body, identity->network, sizeof identity->network);
        get_text(&call.reply.body, identity->default_lu, sizeof identity->default_lu);
        get_text(&call.reply.body, identity->user, sizeof identity->user);
        get_text(&call.reply.body, identity->profile, sizeof identity->profile);
        get_text(&call.reply.body, identity->tp_name, sizeof identity->tp_name);
    }
    call_close(&call);
    return status;
}

bool identity_is_a_tp(void)
{
    struct identity identity;
    if (!process_is_a_tp && identity_ask(&identity) == SYNCPT_OK && identity.tp_name[0] != '\0')
        process_is_a_tp = true;
    return process_is_a_tp;
}
