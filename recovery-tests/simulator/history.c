#include "recovery-tests/simulator/history.h"

#include <stdio.h>

#include "base/id.h"
#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/rules.h"
#include "rrs/unit.h"

struct history history;

void history_begin(void)
{
    memset(&history, 0, offsetof(struct history, transactions));
}

static struct transaction *add_transaction(void)
{
    if (history.transaction_count == MOST_TRANSACTIONS)
        world_fail("there are more than %d transactions", MOST_TRANSACTIONS);
    struct transaction *transaction = &history.transactions[history.transaction_count];
    *transaction = (struct transaction){.number = history.transaction_count++};
    return transaction;
}

static struct limb *limb_for(struct part *part, const struct part *above)
{
    if (above != NULL && above->guest->machine == this_machine())
        return above->limb;
    struct limb *limb = &history.limbs[history.limb_count++];
    *limb = (struct limb){.top = part, .superior = above != NULL ? above->limb : NULL};
    if (above == NULL)
        part->transaction->root = limb;
    return limb;
}

struct part *history_add_part(const struct part *above, syncpt_id unit)
{
    if (history.part_count == MOST_PARTS)
        world_fail("there are more than %d parts", MOST_PARTS);
    rules_check_new_unit(this_machine(), unit);
    struct part *part = &history.parts[history.part_count];
    *part = (struct part){.number = history.part_count++,
                          .transaction = above != NULL ? above->transaction : add_transaction(),
                          .unit = unit,
                          .state = UNIT_IN_FLIGHT,
                          .guest = guest_running(),
                          .is_root = above == NULL,
                          .commits_if_problems = syncpoint_options.commits_if_problems};
    part->limb = limb_for(part, above);
    snprintf(part->name, sizeof part->name, "T%u.%u", part->transaction->number, part->number);
    NARRATE("%s begins on %s, under %s, as unit %s", part->name, this_machine()->name,
            above != NULL ? above->name : "nobody", syncpt_id_format(unit).text);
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

const struct journal_on_disk *part_journal(const struct part *part)
{
    return &history.journals[part->guest->machine->number];
}

bool part_has_lost_its_journal(const struct part *part)
{
    return !part->guest->machine->disk.has_journal ||
           !journal_answers_for(part_journal(part)->identity, MAX_EPOCH, part->unit);
}

struct machine *limb_machine(const struct limb *limb)
{
    return limb->top->guest->machine;
}

bool limb_is_within(const struct limb *limb, const struct limb *above)
{
    while (limb != NULL && limb != above)
        limb = limb->superior;
    return limb != NULL;
}

bool limb_needs_word(const struct limb *limb)
{
    return limb->superior != NULL && limb->stage != STAGE_NONE && limb->word == STAGE_NONE;
}

void history_note_changes(struct transaction *transaction)
{
    transaction->has_changes = true;
    rules_check_outcomes(transaction->root);
}

void history_note_outcome(const struct part *part, bool committed)
{
    struct limb *limb = part->limb;
    const struct part **first = committed ? &limb->committed_at : &limb->backed_out_at;
    if (*first == NULL && !part->left_early)
        *first = part;
    rules_check_outcomes(limb);
}

void history_note_first_record(struct limb *limb)
{
    NARRATE("%s is durably %s", limb->top->name, limb->superior != NULL ? "prepared" : "committed");
    rules_check_first_record(limb);
    limb->stage = limb->superior != NULL ? STAGE_PREPARED : STAGE_COMMITTED;
    limb->order = ++history.first_records;
}
