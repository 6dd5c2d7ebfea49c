/* Beginning a conversation, from either end. */
#pragma once

#include "framework/appc/conversation.h"
#include "framework/appc/notify.h"

/* Gives an ATB return code. `cause`, unless NULL, gets the status behind a product-specific error.
 * Waits. */
int32_t allocate(const struct allocation *allocation, void *conversation_id, syncpt_int *ecb,
                 int *cause);

/* Makes a conversation of a reply to Receive_Allocate. If it is protected it joins the context with
 * this token. Gives 0 or a reason code, having then turned the conversation away. */
int32_t accept_allocate(struct reply *reply, syncpt_id context, struct conversation **accepted);
