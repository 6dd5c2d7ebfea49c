#include "framework/appc/reject.h"

#include "framework/appc/flow.h"

void reject_allocate(int socket, int32_t code, const char *text)
{
    struct flow flow;
    flow_init(&flow, socket, ATB_MAPPED_CONVERSATION, ATB_NONE, false);
    flow_say_end(&flow, code, text);
    channel_write(&flow.channel);
    channel_close(&flow.channel);
    buffer_free(&flow.staged);
}
