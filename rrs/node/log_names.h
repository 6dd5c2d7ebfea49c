/* The name that each resource manager has given its own log, by which it can tell at a restart that
 * its log and the journal still belong together. */
#pragma once

#include "base/node/links/link.h"
#include "base/node/sessions.h"

int log_names_load(syncpt_bytes key, syncpt_bytes value);
bool log_names_message(struct requester from, struct frame *frame);

/* Notes the journal that each of the link's LUs has, and reports one that has changed. */
void log_names_meet(const struct node_link *link);
