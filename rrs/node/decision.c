#include "rrs/node/decision.h"

#include "rrs/node/completion.h"
#include "rrs/node/forest.h"

enum tree_effect {
    IGNORE,
    WRITE,    /* force the record */
    ANNOUNCE, /* tell the outcome, and keep it until nobody can need it */
    REFUSE,   /* tell a backout, and keep nothing: no record means the same */
};

// clang-format off
static const struct {
    enum tree_state next;
    enum tree_effect effect;
} moves[TREE_STATE_COUNT][TREE_EVENT_COUNT] = {
    [TREE_COLLECTING] = {
        [TREE_ALL_YES]          = {TREE_WRITING,           WRITE},
        [TREE_ALL_READ_ONLY]    = {TREE_COMMITTED,         ANNOUNCE},
        [TREE_DOUBT]            = {TREE_BACKED_OUT,        REFUSE},
        [TREE_OPERATOR_BACKOUT] = {TREE_BACKED_OUT,        REFUSE},
    },
    [TREE_WRITING] = {
        [TREE_WRITTEN]          = {TREE_COMMITTED,         ANNOUNCE},
        [TREE_NO_ROOM]          = {TREE_BACKED_OUT,        REFUSE},
    },
    [TREE_FOREIGN] = {
        [TREE_OPERATOR_COMMIT]  = {TREE_RESOLVING_COMMIT,  WRITE},
        [TREE_OPERATOR_BACKOUT] = {TREE_RESOLVING_BACKOUT, WRITE},
    },
    [TREE_RESOLVING_COMMIT] = {
        [TREE_WRITTEN]          = {TREE_COMMITTED,         ANNOUNCE},
    },
    [TREE_RESOLVING_BACKOUT] = {
        [TREE_WRITTEN]          = {TREE_BACKED_OUT,        ANNOUNCE},
    },
};
// clang-format on

bool decision_step(struct coordinator *coordinator, struct tree *tree, enum tree_event event,
                   const char *reason)
{
    enum tree_effect effect = moves[tree->state][event].effect;
    if (effect == IGNORE)
        return false;
    forest_set_state(coordinator, tree, moves[tree->state][event].next);
    if (effect == WRITE) {
        forest_number(coordinator, tree);
        coordinator->effects->decide(coordinator, tree);
        return true;
    }
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        if (branch->peer != NULL)
            completion_tell(coordinator, branch, reason);
    if (effect == ANNOUNCE)
        completion_settle(coordinator, tree, false);
    else
        forest_drop(coordinator, tree);
    return true;
}

void coordinator_written(struct coordinator *coordinator, struct tree *tree, bool had_room)
{
    if (had_room)
        decision_step(coordinator, tree, TREE_WRITTEN, BACKED_OUT_BY_OPERATOR);
    else
        decision_step(coordinator, tree, TREE_NO_ROOM, "the journal's disk is full");
}
