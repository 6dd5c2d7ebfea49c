/* The operator's hand on a tree. */
#include "base/error.h"
#include "base/id.h"
#include "rrs/node/completion.h"
#include "rrs/node/decision.h"
#include "rrs/node/forest.h"
#include "rrs/node/other_hosts.h"

static bool caller_is_alive(struct coordinator *coordinator, const struct tree *tree)
{
    return coordinator->effects->is_alive(coordinator, &TAILQ_FIRST(&tree->branches)->process);
}

/* Such a caller runs on another host or in another pid namespace, so the node would never see it
 * die. */
static bool is_out_of_sight(const struct branch *branch)
{
    return branch->is_absent && process_is_out_of_sight(&branch->process);
}

/* One that has forgotten a unit never answers a journal that has it from a backup. */
static bool awaits_absent_superior(const struct coordinator *coordinator, const struct tree *tree)
{
    return tree_awaits_superior(tree) &&
           (tree->superior->node.link == NULL ||
            !unit_id_has_journal(tree_unit(tree), coordinator->journal));
}

/* Whether the tree waits for anything that only the operator can declare gone for good. */
static bool has_something_to_give_up(const struct coordinator *coordinator, const struct tree *tree)
{
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (is_out_of_sight(branch) || branch_awaits_subordinate(branch))
            return true;
        const struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link)
            if (interest->progress != PROGRESS_DURABLE)
                return true;
    }
    return awaits_absent_superior(coordinator, tree);
}

static const char *objection_to_outcome(struct coordinator *coordinator, const struct tree *tree,
                                        enum verdict verdict)
{
    if (tree->state == TREE_COLLECTING && tree_is_early_vote(tree))
        return "it changed nothing and holds nothing, and goes when its superior commits or backs "
               "out";
    if (tree->state == TREE_COLLECTING)
        return verdict == VERDICT_COMMIT
                   ? "not every participant has voted, so it can only be backed out"
                   : NULL;
    if (tree->state == TREE_FOREIGN)
        return caller_is_alive(coordinator, tree)
                   ? NULL
                   : "the program that held it has ended, so nobody could carry that out. Check "
                     "its data, and then forget the unit";
    if (tree->state == TREE_PREPARED)
        return NULL;
    if (tree->state == TREE_PREPARING)
        return "it is about to vote: try again";
    if (!tree_has_outcome(tree))
        return "its decision is already on the way to the journal";
    return tree->state == TREE_BACKED_OUT ? "it is already backed out" : "it is already committed";
}

static const char *objection_to_forgetting(struct coordinator *coordinator, const struct tree *tree,
                                           bool by_force)
{
    if (tree->state == TREE_FOREIGN)
        return caller_is_alive(coordinator, tree) &&
                       !(by_force && is_out_of_sight(TAILQ_FIRST(&tree->branches)))
                   ? "a running program is waiting for its outcome: commit it or back it out"
                   : NULL;
    if (!tree_has_outcome(tree))
        return "it is not decided yet";
    if (tree_shows_mixed(tree))
        return NULL;
    /* A caller that asked after the record had gone would be told "backed out". */
    if (!has_something_to_give_up(coordinator, tree))
        return tree->superior != NULL && tree->superior->word == WORD_NONE
                   ? "its superior has yet to give the true outcome, and then it goes by itself"
                   : "a running program has yet to hear its outcome. It goes by itself once that "
                     "program has heard, or has ended";
    return by_force ? NULL
                    : "it goes by itself once its participants have finished. If one is gone for "
                      "good, --force gives up its part of the unit";
}

const char *coordinator_objection(struct coordinator *coordinator, const struct tree *tree,
                                  enum verdict verdict)
{
    return verdict == VERDICT_COMMIT || verdict == VERDICT_BACKOUT
               ? objection_to_outcome(coordinator, tree, verdict)
               : objection_to_forgetting(coordinator, tree, verdict == VERDICT_FORGET_BY_FORCE);
}

/* A part that is given up may never be carried out, so a root that has yet to hear is told "mixed".
 */
static void give_up_part(struct tree *tree, enum progress *progress, const char *name)
{
    if (*progress != PROGRESS_DURABLE && tree->mixed_by[0] == '\0')
        completion_note_mixed(tree, name);
    *progress = PROGRESS_DURABLE;
}

/* False if the tree waits for nothing there. What this node can still finish is kept, since without
 * the record a database's branch or a subordinate would be backed out. */
static bool give_up_other_hosts(struct tree *tree)
{
    bool has_any = false;
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        has_any |= branch_awaits_other_host(branch);
        struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link)
            if (interest_awaits_other_host(branch, interest))
                give_up_part(tree, &interest->progress, interest->record.manager);
        if (caller_is_on_other_host(branch)) {
            branch->has_heard = true;
            caller_detach(branch);
        }
    }
    return has_any;
}

static void give_up(const struct coordinator *coordinator, struct tree *tree)
{
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (is_out_of_sight(branch)) {
            branch->has_heard = true;
            caller_detach(branch);
        }
        struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link) {
            give_up_part(tree, &interest->progress, interest->record.manager);
        }
        if (branch->subordinate != NULL)
            give_up_part(tree, &branch->subordinate->progress, branch->subordinate->node.lu);
    }
    if (awaits_absent_superior(coordinator, tree)) {
        if (tree->superior->word == WORD_NONE)
            tree->superior->word = tree->state == TREE_COMMITTED ? WORD_COMMIT : WORD_BACK_OUT;
        tree->superior->owes_report = false;
    }
}

static void forget(struct coordinator *coordinator, struct tree *tree, bool by_force)
{
    if (tree->state == TREE_FOREIGN) {
        forest_erase(coordinator, tree);
        return;
    }
    if (by_force && !give_up_other_hosts(tree))
        give_up(coordinator, tree);
    tree->mixed_is_forgotten = true;
    if (!tree_is_finished(tree))
        forest_rewrite(coordinator, tree);
    completion_settle(coordinator, tree, false);
}

const char *coordinator_resolve(struct coordinator *coordinator, struct tree *tree,
                                enum verdict verdict)
{
    const char *objection = coordinator_objection(coordinator, tree, verdict);
    if (objection != NULL)
        return objection;
    if (verdict != VERDICT_COMMIT && verdict != VERDICT_BACKOUT) {
        forget(coordinator, tree, verdict == VERDICT_FORGET_BY_FORCE);
        return NULL;
    }
    if (tree->superior != NULL)
        tree->superior->was_guessed = true;
    decision_step(coordinator, tree,
                  verdict == VERDICT_COMMIT ? TREE_OPERATOR_COMMIT : TREE_OPERATOR_BACKOUT,
                  decision_backout_reason(tree));
    return NULL;
}
