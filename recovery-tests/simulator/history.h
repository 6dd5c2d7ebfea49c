/* What has really happened in a run, whatever any process or journal believes. */
#pragma once

#include "recovery-tests/simulator/machine/fibers.h"
#include "recovery-tests/simulator/machine/machine.h"
#include "rrs/unit_machine.h"

enum { MOST_TRANSACTIONS = 64, MOST_PARTS = 1024, MOST_CHANGES = 2 * MOST_PARTS };

struct transaction {
    unsigned number;
    bool has_changes;
    struct limb *root;
};

/* How far a limb's record has durably got. A limb that never has one is backed out, or read-only.
 */
enum stage { STAGE_NONE, STAGE_PREPARED, STAGE_COMMITTED, STAGE_BACKED_OUT, STAGE_COUNT };

/* Parts that hang together on one machine. A transaction that leaves it and comes back has two. */
struct limb {
    struct part *top;
    struct limb *superior; /* NULL at the root */
    enum stage stage;
    enum stage word; /* the superior's outcome, once the record has it */
    unsigned order;  /* its place among the first records */
    bool has_record;

    /* The first to be told, or to act on, each outcome */
    const struct part *committed_at, *backed_out_at;

    bool was_guessed;
    bool mixed_was_recorded;

    /* What the operator has asked for, or an unrecognised message has called for */
    bool operator_chose[STAGE_COUNT], problem_chose[STAGE_COUNT];
    bool may_be_forgotten, may_be_given_up;
};

/* One context's share of a transaction: a branch of its tree. */
struct part {
    unsigned number;
    char name[16];
    struct transaction *transaction;
    struct limb *limb;
    syncpt_id unit;
    const struct guest *guest;
    bool is_root;
    bool changed_context;
    bool commits_if_problems;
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

struct journal_on_disk {
    syncpt_id identity;
    uint32_t epoch;
};

struct history {
    struct journal_on_disk journals[MOST_MACHINES];
    unsigned first_records;
    unsigned transaction_count, limb_count, part_count, change_count;
    struct transaction transactions[MOST_TRANSACTIONS];
    struct limb limbs[MOST_PARTS];
    struct part parts[MOST_PARTS];
    struct resource_change changes[MOST_CHANGES];
};

extern struct history history;

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names.
#define FOR_EACH_LIMB(each)                                                                        \
    for (struct limb *each = history.limbs; each < history.limbs + history.limb_count; each++)
#define FOR_EACH_PART(part)                                                                        \
    for (struct part *part = history.parts; part < history.parts + history.part_count; part++)
#define FOR_EACH_CHANGE(change)                                                                    \
    for (struct resource_change *change = history.changes;                                         \
         change < history.changes + history.change_count; change++)
// NOLINTEND(bugprone-macro-parentheses)

void history_begin(void);

/* With no part above it, it is the root of a new transaction. */
struct part *history_add_part(const struct part *above, syncpt_id unit);
struct resource_change *history_add_change(struct part *part, const struct manager *manager);

/* NULL for a unit that has had no work, and so belongs to no transaction. */
struct part *part_with_unit(syncpt_id unit);

bool part_has_outcome(const struct part *part);
const struct journal_on_disk *part_journal(const struct part *part);

/* Whether the journal under which it began has been replaced. */
bool part_has_lost_its_journal(const struct part *part);

struct machine *limb_machine(const struct limb *limb);

/* Whether it is `above`, or hangs anywhere under it. */
bool limb_is_within(const struct limb *limb, const struct limb *above);

/* Whether it has prepared, and its record has yet to hold the superior's word. */
bool limb_needs_word(const struct limb *limb);

/* Each of these is checked against the rules at once. */
void history_note_changes(struct transaction *transaction);
void history_note_outcome(const struct part *part, bool committed);

/* Its first record is durable: a decision to commit, or under a superior a prepared record. */
void history_note_first_record(struct limb *limb);
