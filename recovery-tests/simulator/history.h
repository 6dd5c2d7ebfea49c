/* What has really happened in a run, whatever any process or the journal believes. */
#pragma once

#include "recovery-tests/simulator/machine/fibers.h"
#include "rrs/unit_machine.h"

enum { MOST_TRANSACTIONS = 64, MOST_PARTS = 1024, MOST_CHANGES = 2 * MOST_PARTS };

struct transaction {
    unsigned number;
    bool has_changes;
    unsigned decision; /* its place among the durable decisions, or 0 */

    /* The first to be told, or to act on, each outcome */
    const struct part *committed_at, *backed_out_at;

    bool mixed_was_recorded;
    bool may_be_forgotten; /* the operator has asked for that */
};

/* One context's share of a transaction: a branch of its tree. */
struct part {
    unsigned number;
    char name[16];
    struct transaction *transaction;
    syncpt_id unit;
    const struct guest *guest;
    bool is_root;
    bool changed_context;
    enum unit_state state;
    bool left_early;   /* with a read-only vote, so its outcome is not the transaction's */
    bool was_resolved; /* the operator has given a verdict on it, in another journal */
};

enum change_state {
    CHANGE_MADE,
    CHANGE_PREPARED,
    CHANGE_COMMITTED, /* in memory only */
    /* The rest are final. */
    CHANGE_DURABLE,
    CHANGE_UNDONE,
    CHANGE_ORPHANED, /* its process died, and the journal that knew its outcome is gone */
};

/* What a resource manager did for a part. */
struct resource_change {
    unsigned number;
    struct part *part;
    const struct manager *manager;
    unsigned registration; /* the manager's that has it in hand */
    enum change_state state;
    bool is_mixed;
    bool was_carried_out;
};

struct history {
    /* The journal that is on the disk */
    syncpt_id journal;
    uint32_t epoch;

    unsigned decisions;
    unsigned transaction_count, part_count, change_count;
    struct transaction transactions[MOST_TRANSACTIONS];
    struct part parts[MOST_PARTS];
    struct resource_change changes[MOST_CHANGES];
};

extern struct history history;

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names.
#define FOR_EACH_PART(part)                                                                        \
    for (struct part *part = history.parts; part < history.parts + history.part_count; part++)
#define FOR_EACH_CHANGE(change)                                                                    \
    for (struct resource_change *change = history.changes;                                         \
         change < history.changes + history.change_count; change++)
// NOLINTEND(bugprone-macro-parentheses)

void history_begin(void);

struct transaction *history_add_transaction(void);
struct part *history_add_part(struct transaction *transaction, syncpt_id unit, bool is_root);
struct resource_change *history_add_change(struct part *part, const struct manager *manager);

/* NULL for a unit that has had no work, and so belongs to no transaction. */
struct part *part_with_unit(syncpt_id unit);

bool part_has_outcome(const struct part *part);

/* Whether the journal under which it began has been replaced. */
bool part_has_lost_its_journal(const struct part *part);

/* Each of these is checked against the rules at once. */
void history_note_changes(struct transaction *transaction);
void history_note_outcome(const struct part *part, bool committed);
void history_note_decision(struct transaction *transaction);
