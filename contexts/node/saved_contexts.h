/* The node's copy of each private context, and its records in the journal. */
#pragma once

#include <syncpt/context.h>

#include "base/node/journal/journal.h"
#include "base/node/sessions.h"

/* `fate_of` says what the syncpoint manager knows of a unit: SYNCPT_FATE_NONE if it has no record.
 */
void saved_contexts_start(syncpt_fate (*fate_of)(syncpt_id unit));

int saved_contexts_load(enum table table, syncpt_bytes key, syncpt_bytes value);

bool saved_contexts_message(struct requester from, struct frame *frame);

/* The session has closed, so its contexts are left. */
void saved_contexts_leave(const struct session *session);

/* Copies the context's data as it now stands. False if the session holds no such context. */
bool saved_context_items(const struct session *session, syncpt_id token, struct buffer *items);

/* Adds to a decision that `unit` is the context's last committed one. */
void saved_context_write_commit(struct journal_entry *decision, syncpt_id token, syncpt_id unit,
                                syncpt_bytes items);

/* The decision is durable. */
void saved_context_note_commit(syncpt_id token, syncpt_id unit, syncpt_bytes items);

json_t *saved_contexts_show(void);
