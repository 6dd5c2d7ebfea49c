#include "framework/appc/reject.h"

#include "framework/appc/flow.h"

void put_ending(struct buffer *out, int32_t code, const char *text)
{
    struct flow flow;
    flow_init(&flow, -1, ATB_MAPPED_CONVERSATION, ATB_NONE, false);
    flow_say_end(&flow, code, text);
    buffer_append(out, buffer_front(&flow.channel.out), buffer_size(&flow.channel.out));
    channel_close(&flow.channel);
    buffer_free(&flow.staged);
}

void reject_allocate(int socket, int32_t code, const char *text)
{
    struct channel channel = {.socket = socket};
    put_ending(&channel.out, code, text);
    channel_write(&channel);
    channel_close(&channel);
}
