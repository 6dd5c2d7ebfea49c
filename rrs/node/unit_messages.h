/* Turns programs' messages into the coordinator's events, and its outcomes into replies. */
#pragma once

#include "base/node/sessions.h"
#include "rrs/node/coordinator.h"

void unit_messages_start(struct coordinator *serving,
                         bool (*holds_end)(const struct session *session, uint64_t end));

/* As the two members of subject_handlers. */
bool unit_messages_take(struct requester from, struct frame *frame);
void unit_messages_closed(struct session *session);

struct peer *peer_of(struct session *session);

/* The coordinator's `tell` effect. */
void peer_tell(struct coordinator *unused, const struct branch *branch, int outcome,
               bool more_to_come, const char *reason);
