#include "rrs/node/completion.h"

#include "base/error.h"
#include "rrs/node/forest.h"
#include "rrs/node/neighbours.h"

enum { LOOK_FOR_DEAD_MS = 100 };

/* PREPARED stands for a part that is still worth waiting for. */
static enum progress as_awaited(enum progress progress, bool is_present, const struct branch *top)
{
    return progress == PROGRESS_PREPARED && !is_present && !top->waits_for_absent ? PROGRESS_PENDING
                                                                                  : progress;
}

static enum progress least(enum progress a, enum progress b)
{
    return a < b ? a : b;
}

/* A root runs its own exits, and so is told only of its subordinates. */
enum progress completion_progress(const struct tree *tree)
{
    const struct branch *top = TAILQ_FIRST(&tree->branches);
    enum progress progress = PROGRESS_DONE;
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        const struct subordinate *below = branch->subordinate;
        if (below != NULL)
            progress = least(progress, as_awaited(below->progress, below->node.link != NULL, top));
        const struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link)
            if (!branch->is_root)
                progress =
                    least(progress, as_awaited(interest->progress, branch->peer != NULL, top));
    }
    return progress;
}

void completion_tell(struct coordinator *coordinator, struct branch *branch, const char *reason)
{
    const struct tree *tree = branch->tree;
    int outcome = tree->state == TREE_BACKED_OUT ? SYNCPT_BACKED_OUT : SYNCPT_OK;
    if (outcome == SYNCPT_OK && branch->is_root) {
        enum progress progress = completion_progress(tree);
        branch->awaits_completion = progress == PROGRESS_PREPARED;
        if (progress == PROGRESS_PENDING)
            outcome = SYNCPT_COMMITTED_PENDING;
        if (!branch->awaits_completion && tree->mixed_by[0] != '\0')
            outcome = SYNCPT_COMMITTED_MIXED;
    }
    coordinator->effects->tell(branch->peer, branch->tag, outcome, branch->awaits_completion,
                               outcome == SYNCPT_BACKED_OUT ? reason : "");
}

void completion_tell_heirs(struct coordinator *coordinator, struct branch *branch)
{
    int outcome = branch->tree->state == TREE_BACKED_OUT ? SYNCPT_BACKED_OUT : SYNCPT_OK;
    struct heir *heir;
    struct heir *next;
    LIST_FOREACH_SAFE (heir, &branch->heirs, branch_link, next) {
        coordinator->effects->tell(heir->peer, heir->tag, outcome, false, "");
        heir_free(heir);
    }
}

/* Whoever asks after a backout's record has gone is told the same, so nobody is waited for. */
static void release(struct branch *branch)
{
    branch->has_heard = true;
    caller_detach(branch);
    if (branch->subordinate != NULL)
        branch->subordinate->progress = PROGRESS_DURABLE;
    struct logged_interest *interest;
    TAILQ_FOREACH (interest, &branch->interests, link)
        interest->progress = PROGRESS_DURABLE;
}

void completion_announce(struct coordinator *coordinator, struct tree *tree, const char *reason)
{
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (branch->peer != NULL)
            completion_tell(coordinator, branch, reason);
        if (branch_awaits_subordinate(branch) && branch->subordinate->node.link != NULL)
            coordinator->effects->tell_subordinate(branch);
        completion_tell_heirs(coordinator, branch);
        if (tree->state == TREE_BACKED_OUT && tree->superior != NULL)
            release(branch);
    }
}

void completion_settle(struct coordinator *coordinator, struct tree *tree, bool record_changed)
{
    if (!tree_has_outcome(tree))
        return;
    struct branch *top = TAILQ_FIRST(&tree->branches);
    if (top->awaits_completion && completion_progress(tree) != PROGRESS_PREPARED)
        completion_tell(coordinator, top, "");
    if (tree->superior != NULL)
        neighbours_report(coordinator, tree);
    if (tree_is_finished(tree))
        forest_erase(coordinator, tree);
    else if (record_changed)
        forest_rewrite_later(coordinator, tree);
}

/* The last node may have died between a finished tree's last write and its erasure. */
void coordinator_loaded(struct coordinator *coordinator)
{
    struct tree *tree;
    struct tree *next;
    TAILQ_FOREACH_SAFE (tree, &coordinator->decided, link, next)
        completion_settle(coordinator, tree, false);
}

void coordinator_heard(struct coordinator *coordinator, struct branch *branch)
{
    if (branch->tree->state == TREE_FOREIGN) {
        /* Its own journal told it, and it was only asking whether the others had finished. */
        forest_erase(coordinator, branch->tree);
    } else if (branch->tree->state != TREE_COLLECTING && branch->tree->state != TREE_WRITING &&
               !tree_is_in_doubt(branch->tree)) {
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

void completion_note_mixed(struct tree *tree, const char *culprit)
{
    if (tree->superior != NULL && tree->mixed_by[0] == '\0')
        tree->superior->owes_report = true;
    if (!tree_shows_mixed(tree))
        message_copy(tree->mixed_by, sizeof tree->mixed_by, culprit);
    tree->mixed_is_forgotten = false;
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
    completion_note_mixed(tree, manager);
    forest_rewrite(coordinator, tree);
    if (tree->superior != NULL)
        neighbours_report(coordinator, tree);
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
