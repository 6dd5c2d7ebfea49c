/* The library's half of the API trace. Each of these does next to nothing unless a trace is on. */
#pragma once

#include "framework/appc/conversation.h"

/* Notes the time, and shows a call that may wait for the partner. */
void trace_start_of_call(struct invocation *call, const struct conversation *conversation);

/* `conversation` may be NULL. */
void trace_call(const struct invocation *call, const struct conversation *conversation,
                int32_t code);

/* A step of a commit or backout: something that was `said` to the partner, or else a `note`. */
void trace_syncpoint(const struct conversation *conversation, const char *said, const char *note,
                     const char *detail);
