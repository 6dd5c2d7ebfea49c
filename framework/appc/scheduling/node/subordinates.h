/* What a scheduled program asks of the node, and the cleaning up after one. */
#pragma once

#include <atbatp.h>

#include "framework/appc/scheduling/messages.h"
#include "framework/appc/scheduling/node/spaces.h"

/* False if the message is malformed. */
bool subordinates_on_message(struct program *program, struct requester from, struct frame *frame);

/* What an extraction tells of any space that ASCH or a test has. */
syncpt_extract_scheduling extract_of(const struct space *space, const char *scheduler);
void reply_extract(struct requester to, const struct extraction *extraction,
                   const syncpt_extract_scheduling *about);
