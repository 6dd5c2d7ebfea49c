/* What a program that a scheduler started has of it. */
#pragma once

#include <syncpt/callable.h>

#include "framework/appc/conversation.h"
#include "framework/appc/scheduling/messages.h"

/* Accept_Conversation and Get_Conversation. Gives an ATB return code and, with 0, the route. The
 * call gets a conversation ID even if it fails, for Error_Extract. Waits. */
int32_t scheduled_accept(struct invocation *call, void *conversation_id, struct route *route);

/* Stores what fits of Extract_Information's result, and gives its return code. */
int32_t give_extract(syncpt_bytes information, void *buffer, syncpt_int *length);

/* Extract_Information with a scheduling code. Gives its return code. Waits. */
int32_t scheduled_extract(const struct extraction *extraction, void *buffer, syncpt_int *length);

/* In a child process */
void scheduled_forget(void);
