/* What ties a protected conversation to its context's unit of recovery. */
#pragma once

#include "framework/appc/conversation.h"

void protected_join(struct conversation *conversation, struct work *work);

/* Either may refuse the verb. */
void protected_check_context(const struct conversation *conversation, struct verb *verb);
void protected_before_call(struct conversation *conversation, struct verb *verb);

/* Whether it is protected, and its unit can only back out. If so, refuses the verb with `code`. */
bool protected_needs_backout(const struct conversation *conversation, struct verb *verb,
                             int32_t code);

/* Turns a call's code into the one for a protected conversation, and acts on it. */
int32_t protected_after_call(struct conversation *conversation, int32_t code);
