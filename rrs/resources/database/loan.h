/* A connection that is lent to a unit, with the unit's branch on it. It is its interest's state. */
#pragma once

#include "rrs/interest.h"
#include "rrs/resources/database/couriers.h"
#include "rrs/resources/database/pool.h"

enum loan_stage {
    LOAN_OPEN,      /* the program may be using the connection */
    LOAN_UNCHANGED, /* it has voted read-only */
    LOAN_PREPARED,
    LOAN_MAYBE_PREPARED, /* the answer was lost, and the request may still be on its way */
    LOAN_OVER,
};

struct loan {
    struct syncpt_interest *interest;
    struct pooled *pooled;
    enum loan_stage stage;
    uint64_t session;  /* with the node, in which it began */
    bool is_suspended; /* its context is on no thread */

    /* The latest step, and how it went. */
    void (*step)(struct loan *loan);
    struct errand errand;
    bool is_working;
    enum answer answer;
};

extern const syncpt_exits loan_exits;

/* Takes the connection back, once the program's commit or backout is over. */
syncpt_exit_result loan_end(struct syncpt_interest *interest, void *unused);
