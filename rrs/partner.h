/* A protected conversation, as the syncpoint manager sees it. No method waits. */
#pragma once

#include <poll.h>
#include <stdbool.h>
#include <syncpt/unit.h>

#include "base/list.h"

enum partner_role {
    ROLE_NOT_READY,   /* its state allows no commit; the error message says why */
    ROLE_NONE,        /* it broke in an earlier unit */
    ROLE_SUBORDINATE, /* we ask it to prepare */
    ROLE_SUPERIOR,    /* it has asked us */
};

/* What a backout has left behind, at a partner or below it. */
enum backout_flags { BACKOUT_IS_MIXED = 1, BACKOUT_IS_PENDING = 2 };

struct partner {
    const struct partner_methods *methods;
    uint64_t end;            /* the node's number for our end */
    syncpt_id superior_unit; /* named by its request to prepare */
    enum partner_role role;  /* in the commit that is under way */
    LIST_ENTRY(partner) link;
};

struct partner_methods {
    enum partner_role (*role)(struct partner *partner);

    /* Asks a subordinate to prepare. */
    void (*prepare)(struct partner *partner, const syncpt_unit *unit);

    /* Whether a commit would leave the conversation in Receive state, as the last one did. Only
     * then can the two ends differ over the outcome and still agree on whose turn it is. */
    bool (*outcome_is_immaterial)(struct partner *partner);

    /* Whether the partner has gone or has spoken, as it should not before the outcome. If so, sets
     * the error message; if not, says in `wait` what to wait for. `wait` comes with the last poll's
     * result. */
    bool (*is_troubled)(struct partner *partner, struct pollfd *wait);

    void (*back_out)(struct partner *partner, const char *reason, unsigned flags);

    /* Whether the partner has answered our backout, or gone. If not, fills `wait`. */
    bool (*has_backed_out)(struct partner *partner, struct pollfd *wait, unsigned *flags);

    /* The context is about to commit for the last time. */
    void (*end_after_commit)(struct partner *partner);

    /* These two may remove the partner from its context. */
    void (*unit_ended)(struct partner *partner, bool committed);
    void (*sever)(struct partner *partner);

    /* The context is ending: end the conversation abnormally, and remove it. */
    void (*abandon)(struct partner *partner);
};
