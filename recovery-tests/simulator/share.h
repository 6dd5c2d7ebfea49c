/* What a client and a server both do in a context: work, pass it on, and end units. */
#pragma once

#include <syncpt/conversation.h>

#include "recovery-tests/simulator/programs.h"

enum { MOST_SUBORDINATES = 2 };

struct request {
    uint32_t sender; /* a part's number */
    uint32_t depth;  /* of its receiver; at 0 there is no sender */
};

struct share {
    struct role *role;
    bool is_private;
    struct part *part; /* of the current unit, or NULL */
    syncpt_conversation subordinates[MOST_SUBORDINATES];
    unsigned subordinate_count;
};

/* Chooses this thread's context and its time limit. */
void share_begin(struct share *share, struct role *role);
void share_end(struct share *share);

/* Does a request's work, here and at the subordinates. False if the unit is to be backed out. */
bool share_work(struct share *share, struct request request);

/* Both end the unit. The first returns whether it is known to be committed. */
bool share_commit(struct share *share);
void share_back_out(struct share *share);

/* Holds what earlier processes of the role left against the history. */
int share_check_left_contexts(const struct role *role);
