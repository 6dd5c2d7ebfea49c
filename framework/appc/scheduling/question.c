#include "framework/appc/scheduling/question.h"

struct buffer *question_begin(struct question *question, uint16_t type)
{
    question->status = call_open(&question->call);
    return call_begin(&question->call, type);
}

int32_t question_ask(struct question *question, int32_t no_node_code, int32_t failure_code)
{
    struct reply *reply = &question->call.reply;
    if (question->status == SYNCPT_OK)
        question->status = call_run(&question->call);
    /* What an earlier session granted means nothing in this one. */
    if (question->status == SYNCPT_OK && !call_is_connected(&question->call)) {
        descriptor_close(&reply->descriptor);
        question->status = fail_node_lost();
    }
    if (question->status == SYNCPT_OK)
        return reply->detail != 0 ? fail(reply->detail, "%s", reply->text) : 0;
    reply->body = reader_of(syncpt_text(""));
    return question->status == SYNCPT_NO_NODE ? no_node_code : failure_code;
}

uint32_t process_id_at(const void *ascb)
{
    uint32_t pid = 0;
    if (ascb != NULL)
        memcpy(&pid, ascb, sizeof pid);
    return pid;
}
