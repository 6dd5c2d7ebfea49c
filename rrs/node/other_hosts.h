/* The parts of a unit that were left on another host, when this node took its journal over. */
#pragma once

#include "rrs/node/tree.h"

/* Whether the interest is unfinished, and only its manager on that host can finish it. */
bool interest_awaits_other_host(const struct branch *branch,
                                const struct logged_interest *interest);

/* Whether the branch's caller is there and has not heard. */
bool caller_is_on_other_host(const struct branch *branch);

/* Either of those. */
bool branch_awaits_other_host(const struct branch *branch);
