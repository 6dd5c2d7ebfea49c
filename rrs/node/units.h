/* Runs the coordinator in the node: its messages, its records in the journal, and its clock. */
#pragma once

#include "base/node/journal/journal.h"
#include "base/node/sessions.h"
#include "rrs/node/coordinator.h"
#include "rrs/node/crossing.h"
#include "rrs/node/tally.h"

/* Comes before the journal is loaded. */
void units_init(void);
int units_load(syncpt_bytes key, syncpt_bytes value);

/* `ends` must last. */
void units_start(const struct conversation_ends_view *ends);

void units_crossing_ended(const struct crossing *crossing);

/* Forgets what can be forgotten, and brings the journal up to date. */
void units_tidy(void);
void units_stop(void);

void units_manager_unregistering(struct session *session, const char *name);
syncpt_fate units_fate_of(syncpt_id unit);

const struct branch *units_find(syncpt_id unit);
const struct trees *units_decided(void);

/* For the node's own recovery, which speaks for managers that have gone. */
void units_advance(syncpt_id unit, uint32_t interest, enum progress progress);
void units_record_mixed(syncpt_id unit, bool committed, const char *manager);

/* Answers the operator. */
void units_resolve(struct requester from, syncpt_id unit, enum verdict verdict);

/* For a node that is stopping: refuses new units, and lists the busy ones as text. */
void units_wind_down(void);
void units_list_busy(json_t *list);

/* Names the first few of the unfinished units in the log. */
void units_log_unfinished(void);

struct tally units_tally(void);
json_t *units_show(void);
