#include "rrs/node/tree.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/node/log.h"

enum stored_outcome { STORED_BACKED_OUT, STORED_COMMITTED, STORED_FOREIGN, STORED_OUTCOME_COUNT };

/* A branch's flags in the journal. */
enum { STORED_IS_ROOT = 1, STORED_HAS_HEARD = 2, STORED_WAITS_FOR_ABSENT = 4 };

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
    free(branch->awaited);
    buffer_free(&branch->context_items);
    free(branch);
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
    tree->participant_count += branch->is_root ? 0 : 1;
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
    free(tree);
}

syncpt_id tree_unit(const struct tree *tree)
{
    return TAILQ_FIRST(&tree->branches)->unit;
}

bool tree_has_changes(const struct tree *tree)
{
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        if (branch->changed_context || !TAILQ_EMPTY(&branch->interests))
            return true;
    return false;
}

bool tree_is_early_vote(const struct tree *tree)
{
    const struct branch *top = TAILQ_FIRST(&tree->branches);
    return top->is_unplaced && top->has_heard && TAILQ_NEXT(top, tree_link) == NULL;
}

bool tree_has_outcome(const struct tree *tree)
{
    return tree->state == TREE_COMMITTED || tree->state == TREE_BACKED_OUT;
}

bool tree_shows_mixed(const struct tree *tree)
{
    return tree->mixed_by[0] != '\0' && !tree->mixed_is_forgotten;
}

bool tree_is_finished(const struct tree *tree)
{
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (!branch->has_heard)
            return false;
        const struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link)
            if (interest->progress != PROGRESS_DURABLE)
                return false;
    }
    return !tree_shows_mixed(tree);
}

static enum stored_outcome stored_outcome_of(enum tree_state state)
{
    if (state == TREE_FOREIGN)
        return STORED_FOREIGN;
    return state == TREE_BACKED_OUT || state == TREE_RESOLVING_BACKOUT ? STORED_BACKED_OUT
                                                                       : STORED_COMMITTED;
}

void put_tree(struct buffer *record, const struct tree *tree)
{
    put_u8(record, (uint8_t)stored_outcome_of(tree->state));
    put_u64(record, tree->began_ns);
    put_text(record, tree->mixed_by);
    put_u8(record, tree->mixed_is_forgotten);
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        put_u8(record, 1);
        put_id(record, branch->unit);
        put_process(record, &branch->process);
        put_u8(record, (branch->is_root ? STORED_IS_ROOT : 0) |
                           (branch->has_heard ? STORED_HAS_HEARD : 0) |
                           (branch->waits_for_absent ? STORED_WAITS_FOR_ABSENT : 0));
        const struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link) {
            if (interest->progress != PROGRESS_DURABLE) {
                put_u8(record, 1);
                put_interest_record(record, &interest->record);
            }
        }
        put_u8(record, 0);
    }
    put_u8(record, 0);
}

static struct branch *get_branch(struct reader *record)
{
    syncpt_id unit = get_id(record);
    struct process process = get_process(record);
    struct branch *branch = branch_new(unit, &process);
    uint8_t flags = get_u8(record);
    branch->is_root = (flags & STORED_IS_ROOT) != 0;
    branch->has_heard = (flags & STORED_HAS_HEARD) != 0;
    branch->waits_for_absent = (flags & STORED_WAITS_FOR_ABSENT) != 0;
    while (get_more(record)) {
        struct interest_record interest;
        get_interest_record(record, &interest);
        branch_add_interest(branch, &interest);
    }
    return branch;
}

struct tree *get_tree(struct reader *record)
{
    static const enum tree_state states[STORED_OUTCOME_COUNT] = {
        [STORED_BACKED_OUT] = TREE_BACKED_OUT,
        [STORED_COMMITTED] = TREE_COMMITTED,
        [STORED_FOREIGN] = TREE_FOREIGN,
    };
    uint8_t outcome = get_u8(record);
    if (outcome >= STORED_OUTCOME_COUNT)
        return NULL;
    struct tree *tree = tree_new(states[outcome], get_u64(record));
    get_text(record, tree->mixed_by, sizeof tree->mixed_by);
    tree->mixed_is_forgotten = get_u8(record) != 0;
    while (get_more(record))
        tree_add(tree, get_branch(record));
    if (reader_finished(record) && !TAILQ_EMPTY(&tree->branches) &&
        (tree->mixed_by[0] == '\0' || manager_name_is_valid(tree->mixed_by)))
        return tree;
    tree_free(tree);
    return NULL;
}
