/* What ties a protected conversation to its context's unit of recovery. */
#pragma once

#include "framework/appc/conversation.h"

void protected_join(struct conversation *conversation, struct work *work);

/* These give ATB_OK, or else a return code with the error message set. */
int32_t protected_check_context(const struct conversation *conversation);
int32_t protected_before_call(struct conversation *conversation, const struct verb *verb);

/* Turns a call's code into the one for a protected conversation, and acts on it. */
int32_t protected_after_call(struct conversation *conversation, int32_t code);
