#include "rrs/node/forest.h"

#include "base/clock.h"
#include "base/id.h"
#include "base/node/log.h"

enum {
    /* Most records are erased within this, and so are never worth rewriting. */
    REWRITE_AFTER_MS = 250,
    FIRST_LOOK_FOR_DEAD_MS = 5,
};

void coordinator_init(struct coordinator *coordinator, const struct coordinator_effects *effects)
{
    *coordinator = (struct coordinator){.effects = effects, .wake_at = NEVER};
    TAILQ_INIT(&coordinator->undecided);
    TAILQ_INIT(&coordinator->decided);
    TAILQ_INIT(&coordinator->outdated);
}

struct branch *coordinator_find(const struct coordinator *coordinator, syncpt_id unit)
{
    return index_find(&coordinator->branches, KEY_OF(unit));
}

void forest_wake_by(struct coordinator *coordinator, int64_t when)
{
    coordinator->wake_at = earlier(coordinator->wake_at, when);
}

/* ---- Callers ---- */

void caller_detach(struct branch *branch)
{
    if (branch->peer != NULL || branch->is_absent)
        LIST_REMOVE(branch, caller_link);
    branch->peer = NULL;
    branch->is_absent = branch->awaits_completion = false;
}

void caller_attach(struct branch *branch, struct peer *peer, uint64_t tag)
{
    caller_detach(branch);
    branch->peer = peer;
    branch->tag = tag;
    LIST_INSERT_HEAD(&peer->branches, branch, caller_link);
}

void caller_mark_absent(struct coordinator *coordinator, struct branch *branch)
{
    caller_detach(branch);
    if (branch->has_heard)
        return;
    branch->is_absent = true;
    LIST_INSERT_HEAD(&coordinator->absent, branch, caller_link);
    forest_wake_by(coordinator, coordinator->now + FIRST_LOOK_FOR_DEAD_MS);
}

/* ---- Records ---- */

void forest_number(struct coordinator *coordinator, struct tree *tree)
{
    if (tree->sequence == 0)
        tree->sequence = coordinator->effects->next_number();
}

static void mark_up_to_date(struct coordinator *coordinator, struct tree *tree)
{
    if (tree->rewrite_due != 0) {
        TAILQ_REMOVE(&coordinator->outdated, tree, rewrite_link);
        index_remove(&coordinator->outdated_by_sequence, &tree->outdated_entry);
    }
    tree->rewrite_due = 0;
}

static void rewrite(struct coordinator *coordinator, struct tree *tree)
{
    mark_up_to_date(coordinator, tree);
    coordinator->effects->rewrite(coordinator, tree);
}

/* Otherwise a restart could hand a manager a commit that it has finished, without the later one
 * that it has finished too, and so have it put an old value over a new one. */
static void rewrite_earlier_than(struct coordinator *coordinator, const struct tree *tree)
{
    struct tree *first;
    while ((first = index_first(&coordinator->outdated_by_sequence)) != NULL &&
           first->sequence < tree->sequence)
        rewrite(coordinator, first);
}

void forest_rewrite(struct coordinator *coordinator, struct tree *tree)
{
    forest_number(coordinator, tree);
    rewrite_earlier_than(coordinator, tree);
    rewrite(coordinator, tree);
}

void forest_rewrite_later(struct coordinator *coordinator, struct tree *tree)
{
    if (tree->sequence == 0 || tree->rewrite_due != 0)
        return;
    tree->rewrite_due = coordinator->now + REWRITE_AFTER_MS;
    TAILQ_INSERT_TAIL(&coordinator->outdated, tree, rewrite_link);
    store_big_endian(tree->outdated_key, tree->sequence, sizeof tree->outdated_key);
    must_have_memory(index_add(&coordinator->outdated_by_sequence, &tree->outdated_entry,
                               KEY_OF(tree->outdated_key), tree));
    forest_wake_by(coordinator, tree->rewrite_due);
}

