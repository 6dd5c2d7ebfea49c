#include "rrs/node/record.h"

#include "base/node/log.h"

/* All these numbers are stored. */
enum stored_state {
    STORED_BACKED_OUT = 0,
    STORED_COMMITTED = 1,
    STORED_FOREIGN = 2,
    STORED_PREPARED = 3,
    STORED_STATE_COUNT
};

enum branch_flags {
    STORED_IS_ROOT = 1,
    STORED_HAS_HEARD = 2,
    STORED_WAITS_FOR_ABSENT = 4,
    STORED_WITH_SUBORDINATE = 8,
    STORED_WITH_CONTEXT = 16,
};

enum superior_flags { STORED_COMMITS_IF_PROBLEMS = 1, STORED_GUESSED = 2, STORED_OWES_REPORT = 4 };

static enum stored_state stored_state_of(enum tree_state state)
{
    if (state == TREE_FOREIGN)
        return STORED_FOREIGN;
    if (state == TREE_PREPARING || state == TREE_PREPARED)
        return STORED_PREPARED;
    return state == TREE_BACKED_OUT || state == TREE_RESOLVING_BACKOUT ? STORED_BACKED_OUT
                                                                       : STORED_COMMITTED;
}

static void put_neighbour(struct buffer *record, const struct neighbour *node)
{
    put_text(record, node->lu);
    put_id(record, node->journal);
}

static void put_superior(struct buffer *record, const struct superior *superior)
{
    put_neighbour(record, &superior->node);
    put_id(record, superior->unit);
    put_id(record, superior->voted_on);
    put_u32(record, superior->word);
    put_u8(record, (superior->commits_if_problems ? STORED_COMMITS_IF_PROBLEMS : 0) |
                       (superior->was_guessed ? STORED_GUESSED : 0) |
                       (superior->owes_report ? STORED_OWES_REPORT : 0));
}

/* A backout is owed to nobody: whoever asks after the record has gone is told the same. */
static void put_branch(struct buffer *record, const struct branch *branch, enum stored_state state)
{
    bool with_subordinate = state != STORED_BACKED_OUT && branch_awaits_subordinate(branch);
    bool with_context = state == STORED_PREPARED && !id_is_zero(branch->context);
    put_id(record, branch->unit);
    put_process(record, &branch->process);
    put_u8(record, (branch->is_root ? STORED_IS_ROOT : 0) |
                       (branch->has_heard ? STORED_HAS_HEARD : 0) |
                       (branch->waits_for_absent ? STORED_WAITS_FOR_ABSENT : 0) |
                       (with_subordinate ? STORED_WITH_SUBORDINATE : 0) |
                       (with_context ? STORED_WITH_CONTEXT : 0));
    if (with_subordinate)
        put_neighbour(record, &branch->subordinate->node);
    if (with_context) {
        put_id(record, branch->context);
        put_bytes(record, buffer_bytes(&branch->context_items));
    }
    const struct logged_interest *interest;
    TAILQ_FOREACH (interest, &branch->interests, link) {
        if (state != STORED_BACKED_OUT && interest->progress != PROGRESS_DURABLE) {
            put_u8(record, 1);
            put_interest_record(record, &interest->record);
        }
    }
    put_u8(record, 0);
}

void put_tree(struct buffer *record, const struct tree *tree)
{
    enum stored_state state = stored_state_of(tree->state);
    put_u8(record, (uint8_t)state);
    put_u64(record, tree->began_ns);
    put_text(record, tree->mixed_by);
    put_u8(record, tree->mixed_is_forgotten);
    put_u8(record, tree->superior != NULL);
    if (tree->superior != NULL)
        put_superior(record, tree->superior);
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        put_u8(record, 1);
        put_branch(record, branch, state);
    }
    put_u8(record, 0);
}

static void get_neighbour(struct reader *record, struct neighbour *node)
{
    get_text(record, node->lu, sizeof node->lu);
    node->journal = get_id(record);
    record->failed |= !manager_name_is_valid(node->lu);
}

static struct superior *get_superior(struct reader *record)
{
    struct superior *superior = must_allocate(sizeof *superior);
    get_neighbour(record, &superior->node);
    superior->unit = get_id(record);
    superior->voted_on = get_id(record);
    superior->word = get_below(record, WORD_COUNT);
    uint8_t flags = get_u8(record);
    superior->commits_if_problems = (flags & STORED_COMMITS_IF_PROBLEMS) != 0;
    superior->was_guessed = (flags & STORED_GUESSED) != 0;
    superior->owes_report = (flags & STORED_OWES_REPORT) != 0;
    return superior;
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
    if ((flags & STORED_WITH_SUBORDINATE) != 0) {
        branch->subordinate = must_allocate(sizeof *branch->subordinate);
        get_neighbour(record, &branch->subordinate->node);
    }
    if ((flags & STORED_WITH_CONTEXT) != 0) {
        branch->context = get_id(record);
        syncpt_bytes items = get_context_items(record);
        buffer_append(&branch->context_items, items.data, items.size);
        must_have_memory(!branch->context_items.failed);
    }
    while (get_more(record)) {
        struct interest_record interest;
        get_interest_record(record, &interest);
        branch_add_interest(branch, &interest);
    }
    return branch;
}

static bool is_consistent(const struct tree *tree)
{
    bool may_have_superior = tree->state != TREE_FOREIGN;
    return !TAILQ_EMPTY(&tree->branches) &&
           (tree->mixed_by[0] == '\0' || manager_name_is_valid(tree->mixed_by)) &&
           (tree->superior != NULL ? may_have_superior : tree->state != TREE_PREPARED);
}

struct tree *get_tree(struct reader *record)
{
    static const enum tree_state states[STORED_STATE_COUNT] = {
        [STORED_BACKED_OUT] = TREE_BACKED_OUT,
        [STORED_COMMITTED] = TREE_COMMITTED,
        [STORED_FOREIGN] = TREE_FOREIGN,
        [STORED_PREPARED] = TREE_PREPARED,
    };
    uint8_t state = get_u8(record);
    if (state >= STORED_STATE_COUNT)
        return NULL;
    struct tree *tree = tree_new(states[state], get_u64(record));
    get_text(record, tree->mixed_by, sizeof tree->mixed_by);
    tree->mixed_is_forgotten = get_u8(record) != 0;
    if (get_u8(record) != 0)
        tree->superior = get_superior(record);
    while (get_more(record))
        tree_add(tree, get_branch(record));
    if (reader_finished(record) && is_consistent(tree))
        return tree;
    tree_free(tree);
    return NULL;
}
