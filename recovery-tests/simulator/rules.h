/* The rules of commit and recovery, checked against the history. A breach ends the run.
 *
 *   1  A unit is committed exactly when its decision is durable, and nobody is told so earlier.
 *   2  What was refused, or belongs to an earlier epoch, is never committed.
 *   3  After its yes a participant takes the outcome from the node alone, and in order at restart.
 *   4  A decision is kept until every change is durable and every caller has heard or is dead.
 *   5  A mixed outcome is recorded, and kept until the operator forgets it.
 *   6  Identifiers never repeat, and a journal presumes nothing about another's units.
 */
#pragma once

#include "recovery-tests/simulator/history.h"
#include "rrs/node/tree.h"
#include "rrs/unit_machine.h"

/* Each is called before the history takes the event in. */
void rules_check_new_unit(syncpt_id unit);
void rules_check_new_epoch(syncpt_id journal, uint32_t epoch);
void rules_check_decision(const struct transaction *transaction);
void rules_check_step(const struct part *part, enum unit_state before, enum unit_event event,
                      enum unit_state after);

/* And these after it. Either tree may be NULL, as may `previous`. */
void rules_check_outcomes(const struct transaction *transaction);
void rules_check_record(const struct part *top, const struct tree *before,
                        const struct tree *after);
void rules_check_replay(const struct resource_change *previous,
                        const struct resource_change *change);
void rules_check_result(const struct part *part, int outcome);

/* Once faults have stopped, this must in time give NULL. Otherwise it says what is unfinished. */
const char *rules_find_unfinished(void);
