/* The rules of commit and recovery, checked against the history. A breach ends the run.
 *
 *   1  A unit is committed exactly when its decision is durable, and nobody is told so earlier.
 *   2  What was refused, or belongs to an earlier epoch, is never committed.
 *   3  After its yes a participant takes the outcome from its node alone, and in order at restart.
 *   4  A record is kept until every change is durable, every caller has heard or is dead, and every
 *      subordinate node has the outcome on its disk.
 *   5  A subordinate node is durably prepared before its yes, and never decides alone. A mixed
 *      outcome, and no other, is recorded at both ends, and kept until the operator forgets it.
 *   6  Identifiers never repeat, and a journal presumes nothing about another's units.
 *
 * Each limb is held to its own record, and each record to its superior's. So a transaction can
 * split only at a limb whose outcome was guessed.
 */
#pragma once

#include "recovery-tests/simulator/history.h"
#include "rrs/node/tree.h"
#include "rrs/unit_machine.h"

/* Each is called before the history takes the event in. */
void rules_check_new_unit(const struct machine *machine, syncpt_id unit);
void rules_check_new_epoch(const struct journal_on_disk *before,
                           const struct journal_on_disk *after);
void rules_check_first_record(const struct limb *limb);
void rules_check_step(const struct part *part, enum unit_state before, enum unit_event event,
                      enum unit_state after);
void rules_check_guess(const struct limb *limb, enum stage guess);
void rules_check_vote(const struct limb *limb, bool is_prepared);
void rules_check_report(const struct limb *limb);

/* And these after it. Either tree may be NULL, as may `previous`. */
void rules_check_outcomes(const struct limb *limb);
void rules_check_word(const struct limb *limb);
void rules_check_record(const struct limb *limb, const struct tree *before,
                        const struct tree *after);
void rules_check_mixed(const struct limb *limb, const struct tree *before,
                       const struct tree *after);
void rules_check_foreign_record(const struct part *part, const struct tree *after);
void rules_check_replay(const struct resource_change *previous,
                        const struct resource_change *change);
void rules_check_result(const struct part *part, int outcome);

/* Once faults have stopped, this must in time give NULL. Otherwise it says what is unfinished. */
const char *rules_find_unfinished(void);
