/* The node's half of the services for alternate schedulers. */
#pragma once

#include "framework/appc/node/program.h"

/* False if the message is malformed, or is none of theirs. */
bool alternates_on_message(struct program *program, struct requester from, struct frame *frame);
void alternates_on_closed(struct program *program);

/* Unidentifies them all. */
void alternates_stop(void);
