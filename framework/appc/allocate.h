/* Beginning a conversation, from either end. */
#pragma once

#include "framework/appc/conversation.h"
#include "framework/appc/notify.h"

/* What an Allocate call gives beyond what the node is asked. */
struct allocate_options {
    int32_t return_control;
    uint32_t timeout_s;
};

/* Gives an ATB return code. The call gets a conversation ID even if it fails or was refused before,
 * for Error_Extract. That is stored too, unless `conversation_id` is NULL. Waits. */
int32_t allocate_new(struct invocation *call, struct allocation *allocation,
                     struct allocate_options options, void *conversation_id);

/* The same for a conversation in Initialize state, as its characteristics say. Waits. */
int32_t allocate_initialized(struct invocation *call);

/* For a call that makes a conversation in Initialize state: gives it, with its ID in the call and
 * in `conversation_id`, or else NULL with the call refused. */
struct conversation *allocate_id(struct invocation *call, void *conversation_id);

/* Ends a call that began with allocate_id(), and the conversation with it if the call failed. */
int32_t allocate_conclude(struct conversation *conversation, struct invocation *call);

/* Refuses the call if there is no session with the node and none can be had. Waits. */
void connect_for(struct invocation *call);

/* Refuses with a product-specific error, for the status of a failure whose message is set. */
int32_t refuse_because(struct invocation *call, int status);

/* Makes a conversation of a reply that gives one. If it is protected it joins the context with
 * this token. Gives 0 or a reason code, having then turned the conversation away. */
int32_t accept_allocate(struct reply *reply, syncpt_id context, const char *service,
                        struct conversation **accepted);
