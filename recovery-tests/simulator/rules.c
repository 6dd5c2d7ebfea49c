#include "recovery-tests/simulator/rules.h"

#include <stdio.h>

#include "base/id.h"
#include "recovery-tests/simulator/machine/disk.h"
#include "recovery-tests/simulator/manager.h"

#define REQUIRE(rule, condition, ...)                                                              \
    ((condition) ? (void)0 : world_fail("rule " #rule " is broken: " __VA_ARGS__))

/* ---- Rule 1 ---- */

static void check_nobody_was_told_early(const struct transaction *transaction)
{
    const struct part *part = transaction->committed_at;
    REQUIRE(1, part == NULL || !transaction->has_changes || transaction->decision != 0,
            "%s is committed, but no decision is durable", part->name);
}

/* A branch that leaves early sends its vote while it is still preparing. */
static bool may_have_voted(const struct part *part)
{
    return part->state == UNIT_IN_DOUBT || part->state == UNIT_ALONE || part->left_early ||
           (part->state == UNIT_PREPARING && !part->is_root);
}

static void check_all_have_voted(const struct transaction *transaction)
{
    FOR_EACH_PART (part)
        REQUIRE(1, part->transaction != transaction || may_have_voted(part),
                "T%u is decided without the vote of %s", transaction->number, part->name);
    FOR_EACH_CHANGE (change)
        REQUIRE(1, change->part->transaction != transaction || change->state != CHANGE_MADE,
                "T%u is decided without the vote of %s", transaction->number,
                change->manager->name);
}

/* A plain "committed" also promises the root that every participant has carried that out. */
void rules_check_result(const struct part *part, int outcome)
{
    if (outcome != SYNCPT_OK || !part->is_root || part_has_lost_its_journal(part))
        return;
    FOR_EACH_CHANGE (change) {
        if (change->part->transaction != part->transaction)
            continue;
        REQUIRE(1, change->was_carried_out, "%s is told that all is done, but %s is not",
                part->name, change->manager->name);
        REQUIRE(5, !change->is_mixed, "%s is told that all is well, but %s did otherwise",
                part->name, change->manager->name);
    }
}

/* ---- Rule 2 ---- */

static void check_it_was_not_refused(const struct transaction *transaction)
{
    REQUIRE(2, transaction->backed_out_at == NULL, "T%u is decided after %s was backed out",
            transaction->number, transaction->backed_out_at->name);
}

/* In one phase the decision is the manager's, and the node has no say. */
static void check_it_is_of_this_epoch(const struct transaction *transaction)
{
    FOR_EACH_PART (part)
        REQUIRE(2,
                part->transaction != transaction || part->state == UNIT_ALONE ||
                    !journal_answers_for(history.journal, history.epoch - 1, part->unit),
                "%s is of an earlier epoch than its decision", part->name);
}

void rules_check_new_epoch(syncpt_id journal, uint32_t epoch)
{
    REQUIRE(2, !id_equal(journal, history.journal) || epoch > history.epoch,
            "a node starts at epoch %u, after one at epoch %u", epoch, history.epoch);
}

void rules_check_decision(const struct transaction *transaction)
{
    check_it_was_not_refused(transaction);
    check_all_have_voted(transaction);
    check_it_is_of_this_epoch(transaction);
}

/* ---- Rule 3 ---- */

void rules_check_step(const struct part *part, enum unit_state before, enum unit_event event,
                      enum unit_state after)
{
    REQUIRE(3,
            before != UNIT_IN_DOUBT || after == UNIT_IN_DOUBT || event == ON_TOLD_COMMITTED ||
                event == ON_TOLD_BACKED_OUT,
            "%s has voted, and ends without the node's word", part->name);
}

void rules_check_replay(const struct resource_change *previous,
                        const struct resource_change *change)
{
    REQUIRE(3,
            previous == NULL ||
                previous->part->transaction->decision <= change->part->transaction->decision,
            "%s is given %s after %s, which was decided later", change->manager->name,
            change->part->name, previous->part->name);
}

void rules_check_outcomes(const struct transaction *transaction)
{
    check_nobody_was_told_early(transaction);
    const struct part *part = transaction->backed_out_at;
    if (part == NULL || transaction->decision == 0)
        return;
    REQUIRE(6, !part_has_lost_its_journal(part),
            "%s is backed out, though the journal that was replaced had committed it", part->name);
    REQUIRE(3, false, "%s is backed out, though its transaction is committed", part->name);
}

/* ---- Rule 4 ---- */

static const struct branch *branch_in(const struct tree *record, const struct part *part)
{
    const struct branch *branch = record != NULL ? TAILQ_FIRST(&record->branches) : NULL;
    while (branch != NULL && !id_equal(branch->unit, part->unit))
        branch = TAILQ_NEXT(branch, tree_link);
    return branch;
}

static bool holds(const struct tree *record, const struct resource_change *change)
{
    const struct branch *branch = branch_in(record, change->part);
    const struct logged_interest *interest =
        branch != NULL ? TAILQ_FIRST(&branch->interests) : NULL;
    while (interest != NULL && strcmp(interest->record.manager, change->manager->name) != 0)
        interest = TAILQ_NEXT(interest, link);
    return interest != NULL;
}

static void check_record_keeps_changes(const struct transaction *transaction,
                                       const struct tree *record)
{
    FOR_EACH_CHANGE (change) {
        if (change->part->transaction != transaction || holds(record, change))
            continue;
        REQUIRE(4, change->state == CHANGE_DURABLE,
                "the journal drops %s before %s has made it durable", change->part->name,
                change->manager->name);
        REQUIRE(5, !change->is_mixed || transaction->mixed_was_recorded,
                "the journal drops %s, and has never recorded that %s did otherwise",
                change->part->name, change->manager->name);
    }
}

static void check_record_keeps_callers(const struct transaction *transaction,
                                       const struct tree *record)
{
    FOR_EACH_PART (part) {
        if (part->transaction != transaction || part->state != UNIT_IN_DOUBT ||
            part->guest->is_dead)
            continue;
        const struct branch *branch = branch_in(record, part);
        REQUIRE(4, branch != NULL && !branch->has_heard,
                "the journal drops %s before its caller has heard", part->name);
    }
}

/* ---- Rule 5 ---- */

static bool shows_mixed(const struct tree *record)
{
    return record != NULL && tree_shows_mixed(record);
}

static void check_mixed_outcome_stays(const struct part *top, const struct tree *before,
                                      const struct tree *after)
{
    REQUIRE(5, !shows_mixed(before) || shows_mixed(after) || top->transaction->may_be_forgotten,
            "the mixed outcome of %s is forgotten without the operator", top->name);
}

/* ---- Rule 6 ---- */

void rules_check_new_unit(syncpt_id unit)
{
    const struct part *other = part_with_unit(unit);
    REQUIRE(6, other == NULL, "the identifier of %s is given out again", other->name);
    REQUIRE(6,
            journal_answers_for(history.journal, MAX_EPOCH, unit) ==
                journal_answers_for(history.journal, history.epoch, unit),
            "a unit begins in an epoch that is not durable");
}

static void check_only_the_operator_settles(const struct part *top, const struct tree *after)
{
    REQUIRE(6,
            after == NULL || after->state == TREE_FOREIGN || after->mixed_by[0] != '\0' ||
                top->was_resolved,
            "%s is another journal's, and is settled without the operator", top->name);
}

void rules_check_record(const struct part *top, const struct tree *before, const struct tree *after)
{
    check_mixed_outcome_stays(top, before, after);
    if (part_has_lost_its_journal(top)) {
        check_only_the_operator_settles(top, after);
    } else if (top->transaction->decision != 0 && top->is_root) {
        check_record_keeps_changes(top->transaction, after);
        check_record_keeps_callers(top->transaction, after);
    }
}

/* ---- The end ---- */

static const char *describe(const struct part *part, const char *problem, const char *whose)
{
    static char text[128];
    snprintf(text, sizeof text, "%s %s %s", part->name, problem, whose);
    return text;
}

/* A manager that has been restarted since no longer knows of a backout that it disobeyed. */
static bool owes_a_report(const struct resource_change *change)
{
    const struct transaction *transaction = change->part->transaction;
    return change->is_mixed && !transaction->mixed_was_recorded &&
           change->registration == change->manager->registration &&
           !part_has_lost_its_journal(change->part);
}

const char *rules_find_unfinished(void)
{
    FOR_EACH_PART (part)
        if (!part_has_outcome(part) && !part->guest->is_dead)
            return describe(part, "has no outcome in", part->guest->name);
    FOR_EACH_CHANGE (change) {
        if (change->state < CHANGE_DURABLE)
            return describe(change->part, "is unfinished at", change->manager->name);
        if (owes_a_report(change))
            return describe(change->part, "was never recorded as mixed by", change->manager->name);
    }
    return disk_count(TABLE_UNITS) > 0 ? "the journal still holds a unit" : NULL;
}
