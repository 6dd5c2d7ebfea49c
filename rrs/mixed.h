/* Having the node record that a resource manager did not do as decided.
 *
 * A report goes ahead of the acknowledgement that would let the unit be forgotten, and is made
 * again in each new session until a node has taken it.
 */
#pragma once

#include "rrs/interest.h"

/* Waits a while for the record, so that the caller can find it shown. */
void mixed_report(struct syncpt_interest *interest, bool committed);

void mixed_report_again(void);
void mixed_forked(void);
