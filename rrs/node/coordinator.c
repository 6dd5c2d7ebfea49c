/* Before the decision: votes, and all that can refuse a unit. */
#include "rrs/node/coordinator.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/id.h"
#include "base/node/log.h"
#include "rrs/node/completion.h"
#include "rrs/node/decision.h"
#include "rrs/node/forest.h"

/* If `superior` is waiting for the branch at the top of `tree`, makes one tree of the two. */
static bool join(struct coordinator *coordinator, struct branch *superior, struct tree *tree)
{
    struct tree *whole = superior->tree;
    struct branch *top = TAILQ_FIRST(&tree->branches);
    size_t slot = 0;
    while (slot < superior->awaited_count && superior->awaited[slot] != top->place.end)
        slot++;
    if (slot == superior->awaited_count || whole == tree || whole->state != TREE_COLLECTING)
        return false;
    superior->awaited[slot] = superior->awaited[--superior->awaited_count];
    whole->awaited_count--;
    whole->deadline = earlier(whole->deadline, tree->deadline);
    forest_unplace(coordinator, top);
    struct branch *branch;
    struct branch *next;
    TAILQ_FOREACH_SAFE (branch, &tree->branches, tree_link, next)
        tree_add(whole, branch);
    TAILQ_REMOVE(&coordinator->undecided, tree, link);
    free(tree);
    return true;
}

static void adopt_subordinates(struct coordinator *coordinator, struct branch *branch)
{
    for (size_t slot = branch->awaited_count; slot-- > 0;) {
        struct place place = {branch->unit, branch->awaited[slot]};
        const struct branch *waiting = index_find(&coordinator->unplaced, KEY_OF(place));
        if (waiting != NULL)
            join(coordinator, branch, waiting->tree);
    }
}

/* Gives the tree that the branch is then in, or NULL if there is no place for it. */
static struct tree *find_superior(struct coordinator *coordinator, struct branch *branch)
{
    struct branch *superior = coordinator_find(coordinator, branch->place.superior);
    if (superior != NULL)
        return join(coordinator, superior, branch->tree) ? superior->tree : NULL;
    if (index_find(&coordinator->unplaced, KEY_OF(branch->place)) != NULL)
        return NULL;
    must_have_memory(
        index_add(&coordinator->unplaced, &branch->place_entry, KEY_OF(branch->place), branch));
    branch->is_unplaced = true;
    return branch->tree;
}

static int64_t deadline_of(const struct tree *tree)
{
    return tree_is_early_vote(tree) ? NEVER : tree->deadline;
}

static bool has_all_votes(const struct tree *tree)
{
    return (TAILQ_FIRST(&tree->branches)->is_root || tree->superior != NULL) &&
           tree->awaited_count == 0;
}

/* Under a superior, even a tree that changed nothing prepares if any caller waits for the outcome:
 * without a record, a restarted node could tell that caller only "backed out". */
static enum tree_event event_for_all_votes(const struct tree *tree)
{
    if (tree->superior != NULL)
        return tree_is_early_vote(tree) ? TREE_READY_READ_ONLY : TREE_READY;
    return tree_has_changes(tree) ? TREE_ALL_YES : TREE_ALL_READ_ONLY;
}

void coordinator_vote(struct coordinator *coordinator, const struct vote *vote)
{
    struct branch *branch = vote->branch;
    struct tree *tree = forest_keep_alone(coordinator, branch, TREE_COLLECTING, vote->began_ns);
    tree->deadline = vote->deadline;
    tree->superior = vote->superior;
    if (vote->peer != NULL)
        caller_attach(branch, vote->peer, vote->tag);
    branch->has_heard = vote->tag == 0;
    adopt_subordinates(coordinator, branch);
    if (!branch->is_root && tree->superior == NULL)
        tree = find_superior(coordinator, branch);
    if (tree == NULL)
        decision_step(coordinator, branch->tree, TREE_DOUBT,
                      "its superior is not waiting for its vote");
    else if (tree->participant_count > SYNCPT_PARTICIPANTS_MAX)
        decision_step(coordinator, tree, TREE_DOUBT, "the unit has more than 1,024 participants");
    else if (tree->data_size > SYNCPT_UNIT_DATA_MAX)
        decision_step(coordinator, tree, TREE_DOUBT,
                      "the unit has more than 256 MiB of persistent data");
    else if (deadline_of(tree) <= coordinator->now)
        decision_step(coordinator, tree, TREE_DOUBT, "the unit's time limit expired");
    else if (has_all_votes(tree))
        decision_step(coordinator, tree, event_for_all_votes(tree), "");
    else
        forest_wake_by(coordinator, deadline_of(tree));
}