void forest_rewrite_due(struct coordinator *coordinator)
{
    struct tree *tree;
    while ((tree = TAILQ_FIRST(&coordinator->outdated)) != NULL &&
           tree->rewrite_due <= coordinator->now)
        forest_rewrite(coordinator, tree);
    if (tree != NULL)
        forest_wake_by(coordinator, tree->rewrite_due + REWRITE_AFTER_MS / 10);
}

void coordinator_flush(struct coordinator *coordinator)
{
    struct tree *tree;
    while ((tree = TAILQ_FIRST(&coordinator->outdated)) != NULL)
        forest_rewrite(coordinator, tree);
}

/* ---- Trees ---- */

static struct trees *list_for(struct coordinator *coordinator, const struct tree *tree)
{
    return tree->state == TREE_COLLECTING || tree->state == TREE_FOREIGN ? &coordinator->undecided
                                                                         : &coordinator->decided;
}

void forest_set_state(struct coordinator *coordinator, struct tree *tree, enum tree_state state)
{
    struct trees *before = list_for(coordinator, tree);
    tree->state = state;
    struct trees *after = list_for(coordinator, tree);
    if (before != after) {
        TAILQ_REMOVE(before, tree, link);
        TAILQ_INSERT_TAIL(after, tree, link);
    }
}

void forest_unplace(struct coordinator *coordinator, struct branch *branch)
{
    if (branch->is_unplaced)
        index_remove(&coordinator->unplaced, &branch->place_entry);
    branch->is_unplaced = false;
}

void forest_drop(struct coordinator *coordinator, struct tree *tree)
{
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        caller_detach(branch);
        forest_unplace(coordinator, branch);
        index_remove(&coordinator->branches, &branch->unit_entry);
    }
    mark_up_to_date(coordinator, tree);
    TAILQ_REMOVE(list_for(coordinator, tree), tree, link);
    tree_free(tree);
}

void forest_erase(struct coordinator *coordinator, struct tree *tree)
{
    rewrite_earlier_than(coordinator, tree);
    if (tree->sequence != 0)
        coordinator->effects->erase(coordinator, tree);
    forest_drop(coordinator, tree);
}

static void keep(struct coordinator *coordinator, struct tree *tree)
{
    TAILQ_INSERT_TAIL(list_for(coordinator, tree), tree, link);
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        must_have_memory(
            index_add(&coordinator->branches, &branch->unit_entry, KEY_OF(branch->unit), branch));
}

struct tree *forest_keep_alone(struct coordinator *coordinator, struct branch *branch,
                               enum tree_state state, uint64_t began_ns)
{
    struct tree *tree = tree_new(state, began_ns);
    tree_add(tree, branch);
    keep(coordinator, tree);
    return tree;
}

void coordinator_free(struct coordinator *coordinator)
{
    struct tree *tree;
    struct tree *next;
    TAILQ_FOREACH_SAFE (tree, &coordinator->undecided, link, next)
        forest_drop(coordinator, tree);
    TAILQ_FOREACH_SAFE (tree, &coordinator->decided, link, next)
        forest_drop(coordinator, tree);
}

static bool repeats_a_unit(const struct coordinator *coordinator, const struct tree *tree)
{
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (coordinator_find(coordinator, branch->unit) != NULL)
            return true;
        for (const struct branch *later = TAILQ_NEXT(branch, tree_link); later != NULL;
             later = TAILQ_NEXT(later, tree_link))
            if (id_equal(later->unit, branch->unit))
                return true;
    }
    return false;
}

bool coordinator_load(struct coordinator *coordinator, uint64_t sequence, struct tree *tree)
{
    if (repeats_a_unit(coordinator, tree)) {
        tree_free(tree);
        return false;
    }
    tree->sequence = sequence;
    keep(coordinator, tree);
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        caller_mark_absent(coordinator, branch);
    return true;
}
