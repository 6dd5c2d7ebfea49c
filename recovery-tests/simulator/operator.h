/* The operator, who has each time a process of their own, as `syncpt resolve` does.
 *
 * On another journal's unit they always give the true outcome, so that no split is their doing.
 */
#pragma once

/* Tries any verdict on a recent unit. The node must refuse those that would do harm. */
void operator_meddle(void);

/* Settles every unit that only an operator can. */
void operator_tidy(void);
