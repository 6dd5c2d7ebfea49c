/* A scheduling service's question to the node, whose answer has the service's return code.
 *
 *     put_...(question_begin(&question, TYPE), ...);
 *     code = question_ask(&question, no_node_code, failure_code);
 *     ... question.call.reply.body ...
 *     call_close(&question.call);
 */
#pragma once

#include "base/call.h"
#include "framework/appc/scheduling/messages.h"

struct question {
    struct call call;
    int status;
};

/* Waits. If there is no node, what is put in the buffer is dropped. */
struct buffer *question_begin(struct question *question, uint16_t type);

/* Waits. The error message is set unless the code is 0. Without an answer the body is empty. */
int32_t question_ask(struct question *question, int32_t no_node_code, int32_t failure_code);

/* The process ID that stands for an ASCB. COBOL aligns nothing. */
uint32_t process_id_at(const void *ascb);
