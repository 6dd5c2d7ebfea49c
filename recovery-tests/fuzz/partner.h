/* Plays the nodes at the other end of a few links, whose certificates are sound.
 *
 * The first two links are NET.B's, and the third is NET.C's. Each is dialled when it is first used.
 */
#pragma once

#include "recovery-tests/fuzz/script.h"

/* Forgets the links, without closing them. */
void partners_reset(void);

syncpt_id partner_journal(unsigned link);

/* Takes one of the actions on a link. False if the node then ends that link. */
bool partner_act(unsigned link, enum action action, struct reader *script);

/* Once these links have closed, the node must take a new one, and answer on it. */
void check_node_still_links(void);