/* Gives NULL, having told the asker so, if the unit is ours and has no record. */
static struct branch *find_or_list_as_foreign(struct coordinator *coordinator, syncpt_id unit,
                                              const struct process *process, struct peer *peer,
                                              uint64_t tag, uint64_t began_ns)
{
    struct branch *branch = coordinator_find(coordinator, unit);
    if (branch == NULL && journal_answers_for(coordinator->journal, coordinator->epoch, unit)) {
        coordinator->effects->tell(peer, tag, SYNCPT_BACKED_OUT, false,
                                   "the node has no record of the unit");
    } else if (branch == NULL) {
        branch = branch_new(unit, process);
        forest_rewrite(coordinator, forest_keep_alone(coordinator, branch, TREE_FOREIGN, began_ns));
    }
    return branch;
}

bool coordinator_ask(struct coordinator *coordinator, syncpt_id unit, const struct process *process,
                     struct peer *peer, uint64_t tag, uint64_t began_ns)
{
    struct branch *branch =
        find_or_list_as_foreign(coordinator, unit, process, peer, tag, began_ns);
    if (branch == NULL)
        return true;
    if (!process_equal(&branch->process, process))
        return false;
    caller_attach(branch, peer, tag);
    if (tree_has_outcome(branch->tree))
        completion_tell(coordinator, branch, decision_backout_reason(branch->tree));
    else if (branch->tree->state == TREE_FOREIGN)
        coordinator->effects->tell(peer, tag, SYNCPT_OUTCOME_UNKNOWN, true,
                                   "the unit belongs to another journal");
    else
        decision_step(coordinator, branch->tree, TREE_DOUBT,
                      "a participant lost its partner, or ran out of time");
    return true;
}

void coordinator_await(struct coordinator *coordinator, syncpt_id unit,
                       const struct process *process, struct peer *peer, uint64_t tag,
                       uint64_t began_ns)
{
    bool has_no_caller = coordinator_find(coordinator, unit) == NULL;
    struct branch *branch =
        find_or_list_as_foreign(coordinator, unit, process, peer, tag, began_ns);
    if (branch == NULL)
        return;
    branch->has_heard |= has_no_caller;
    heir_add(branch, peer, tag);
    if (tree_has_outcome(branch->tree))
        completion_tell_heirs(coordinator, branch);
}

void coordinator_peer_lost(struct coordinator *coordinator, struct peer *peer)
{
    struct heir *heir;
    struct heir *next;
    LIST_FOREACH_SAFE (heir, &peer->heirs, peer_link, next)
        heir_free(heir);
    struct branch *branch;
    while ((branch = LIST_FIRST(&peer->branches)) != NULL) {
        struct tree *tree = branch->tree;
        caller_mark_absent(coordinator, branch);
        if (!decision_step(coordinator, tree, TREE_DOUBT,
                           "a participant was lost before the decision"))
            completion_settle(coordinator, tree, false);
    }
}

static struct branch *undecided_branch_of(const struct peer *peer, const char *manager)
{
    struct branch *branch;
    LIST_FOREACH (branch, &peer->branches, caller_link) {
        const struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link)
            if (branch->tree->state == TREE_COLLECTING &&
                strcmp(interest->record.manager, manager) == 0)
                return branch;
    }
    return NULL;
}

void coordinator_manager_lost(struct coordinator *coordinator, struct peer *peer,
                              const char *manager)
{
    const struct branch *branch;
    while ((branch = undecided_branch_of(peer, manager)) != NULL)
        decision_step(coordinator, branch->tree, TREE_DOUBT,
                      "a resource manager unregistered before the decision");
}

void coordinator_tick(struct coordinator *coordinator)
{
    coordinator->wake_at = NEVER;
    struct tree *tree;
    struct tree *next;
    TAILQ_FOREACH_SAFE (tree, &coordinator->undecided, link, next) {
        if (deadline_of(tree) <= coordinator->now)
            decision_step(coordinator, tree, TREE_DOUBT, "the unit's time limit expired");
        else
            forest_wake_by(coordinator, deadline_of(tree));
    }
    completion_look_for_dead(coordinator);
    forest_rewrite_due(coordinator);
}
