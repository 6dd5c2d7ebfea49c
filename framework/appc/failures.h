/* Why the latest call on each conversation failed, for Error_Extract. */
#pragma once

#include "framework/appc/invocation.h"

/* Replaces what was kept for the call's conversation, which may be NULL or about to end. */
void failure_note(const struct invocation *call, const struct conversation *conversation,
                  int32_t code);

void failures_forget_all(void);
