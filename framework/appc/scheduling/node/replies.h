/* How the scheduling services read a process's ID, and answer. */
#pragma once

#include "base/error.h"
#include "framework/appc/node/program.h"
#include "framework/appc/scheduling/messages.h"

#define NOT_A_SCHEDULER "this process is no scheduler: call Identify first"

static inline pid_t get_process_id(struct reader *body, const struct program *sender)
{
    uint32_t pid = get_u32(body);
    return (pid_t)(pid != 0 ? pid : sender->session->process.pid);
}

/* A code other than 0 takes the error message along. */
static inline struct buffer *reply_begin_code(struct requester to, int32_t code)
{
    return reply_begin(to, SYNCPT_OK, code, code != 0 ? syncpt_error() : "");
}

static inline void reply_code(struct requester to, int32_t code)
{
    reply_begin_code(to, code);
    reply_send();
}

static inline struct buffer *notice_begin(const struct program *program, int32_t notice)
{
    return reply_begin((struct requester){program->session, NOTICE_TAG}, SYNCPT_OK, notice, "");
}
