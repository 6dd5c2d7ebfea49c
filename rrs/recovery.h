/* What a process does for its units when the node has been away. */
#pragma once

#include "rrs/interest.h"

/* Takes over a unit in doubt whose caller will wait no longer, leaving `unit` in reset. Its locks
 * stay held, and its exits run when the node tells the outcome. */
int unit_park(struct unit *unit);

/* Runs the exits of an interest that a restart found in doubt, once the node tells the outcome. */
void interest_await_outcome(struct syncpt_interest *interest);

/* Appends the body of MESSAGE_ASK. */
void put_question(struct buffer *message, syncpt_id unit, uint64_t began_ns);

/* Lets the node forget the outcome, as far as this caller is concerned. */
void unit_report_heard(struct unit *unit);
