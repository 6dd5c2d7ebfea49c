/* The node's account of units, for its log and its metrics. */
#pragma once

#include "rrs/node/coordinator.h"

struct tally {
    /* Since the node's start */
    uint64_t commits, backouts, partner_backouts;

    /* Now */
    size_t unfinished, in_doubt, mixed;
    uint64_t oldest_unfinished_ns, oldest_in_doubt_ns; /* their ages */
};

/* The coordinator's `concluded` effect. */
void tally_decision(const struct tree *tree, const char *reason);

void tally_ending(enum ending ending);

struct tally tally_take(const struct coordinator *coordinator);
