/* The operator, who has each time a process of their own, as `syncpt resolve` does.
 *
 * On a unit that is in doubt they guess. On a lost journal's unit they give the outcome that the
 * journal had, if it had one, so that no limb splits by their doing.
 */
#pragma once

#include "recovery-tests/simulator/history.h"

/* Tries any verdict on the machine's recent units. The node must refuse those that would do harm.
 */
void operator_meddle(struct machine *machine);

/* Commits or backs out, at random, whatever is in doubt there. */
void operator_guess(struct machine *machine);

/* Settles every unit that only an operator can. */
void operator_tidy(void);
