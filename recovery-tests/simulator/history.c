#include "recovery-tests/simulator/history.h"

#include <stdio.h>

#include "base/id.h"
#include "recovery-tests/simulator/machine/disk.h"
#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/rules.h"
#include "rrs/node/record.h"
#include "rrs/unit.h"

struct history history;

struct transaction *history_add_transaction(void)
{
    if (history.transaction_count == MOST_TRANSACTIONS)
        world_fail("there are more than %d transactions", MOST_TRANSACTIONS);
    struct transaction *transaction = &history.transactions[history.transaction_count];
    *transaction = (struct transaction){.number = history.transaction_count++};
    return transaction;
}

struct part *history_add_part(struct transaction *transaction, syncpt_id unit, bool is_root)
{
    if (history.part_count == MOST_PARTS)
        world_fail("there are more than %d parts", MOST_PARTS);
    rules_check_new_unit(unit);
    struct part *part = &history.parts[history.part_count];
    *part = (struct part){.number = history.part_count++,
                          .transaction = transaction,
                          .unit = unit,
                          .state = UNIT_IN_FLIGHT,
                          .guest = guest_running(),
                          .is_root = is_root};
    snprintf(part->name, sizeof part->name, "T%u.%u", transaction->number, part->number);
    NARRATE("%s begins%s, as unit %s", part->name, is_root ? " at the root" : "",
            syncpt_id_format(unit).text);
    return part;
}

struct resource_change *history_add_change(struct part *part, const struct manager *manager)
{
    struct resource_change *change = &history.changes[history.change_count];
    *change = (struct resource_change){
        .number = history.change_count++, .part = part, .manager = manager};
    history_note_changes(part->transaction);
    return change;
}

struct part *part_with_unit(syncpt_id unit)
{
    FOR_EACH_PART (part)
        if (id_equal(part->unit, unit))
            return part;
    return NULL;
}

bool part_has_outcome(const struct part *part)
{
    return part->state == UNIT_COMMITTED || part->state == UNIT_BACKED_OUT;
}

bool part_has_lost_its_journal(const struct part *part)
{
    return !disk.has_journal || !journal_answers_for(history.journal, MAX_EPOCH, part->unit);
}

void history_note_changes(struct transaction *transaction)
{
    transaction->has_changes = true;
    rules_check_outcomes(transaction);
}

void history_note_outcome(const struct part *part, bool committed)
{
    struct transaction *transaction = part->transaction;
    const struct part **first =
        committed ? &transaction->committed_at : &transaction->backed_out_at;
    if (*first == NULL && !part->left_early)
        *first = part;
    rules_check_outcomes(transaction);
}

void history_note_decision(struct transaction *transaction)
{
    NARRATE("the decision to commit T%u is durable", transaction->number);
    rules_check_decision(transaction);
    transaction->decision = ++history.decisions;
}

/* ---- Watching the units ---- */

static void note_step(struct part *part, enum unit_state before, enum unit_event event,
                      enum unit_state after)
{
    NARRATE("%s: %s + %s -> %s", part->name, unit_state_names[before], unit_event_names[event],
            unit_state_names[after]);
    rules_check_step(part, before, event, after);
    if (before == UNIT_PREPARING && after == UNIT_COMMITTED && !part->is_root) {
        mark(MARK_LEFT_EARLY);
        part->left_early = true;
    }
    part->state = after;
    if (part_has_outcome(part))
        history_note_outcome(part, after == UNIT_COMMITTED);
}

/* The product's own machine, with a witness. */
SIMULATED(enum unit_effect, unit_step, (enum unit_state * state, enum unit_event event))
{
    enum unit_state before = *state;
    enum unit_effect effect = unit_step(state, event);
    if (effect == DO_NOTHING)
        return effect;
    mark_unit_move(before, event);
    struct part *part = part_with_unit(CONTAINER_OF(state, struct unit, state)->id);
    if (part != NULL)
        note_step(part, before, event, *state);
    return effect;
}

/* ---- Watching the disk ---- */

static void note_header(syncpt_bytes value)
{
    struct reader header = reader_of(value);
    get_u32(&header); /* the format */
    syncpt_id journal = get_id(&header);
    uint32_t epoch = get_u32(&header);
    rules_check_new_epoch(journal, epoch);
    history.journal = journal;
    history.epoch = epoch;
}

static struct tree *read_record(syncpt_bytes value)
{
    struct reader record = reader_of(value);
    struct tree *tree = value.data != NULL ? get_tree(&record) : NULL;
    if (value.data != NULL && tree == NULL)
        world_fail("the journal has a record that it cannot read back");
    return tree;
}

static void note_record(struct part *top, const struct tree *before, const struct tree *after)
{
    struct transaction *transaction = top->transaction;
    bool is_own = !part_has_lost_its_journal(top);
    if (is_own && after != NULL && after->state == TREE_COMMITTED && transaction->decision == 0 &&
        (before == NULL && after->mixed_by[0] == '\0'))
        history_note_decision(transaction);
    else
        NARRATE("the record of %s is %s", top->name, after == NULL ? "erased" : "written");
    if (after != NULL && after->mixed_by[0] != '\0')
        transaction->mixed_was_recorded = true;
    if (is_own && before != NULL && after != NULL)
        mark(MARK_RECORD_REWRITTEN);
    rules_check_record(top, before, after);
}

static void on_durable(int table, syncpt_bytes old_value, syncpt_bytes new_value)
{
    if (table == TABLE_HEADER)
        note_header(new_value);
    if (table != TABLE_UNITS || (old_value.data == NULL && new_value.data == NULL))
        return;
    struct tree *before = read_record(old_value);
    struct tree *after = read_record(new_value);
    struct part *top = part_with_unit(tree_unit(after != NULL ? after : before));
    if (top == NULL)
        world_fail("the journal has a record of a unit that did no work");
    note_record(top, before, after);
    if (before != NULL)
        tree_free(before);
    if (after != NULL)
        tree_free(after);
}

void history_begin(void)
{
    memset(&history, 0, offsetof(struct history, transactions));
    world.on_durable = on_durable;
}
