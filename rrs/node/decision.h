/* The machine that takes a tree to its outcome. */
#pragma once

#include "rrs/node/coordinator.h"

/* Why a tree that has a record was backed out. */
const char *decision_backout_reason(const struct tree *tree);

enum tree_event {
    TREE_ALL_YES,
    TREE_ALL_READ_ONLY,
    TREE_READY, /* all yes, under a superior */
    TREE_READY_READ_ONLY,
    TREE_DOUBT, /* a participant is lost or has asked, or the time is up */
    TREE_WRITTEN,
    TREE_NO_ROOM,
    TREE_SUPERIOR_COMMIT,
    TREE_SUPERIOR_BACKOUT,
    TREE_OPERATOR_COMMIT, /* these two also for Action_If_Problems */
    TREE_OPERATOR_BACKOUT,
    TREE_EVENT_COUNT
};

/* Does nothing, and returns false, if the event means nothing in the tree's state. It may drop the
 * tree. `reason` explains a backout. */
bool decision_step(struct coordinator *coordinator, struct tree *tree, enum tree_event event,
                   const char *reason);
