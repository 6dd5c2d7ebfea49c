#include "rrs/node/decision.h"

#include "rrs/node/completion.h"
#include "rrs/node/forest.h"
#include "rrs/node/neighbours.h"

enum tree_effect {
    IGNORE,
    WRITE,    /* force the record */
    ANNOUNCE, /* tell the outcome, and keep it until nobody can need it */
    REFUSE,   /* tell a backout, and keep nothing: no record means the same */
    VOTE,     /* send the superior a yes */
    LEAVE,    /* send it a read-only vote, and keep nothing */
    ASK,      /* ask it for the outcome, as soon as the vote has gone */
};

// clang-format off
static const struct {
    enum tree_state next;
    enum tree_effect effect;
} moves[TREE_STATE_COUNT][TREE_EVENT_COUNT] = {
    [TREE_COLLECTING] = {
        [TREE_ALL_YES]          = {TREE_WRITING,           WRITE},
        [TREE_ALL_READ_ONLY]    = {TREE_COMMITTED,         ANNOUNCE},
        [TREE_READY]            = {TREE_PREPARING,         WRITE},
        [TREE_READY_READ_ONLY]  = {TREE_COMMITTED,         LEAVE},
        [TREE_DOUBT]            = {TREE_BACKED_OUT,        REFUSE},
        [TREE_OPERATOR_BACKOUT] = {TREE_BACKED_OUT,        REFUSE},
    },
    [TREE_WRITING] = {
        [TREE_WRITTEN]          = {TREE_COMMITTED,         ANNOUNCE},
        [TREE_NO_ROOM]          = {TREE_BACKED_OUT,        REFUSE},
    },
    [TREE_PREPARING] = {
        [TREE_WRITTEN]          = {TREE_PREPARED,          VOTE},
        [TREE_NO_ROOM]          = {TREE_BACKED_OUT,        REFUSE},
        [TREE_DOUBT]            = {TREE_PREPARING,         ASK},
    },
    [TREE_PREPARED] = {
        [TREE_DOUBT]            = {TREE_PREPARED,          ASK},
        [TREE_SUPERIOR_COMMIT]  = {TREE_RESOLVING_COMMIT,  WRITE},
        [TREE_SUPERIOR_BACKOUT] = {TREE_RESOLVING_BACKOUT, WRITE},
        [TREE_OPERATOR_COMMIT]  = {TREE_RESOLVING_COMMIT,  WRITE},
        [TREE_OPERATOR_BACKOUT] = {TREE_RESOLVING_BACKOUT, WRITE},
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
    if (effect != IGNORE)
        forest_set_state(coordinator, tree, moves[tree->state][event].next);
    if (effect != IGNORE && tree_has_outcome(tree))
        coordinator->effects->concluded(tree, reason);
    switch (effect) {
    case IGNORE:
        return false;
    case WRITE:
        forest_number(coordinator, tree);
        coordinator->effects->decide(coordinator, tree);
        break;
    case ANNOUNCE:
        completion_announce(coordinator, tree, reason);
        completion_settle(coordinator, tree, false);
        break;
    case REFUSE:
        completion_announce(coordinator, tree, reason);
        forest_drop(coordinator, tree);
        break;
    case VOTE:
        neighbours_vote(coordinator, tree);
        break;
    case LEAVE:
        coordinator->effects->vote(tree);
        forest_drop(coordinator, tree);
        break;
    case ASK:
        neighbours_ask(coordinator, tree);
        break;
    }
    return true;
}

const char *decision_backout_reason(const struct tree *tree)
{
    return tree->superior == NULL || tree->superior->was_guessed
               ? "the operator backed the unit out"
               : "the superior's node backed the unit out";
}

void coordinator_written(struct coordinator *coordinator, struct tree *tree, bool had_room)
{
    if (had_room)
        decision_step(coordinator, tree, TREE_WRITTEN, decision_backout_reason(tree));
    else
        decision_step(coordinator, tree, TREE_NO_ROOM, "the journal's disk is full");
}
