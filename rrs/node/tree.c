#include "rrs/node/tree.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/node/log.h"

struct branch *branch_new(syncpt_id unit, const struct process *process)
{
    struct branch *branch = must_allocate(sizeof *branch);
    branch->unit = unit;
    branch->process = *process;
    TAILQ_INIT(&branch->interests);
    return branch;
}

void branch_add_interest(struct branch *branch, const struct interest_record *record)
{
    struct logged_interest *interest = must_allocate(sizeof *interest + record->data.size);
    interest->record = *record;
    interest->record.data.data = interest->data;
    if (record->data.size > 0)
        memcpy(interest->data, record->data.data, record->data.size);
    TAILQ_INSERT_TAIL(&branch->interests, interest, link);
}

void branch_await(struct branch *branch, uint64_t end)
{
    branch->awaited = reallocarray(branch->awaited, branch->awaited_count + 1, sizeof end);
    must_have_memory(branch->awaited != NULL);
    branch->awaited[branch->awaited_count++] = end;
}

struct logged_interest *branch_interest(const struct branch *branch, uint32_t number)
{
    struct logged_interest *interest;
    TAILQ_FOREACH (interest, &branch->interests, link)
        if (interest->record.number == number)
            break;
    return interest;
}

void branch_free(struct branch *branch)
{
    struct logged_interest *interest;
    struct logged_interest *next;
    TAILQ_FOREACH_SAFE (interest, &branch->interests, link, next)
        free(interest);
    struct heir *heir;
    struct heir *next_heir;
    LIST_FOREACH_SAFE (heir, &branch->heirs, branch_link, next_heir)
        heir_free(heir);
    free(branch->subordinate);
    free(branch->awaited);
    buffer_free(&branch->context_items);
    free(branch);
}

void heir_add(struct branch *branch, struct peer *peer, uint64_t tag)
{
    struct heir *heir = must_allocate(sizeof *heir);
    heir->peer = peer;
    heir->tag = tag;
    LIST_INSERT_HEAD(&branch->heirs, heir, branch_link);
    LIST_INSERT_HEAD(&peer->heirs, heir, peer_link);
    peer->heir_count++;
}

void heir_free(struct heir *heir)
{
    LIST_REMOVE(heir, branch_link);
    LIST_REMOVE(heir, peer_link);
    heir->peer->heir_count--;
    free(heir);
}

struct tree *tree_new(enum tree_state state, uint64_t began_ns)
{
    struct tree *tree = must_allocate(sizeof *tree);
    tree->state = state;
    tree->began_ns = began_ns;
    tree->deadline = NEVER;
    TAILQ_INIT(&tree->branches);
    return tree;
}

void tree_add(struct tree *tree, struct branch *branch)
{
    branch->tree = tree;
    TAILQ_INSERT_TAIL(&tree->branches, branch, tree_link);
    tree->awaited_count += branch->awaited_count;
    if (branch->subordinate != NULL)
        tree->participant_count += branch->subordinate->participants;
    else if (!branch->is_root)
        tree->participant_count++;
    const struct logged_interest *interest;
    TAILQ_FOREACH (interest, &branch->interests, link) {
        tree->participant_count++;
        tree->data_size += interest->record.data.size;
    }
}

void tree_free(struct tree *tree)
{
    struct branch *branch;
    struct branch *next;
    TAILQ_FOREACH_SAFE (branch, &tree->branches, tree_link, next)
        branch_free(branch);
    free(tree->superior);
    free(tree);
}

syncpt_id tree_unit(const struct tree *tree)
{
    return TAILQ_FIRST(&tree->branches)->unit;
}

bool branch_awaits_subordinate(const struct branch *branch)
{
    return branch->subordinate != NULL && branch->subordinate->progress != PROGRESS_DURABLE;
}

uint64_t tree_age_ns(const struct tree *tree, uint64_t now_ns)
{
    return now_ns > tree->began_ns ? now_ns - tree->began_ns : 0;
}

bool tree_has_changes(const struct tree *tree)
{
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        if (branch->changed_context || !TAILQ_EMPTY(&branch->interests) ||
            branch_awaits_subordinate(branch))
            return true;
    return false;
}

bool tree_is_early_vote(const struct tree *tree)
{
    const struct branch *top = TAILQ_FIRST(&tree->branches);
    return (top->is_unplaced || tree->superior != NULL) && top->has_heard &&
           TAILQ_NEXT(top, tree_link) == NULL && !tree_has_changes(tree);
}

bool tree_has_outcome(const struct tree *tree)
{
    return tree->state == TREE_COMMITTED || tree->state == TREE_BACKED_OUT;
}

bool tree_is_committing(const struct tree *tree)
{
    return tree->state == TREE_COMMITTED || tree->state == TREE_RESOLVING_COMMIT;
}

bool tree_is_in_doubt(const struct tree *tree)
{
    return tree->superior != NULL && tree->state != TREE_COLLECTING && !tree_has_outcome(tree);
}

bool tree_shows_mixed(const struct tree *tree)
{
    return tree->mixed_by[0] != '\0' && !tree->mixed_is_forgotten;
}

bool tree_awaits_superior(const struct tree *tree)
{
    return tree->superior != NULL &&
           (tree->superior->word == WORD_NONE || tree->superior->owes_report);
}

bool tree_is_busy(const struct tree *tree)
{
    if (tree->state == TREE_FOREIGN || tree_is_early_vote(tree))
        return false;
    if (tree->state == TREE_PREPARED)
        return tree->superior->node.link != NULL;
    bool is_busy = !tree_has_outcome(tree);
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        is_busy |= branch->peer != NULL ||
                   (branch->subordinate != NULL && branch->subordinate->node.link != NULL &&
                    branch->subordinate->progress == PROGRESS_PREPARED);
    return is_busy;
}

bool tree_is_finished(const struct tree *tree)
{
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (!branch->has_heard)
            return false;
        if (branch_awaits_subordinate(branch))
            return false;
        const struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link)
            if (interest->progress != PROGRESS_DURABLE)
                return false;
    }
    return !tree_shows_mixed(tree) && !tree_awaits_superior(tree);
}
