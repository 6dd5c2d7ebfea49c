#include "rrs/node/completion.h"

#include "base/error.h"
#include "rrs/node/forest.h"

enum { LOOK_FOR_DEAD_MS = 100 };

/* What to tell the root of its subordinates. False while some are still worth waiting for. */
static bool completion_of(const struct branch *root, int *outcome)
{
    *outcome = SYNCPT_OK;
    const struct branch *branch;
    TAILQ_FOREACH (branch, &root->tree->branches, tree_link) {
        const struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link) {
            if (branch == root || interest->progress >= PROGRESS_DONE)
                continue;
            if (interest->progress == PROGRESS_PREPARED &&
                (branch->peer != NULL || root->waits_for_absent))
                return false;
            *outcome = SYNCPT_COMMITTED_PENDING;
        }
    }
    if (root->tree->mixed_by[0] != '\0')
        *outcome = SYNCPT_COMMITTED_MIXED;
    return true;
}

void completion_tell(struct coordinator *coordinator, struct branch *branch, const char *reason)
{
    if (branch->tree->state == TREE_BACKED_OUT) {
        coordinator->effects->tell(coordinator, branch, SYNCPT_BACKED_OUT, false, reason);
        return;
    }
    int outcome = SYNCPT_OK;
    branch->awaits_completion = branch->is_root && !completion_of(branch, &outcome);
    coordinator->effects->tell(coordinator, branch, outcome, branch->awaits_completion, "");
}

void completion_settle(struct coordinator *coordinator, struct tree *tree, bool record_changed)
{
    if (!tree_has_outcome(tree))
        return;
    struct branch *top = TAILQ_FIRST(&tree->branches);
    int outcome;
    if (top->awaits_completion && completion_of(top, &outcome))
        completion_tell(coordinator, top, "");
    if (tree_is_finished(tree))
        forest_erase(coordinator, tree);
    else if (record_changed)
        forest_rewrite_later(coordinator, tree);
}

void coordinator_heard(struct coordinator *coordinator, struct branch *branch)
{
    if (branch->tree->state == TREE_FOREIGN) {
        /* Its own journal told it, and it was only asking whether the others had finished. */
        forest_erase(coordinator, branch->tree);
    } else if (branch->tree->state != TREE_COLLECTING && branch->tree->state != TREE_WRITING) {
        branch->has_heard = true;
        caller_detach(branch);
        completion_settle(coordinator, branch->tree, true);
    }
}

void coordinator_progress(struct coordinator *coordinator, struct branch *branch,
                          struct logged_interest *interest, enum progress progress)
{
    if (branch->tree->state != TREE_COMMITTED || progress <= interest->progress)
        return;
    interest->progress = progress;
    completion_settle(coordinator, branch->tree, progress == PROGRESS_DURABLE);
}

bool coordinator_mixed(struct coordinator *coordinator, syncpt_id unit, bool committed,
                       const char *manager, uint64_t now_ns)
{
    struct branch *branch = coordinator_find(coordinator, unit);
    if (branch == NULL) {
        branch = branch_new(unit, &(struct process){0});
        branch->has_heard = true;
        forest_keep_alone(coordinator, branch, committed ? TREE_COMMITTED : TREE_BACKED_OUT,
                          now_ns);
    }
    struct tree *tree = branch->tree;
    if (!tree_has_outcome(tree))
        return false;
    if (!tree_shows_mixed(tree))
        message_copy(tree->mixed_by, sizeof tree->mixed_by, manager);
    tree->mixed_is_forgotten = false;
    forest_rewrite(coordinator, tree);
    return true;
}

/* ---- Callers and managers that have been away ---- */

/* Marks as heard each absent branch that `is_gone` picks out. */
static void release_absent(struct coordinator *coordinator,
                           bool (*is_gone)(struct coordinator *, struct branch *, const void *),
                           const void *argument)
{
    /* Settling can drop a tree's other branches too, so they wait on a list of our own. */
    struct peer to_do = {0};
    struct branch *branch;
    while ((branch = LIST_FIRST(&coordinator->absent)) != NULL) {
        LIST_REMOVE(branch, caller_link);
        LIST_INSERT_HEAD(&to_do.branches, branch, caller_link);
    }
    while ((branch = LIST_FIRST(&to_do.branches)) != NULL) {
        LIST_REMOVE(branch, caller_link);
        LIST_INSERT_HEAD(&coordinator->absent, branch, caller_link);
        if (is_gone(coordinator, branch, argument))
            coordinator_heard(coordinator, branch);
    }
}

static bool is_unclaimed_by(struct coordinator *coordinator, struct branch *branch,
                            const void *process)
{
    (void)coordinator;
    if (!process_equal(&branch->process, process))
        return false;
    bool was_claimed = branch->is_claimed;
    branch->is_claimed = false;
    return !was_claimed;
}

void coordinator_resume_caller(struct coordinator *coordinator, const struct process *process)
{
    release_absent(coordinator, is_unclaimed_by, process);
}

/* A manager knows its own interests, and those that its forerunners had left when it started. It
 * knows nothing of a successor's, nor of a forerunner's that came back after that. */
static bool was_shown(const struct tree *tree, const struct logged_interest *interest,
                      uint64_t incarnation)
{
    return interest->record.incarnation == incarnation ||
           (interest->record.incarnation < incarnation && tree->sequence < incarnation);
}

void coordinator_resume_manager(struct coordinator *coordinator, const char *manager,
                                uint64_t incarnation)
{
    struct tree *tree;
    struct tree *next;
    TAILQ_FOREACH_SAFE (tree, &coordinator->decided, link, next) {
        bool changed = false;
        const struct branch *branch;
        TAILQ_FOREACH (branch, &tree->branches, tree_link) {
            struct logged_interest *interest;
            TAILQ_FOREACH (interest, &branch->interests, link) {
                if (strcmp(interest->record.manager, manager) != 0)
                    continue;
                if (!interest->is_claimed && was_shown(tree, interest, incarnation) &&
                    tree->state == TREE_COMMITTED) {
                    interest->progress = PROGRESS_DURABLE;
                    changed = true;
                }
                interest->is_claimed = false;
            }
        }
        if (changed)
            completion_settle(coordinator, tree, true);
    }
}

static bool is_dead(struct coordinator *coordinator, struct branch *branch, const void *unused)
{
    (void)unused;
    return tree_has_outcome(branch->tree) &&
           !coordinator->effects->is_alive(coordinator, &branch->process);
}

void completion_look_for_dead(struct coordinator *coordinator)
{
    release_absent(coordinator, is_dead, NULL);
    if (!LIST_EMPTY(&coordinator->absent))
        forest_wake_by(coordinator, coordinator->now + LOOK_FOR_DEAD_MS);
}
