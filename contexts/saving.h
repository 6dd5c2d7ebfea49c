/* Sending private contexts to the node, without making the program wait. */
#pragma once

#include "contexts/context.h"

/* Has a private context saved shortly. Changes in quick succession share one message. */
void context_changed(struct context *context);

/* Puts any unsaved change ahead of the next message. False if memory ran out. */
bool context_save_now(struct context *context);

void context_forget_saved(struct context *context);

void contexts_save_changed(void);

/* For a new session. */
void contexts_save_all(void);

void saving_forked(void);
