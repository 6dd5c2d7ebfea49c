/* Turns programs' messages into the coordinator's events, and its outcomes into replies. */
#pragma once

#include "base/node/sessions.h"
#include "rrs/node/coordinator.h"
#include "rrs/node/crossing.h"

void unit_messages_start(struct coordinator *serving, const struct conversation_ends_view *ends);

/* Refuses the votes of units that begin from now on. */
void unit_messages_wind_down(void);

/* As the two members of subject_handlers. */
bool unit_messages_take(struct requester from, struct frame *frame);
void unit_messages_closed(struct session *session);

struct peer *peer_of(struct session *session);

/* The coordinator's `tell` effect. */
void peer_tell(struct peer *to, uint64_t tag, int outcome, bool more_to_come, const char *reason);
