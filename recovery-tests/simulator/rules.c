#include "recovery-tests/simulator/rules.h"

#include <stdio.h>

#include "base/id.h"
#include "recovery-tests/simulator/manager.h"

#define REQUIRE(rule, condition, ...)                                                              \
    ((condition) ? (void)0 : world_fail("rule " #rule " is broken: " __VA_ARGS__))

static bool guessed_wrongly(const struct limb *limb)
{
    return limb->was_guessed && limb->word != STAGE_NONE && limb->word != limb->stage;
}

/* ---- Rule 1 ---- */

static void check_nobody_was_told_early(const struct limb *limb)
{
    const struct part *part = limb->committed_at;
    bool needs_record = limb->superior != NULL || limb->top->transaction->has_changes;
    REQUIRE(1, part == NULL || !needs_record || limb->stage == STAGE_COMMITTED,
            "%s is committed, but no decision is durable", part->name);
}

/* A branch that leaves early sends its vote while it is still preparing. */
static bool may_have_left(const struct part *part)
{
    return part->left_early || (part->state == UNIT_PREPARING && !part->is_root);
}

static bool may_have_voted(const struct part *part, const struct limb *to)
{
    if (part->limb == to)
        return part->state == UNIT_IN_DOUBT || part->state == UNIT_ALONE || may_have_left(part);
    return part->limb->stage != STAGE_NONE || may_have_left(part);
}

static void check_all_have_voted(const struct limb *limb)
{
    FOR_EACH_PART (part)
        REQUIRE(1, !limb_is_within(part->limb, limb) || may_have_voted(part, limb),
                "%s goes ahead without the vote of %s", limb->top->name, part->name);
    FOR_EACH_CHANGE (change)
        REQUIRE(1, !limb_is_within(change->part->limb, limb) || change->state != CHANGE_MADE,
                "%s goes ahead without the vote of %s", limb->top->name, change->manager->name);
}

/* An operator who forgets a limb by force also gives up its report to an absent superior. */
static bool may_go_unreported(const struct limb *limb)
{
    while (limb->superior != NULL && !limb->may_be_given_up)
        limb = limb->superior;
    return limb->superior != NULL;
}

/* A plain "committed" also promises the root that every participant has carried that out. */
void rules_check_result(const struct part *part, int outcome)
{
    if (outcome != SYNCPT_OK || !part->is_root || part_has_lost_its_journal(part))
        return;
    FOR_EACH_LIMB(limb)
    REQUIRE(1,
            !limb_is_within(limb, part->limb) || may_go_unreported(limb) ||
                limb->stage == STAGE_NONE || limb->stage == STAGE_COMMITTED,
            "%s is told that all is done, but %s is not committed", part->name, limb->top->name);
    FOR_EACH_CHANGE (change) {
        if (change->part->transaction != part->transaction || may_go_unreported(change->part->limb))
            continue;
        REQUIRE(1, change->was_carried_out, "%s is told that all is done, but %s is not",
                part->name, change->manager->name);
        REQUIRE(5, !change->is_mixed, "%s is told that all is well, but %s did otherwise",
                part->name, change->manager->name);
    }
}

/* ---- Rule 2 ---- */

/* In one phase the decision is the manager's, and the node has no say. */
static void check_it_is_of_this_epoch(const struct limb *limb)
{
    const struct journal_on_disk *journal = part_journal(limb->top);
    FOR_EACH_PART (part)
        REQUIRE(2,
                part->limb != limb || part->state == UNIT_ALONE ||
                    !journal_answers_for(journal->identity, journal->epoch - 1, part->unit),
                "%s is of an earlier epoch than its record", part->name);
}

void rules_check_new_epoch(const struct journal_on_disk *before,
                           const struct journal_on_disk *after)
{
    REQUIRE(2, !id_equal(after->identity, before->identity) || after->epoch > before->epoch,
            "a node starts at epoch %u, after one at epoch %u", after->epoch, before->epoch);
}

void rules_check_first_record(const struct limb *limb)
{
    REQUIRE(2, limb->backed_out_at == NULL, "%s goes ahead after %s was backed out",
            limb->top->name, limb->backed_out_at->name);
    check_all_have_voted(limb);
    check_it_is_of_this_epoch(limb);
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
    REQUIRE(3, previous == NULL || previous->part->limb->order <= change->part->limb->order,
            "%s is given %s after %s, which was decided later", change->manager->name,
            change->part->name, previous->part->name);
}

static void check_it_may_back_out(const struct limb *limb, const struct part *part)
{
    if (limb->stage != STAGE_PREPARED && limb->stage != STAGE_COMMITTED)
        return;
    const char *stage = limb->stage == STAGE_PREPARED ? "in doubt" : "committed";
    REQUIRE(6, !part_has_lost_its_journal(limb->top),
            "%s is backed out, though the journal that was replaced had %s %s", part->name,
            limb->top->name, stage);
    REQUIRE(3, false, "%s is backed out, though %s is %s", part->name, limb->top->name, stage);
}

void rules_check_outcomes(const struct limb *limb)
{
    check_nobody_was_told_early(limb);
    if (limb->backed_out_at != NULL)
        check_it_may_back_out(limb, limb->backed_out_at);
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

static void check_record_keeps_changes(const struct limb *limb, const struct tree *record)
{
    FOR_EACH_CHANGE (change) {
        if (change->part->limb != limb || holds(record, change))
            continue;
        REQUIRE(4, change->state == CHANGE_DURABLE,
                "the journal drops %s before %s has made it durable", change->part->name,
                change->manager->name);
        REQUIRE(5, !change->is_mixed || limb->mixed_was_recorded,
                "the journal drops %s, and has never recorded that %s did otherwise",
                change->part->name, change->manager->name);
    }
}

static void check_record_keeps_callers(const struct limb *limb, const struct tree *record)
{
    FOR_EACH_PART (part) {
        if (part->limb != limb || part->state != UNIT_IN_DOUBT || part->guest->is_dead)
            continue;
        const struct branch *branch = branch_in(record, part);
        REQUIRE(4, branch != NULL && !branch->has_heard,
                "the journal drops %s before its caller has heard", part->name);
    }
}

static void check_record_keeps_subordinates(const struct limb *limb, const struct tree *record)
{
    FOR_EACH_LIMB(below)
    {
        if (below->superior != limb || !limb_needs_word(below) || limb->may_be_given_up)
            continue;
        const struct branch *branch = branch_in(record, below->top);
        REQUIRE(4, branch != NULL && branch->subordinate != NULL,
                "the journal drops %s before that node has recorded the outcome", below->top->name);
    }
}

/* A report lets the superior forget. */
void rules_check_report(const struct limb *limb)
{
    REQUIRE(4, !limb_needs_word(limb), "%s is reported before the superior's word is durable",
            limb->top->name);
}

/* ---- Rule 5 ---- */

void rules_check_vote(const struct limb *limb, bool is_prepared)
{
    REQUIRE(5, is_prepared ? limb->stage != STAGE_NONE : may_have_left(limb->top),
            "the node votes for %s with no durable prepared record", limb->top->name);
}

void rules_check_guess(const struct limb *limb, enum stage guess)
{
    REQUIRE(5, limb->operator_chose[guess] || limb->problem_chose[guess],
            "%s gets an outcome that neither the operator nor Action_If_Problems chose",
            limb->top->name);
}

void rules_check_word(const struct limb *limb)
{
    if (limb->word == STAGE_BACKED_OUT)
        check_it_may_back_out(limb->superior, limb->top);
    else
        REQUIRE(5, limb->superior->stage == STAGE_COMMITTED,
                "%s takes its superior for committed, which it is not", limb->top->name);
}

static bool is_mixed(const struct tree *record)
{
    return record != NULL && record->mixed_by[0] != '\0';
}

static bool shows_mixed(const struct tree *record)
{
    return is_mixed(record) && !record->mixed_is_forgotten;
}

static bool has_cause_to_be_mixed(const struct limb *limb)
{
    FOR_EACH_LIMB(below)
    if (limb_is_within(below, limb) && (guessed_wrongly(below) || below->may_be_given_up))
        return true;
    FOR_EACH_CHANGE (change)
        if (change->is_mixed && limb_is_within(change->part->limb, limb))
            return true;
    return false;
}

void rules_check_mixed(const struct limb *limb, const struct tree *before, const struct tree *after)
{
    REQUIRE(5, !shows_mixed(before) || shows_mixed(after) || limb->may_be_forgotten,
            "the mixed outcome of %s is forgotten without the operator", limb->top->name);
    REQUIRE(5, !is_mixed(after) || has_cause_to_be_mixed(limb),
            "%s is recorded as mixed, though all did as decided", limb->top->name);
}

static void check_superior_is_owed_nothing(const struct limb *limb, const struct tree *last)
{
    REQUIRE(5, !limb_needs_word(limb), "the journal drops %s before it has the superior's word",
            limb->top->name);
    REQUIRE(5, !is_mixed(last) || limb->superior->mixed_was_recorded,
            "the journal drops %s, which its superior has never recorded as mixed",
            limb->top->name);
}

void rules_check_record(const struct limb *limb, const struct tree *before,
                        const struct tree *after)
{
    if (limb->stage != STAGE_BACKED_OUT) {
        check_record_keeps_changes(limb, after);
        check_record_keeps_callers(limb, after);
        check_record_keeps_subordinates(limb, after);
    }
    if (limb->superior == NULL || limb->may_be_given_up)
        return;
    REQUIRE(5, !guessed_wrongly(limb) || limb->mixed_was_recorded,
            "the wrong guess on %s is not recorded as mixed", limb->top->name);
    if (after == NULL)
        check_superior_is_owed_nothing(limb, before);
}

/* ---- Rule 6 ---- */

void rules_check_new_unit(const struct machine *machine, syncpt_id unit)
{
    const struct journal_on_disk *journal = &history.journals[machine->number];
    const struct part *other = part_with_unit(unit);
    REQUIRE(6, other == NULL, "the identifier of %s is given out again", other->name);
    REQUIRE(6,
            journal_answers_for(journal->identity, MAX_EPOCH, unit) ==
                journal_answers_for(journal->identity, journal->epoch, unit),
            "a unit begins in an epoch that is not durable");
}

void rules_check_foreign_record(const struct part *part, const struct tree *after)
{
    REQUIRE(6,
            after == NULL || after->state == TREE_FOREIGN || is_mixed(after) || part->was_resolved,
            "%s is another journal's, and is settled without the operator", part->name);
}

/* ---- The end ---- */

static const char *describe(const char *subject, const char *problem, const char *whose)
{
    static char text[128];
    snprintf(text, sizeof text, "%s %s %s", subject, problem, whose);
    return text;
}

/* A manager that has been restarted since no longer knows of a backout that it disobeyed. */
static bool owes_a_report(const struct resource_change *change)
{
    return change->is_mixed && !change->part->limb->mixed_was_recorded &&
           change->registration == change->manager->registration &&
           !part_has_lost_its_journal(change->part);
}

const char *rules_find_unfinished(void)
{
    FOR_EACH_PART (part)
        if (!part_has_outcome(part) && !part->guest->is_dead)
            return describe(part->name, "has no outcome in", part->guest->name);
    FOR_EACH_CHANGE (change) {
        const char *name = change->part->name;
        if (change->state < CHANGE_DURABLE)
            return describe(name, "is unfinished at", change->manager->name);
        if (owes_a_report(change))
            return describe(name, "was never recorded as mixed by", change->manager->name);
    }
    for (const struct machine *machine = machines; machine < machines + MOST_MACHINES; machine++)
        if (disk_count(&machine->disk, TABLE_UNITS) > 0)
            return describe("a unit", "is still in the journal of", machine->name);
    return NULL;
}
