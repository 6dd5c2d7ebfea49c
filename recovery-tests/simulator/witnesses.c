#include "recovery-tests/simulator/witnesses.h"

#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/rules.h"
#include "rrs/interest.h"
#include "rrs/node/link_messages.h"
#include "rrs/node/record.h"
#include "rrs/unit.h"

/* ---- The units ---- */

static void note_step(struct part *part, enum unit_state before, enum unit_state after)
{
    if (before == UNIT_PREPARING && after == UNIT_COMMITTED && !part->is_root) {
        mark(MARK_LEFT_EARLY);
        part->left_early = true;
    }
    part->state = after;
    if (part_has_outcome(part))
        history_note_outcome(part, after == UNIT_COMMITTED);
}

/* It stands in for the part's own unit, to wait for the outcome of what a restart found in doubt.
 */
static bool is_inherited(const struct unit *unit)
{
    return !TAILQ_EMPTY(&unit->interests) && TAILQ_FIRST(&unit->interests)->is_in_doubt;
}

/* The product's own machine, with a witness. */
SIMULATED(enum unit_effect, unit_step, (enum unit_state * state, enum unit_event event))
{
    enum unit_state before = *state;
    enum unit_effect effect = unit_step(state, event);
    if (effect == DO_NOTHING)
        return effect;
    mark_unit_move(before, event);
    const struct unit *unit = CONTAINER_OF(state, struct unit, state);
    struct part *part = part_with_unit(unit->id);
    if (part == NULL)
        return effect;
    NARRATE("%s%s: %s + %s -> %s", part->name, is_inherited(unit) ? ", inherited" : "",
            unit_state_names[before], unit_event_names[event], unit_state_names[*state]);
    rules_check_step(part, before, event, *state);
    if (!is_inherited(unit))
        note_step(part, before, *state);
    else if (*state != UNIT_IN_DOUBT)
        mark(*state == UNIT_COMMITTED ? MARK_INHERITED_COMMITTED : MARK_INHERITED_BACKED_OUT);
    return effect;
}

/* ---- The disks ---- */

static void note_header(const struct machine *machine, syncpt_bytes value)
{
    struct reader header = reader_of(value);
    get_u32(&header); /* the format */
    struct journal_on_disk journal = {.identity = get_id(&header)};
    journal.epoch = get_u32(&header);
    rules_check_new_epoch(&history.journals[machine->number], &journal);
    history.journals[machine->number] = journal;
    FOR_EACH_LIMB(limb)
    if (limb_machine(limb) == machine && limb->stage == STAGE_PREPARED &&
        !part_has_lost_its_journal(limb->top))
        mark(MARK_RESTARTED_IN_DOUBT);
}

static struct tree *read_record(syncpt_bytes value)
{
    struct reader record = reader_of(value);
    struct tree *tree = value.data != NULL ? get_tree(&record) : NULL;
    if (value.data != NULL && tree == NULL)
        world_fail("the journal has a record that it cannot read back");
    return tree;
}

static void mark_commit_of(const struct limb *limb)
{
    const struct limb *second = limb->superior->superior;
    if (second != NULL)
        mark(limb_machine(second) == limb_machine(limb) ? MARK_CAME_BACK : MARK_THREE_NODES);
}

static void note_resolution(struct limb *limb, enum stage stage, bool is_guess)
{
    NARRATE("%s is durably %s%s", limb->top->name,
            stage == STAGE_COMMITTED ? "committed" : "backed out", is_guess ? ", by a guess" : "");
    if (is_guess)
        rules_check_guess(limb, stage);
    if (is_guess && !limb->operator_chose[stage])
        mark(stage == STAGE_COMMITTED ? MARK_PROBLEM_COMMITS : MARK_PROBLEM_BACKS_OUT);
    if (!is_guess && limb->superior->was_guessed)
        mark(MARK_GUESS_PASSED_DOWN);
    if (stage == STAGE_COMMITTED)
        mark_commit_of(limb);
    limb->stage = stage;
    limb->was_guessed = is_guess;
    rules_check_outcomes(limb);
}

static void note_word(struct limb *limb, enum stage word)
{
    limb->word = word;
    if (limb->may_be_given_up)
        return;
    rules_check_word(limb);
    if (word == STAGE_BACKED_OUT && limb->superior->backed_out_at == NULL)
        limb->superior->backed_out_at = limb->top;
    if (limb->was_guessed && limb->stage == STAGE_COMMITTED)
        mark(word == limb->stage ? MARK_RIGHTLY_COMMITTED : MARK_WRONGLY_COMMITTED);
    else if (limb->was_guessed)
        mark(word == limb->stage ? MARK_RIGHTLY_BACKED_OUT : MARK_WRONGLY_BACKED_OUT);
}

static void note_limb_record(struct limb *limb, const struct tree *record)
{
    limb->has_record = record != NULL;
    if (record == NULL)
        return;
    const struct superior *superior = record->superior;
    if ((superior == NULL) != (limb->superior == NULL))
        world_fail("the record of %s is wrong about who is the root", limb->top->name);
    if (limb->stage == STAGE_NONE)
        history_note_first_record(limb);
    else
        mark(MARK_RECORD_REWRITTEN);
    if (superior == NULL || record->state == TREE_PREPARED)
        return;
    enum stage stage = record->state == TREE_COMMITTED ? STAGE_COMMITTED : STAGE_BACKED_OUT;
    if (limb->stage == STAGE_PREPARED)
        note_resolution(limb, stage, superior->was_guessed);
    if (limb->word == STAGE_NONE && !limb->was_guessed)
        note_word(limb, stage);
    else if (limb->word == STAGE_NONE && superior->word != WORD_NONE)
        note_word(limb, superior->word == WORD_COMMIT ? STAGE_COMMITTED : STAGE_BACKED_OUT);
}

/* A record is a limb's own; or else it holds only a mixed outcome, or another journal's unit. */
static void note_record(const struct machine *machine, const struct tree *before,
                        const struct tree *after)
{
    const struct tree *either = after != NULL ? after : before;
    const struct part *top = part_with_unit(tree_unit(either));
    if (top == NULL)
        world_fail("the journal has a record of a unit that did no work");
    NARRATE("the record of %s is %s", top->name, after == NULL ? "erased" : "written");
    bool is_subordinates = top->guest->machine != machine;
    struct limb *limb = is_subordinates ? top->limb->superior : top->limb;
    if (limb == NULL || limb_machine(limb) != machine)
        world_fail("%s has a record of %s, in which it had no part", machine->name, top->name);
    bool is_limbs = either->superior != NULL || TAILQ_FIRST(&either->branches)->is_root;
    if (is_limbs)
        note_limb_record(limb, after);
    if (is_subordinates && before == NULL)
        mark(MARK_MIXED_REPORTED_LATE);
    limb->mixed_was_recorded |= after != NULL && after->mixed_by[0] != '\0';
    rules_check_mixed(limb, before, after);
    if (is_limbs)
        rules_check_record(limb, before, after);
    else if (!is_subordinates && part_has_lost_its_journal(top))
        rules_check_foreign_record(top, after);
}

static void on_durable(struct machine *machine, int table, syncpt_bytes old_value,
                       syncpt_bytes new_value)
{
    if (table == TABLE_HEADER)
        note_header(machine, new_value);
    if (table != TABLE_UNITS || (old_value.data == NULL && new_value.data == NULL))
        return;
    struct tree *before = read_record(old_value);
    struct tree *after = read_record(new_value);
    note_record(machine, before, after);
    if (before != NULL)
        tree_free(before);
    if (after != NULL)
        tree_free(after);
}

/* ---- The links ---- */

static void note_vote(const struct part *top, struct reader *rest)
{
    get_id(rest); /* the superior's unit */
    bool is_prepared = get_u8(rest) != 0;
    rules_check_vote(top->limb, is_prepared);
    if (!is_prepared)
        mark(MARK_NODE_VOTES_READ_ONLY);
}

static void on_link_message(syncpt_bytes bytes)
{
    static const char *const deeds[] = {"votes on", "tells the outcome of", "asks about",
                                        "reports on", "takes the report on"};
    struct reader message = reader_of(bytes);
    get_u32(&message);                           /* the size */
    uint16_t type = (uint16_t)get_u32(&message); /* and the flags */
    get_u64(&message);                           /* the tag */
    if (type < LINK_VOTE || type > LINK_REPORT_TAKEN)
        return;
    const struct part *top = part_with_unit(get_id(&message));
    if (top == NULL || top != top->limb->top || top->is_root)
        world_fail("a node speaks of a unit that is not under another node's");
    NARRATE("%s %s", deeds[type - LINK_VOTE], top->name);
    if (type == LINK_VOTE)
        note_vote(top, &message);
    if (type == LINK_REPORT)
        rules_check_report(top->limb);
    if (type == LINK_REPORT && !top->limb->has_record)
        mark(MARK_REPORTED_WITHOUT_RECORD);
}

/* The coordinator closes a link only when a question has overtaken whatever is still on it. */
SIMULATED(void, node_link_close, (struct node_link * link, const char *why))
{
    mark(MARK_QUESTION_OVERTAKES);
    node_link_close(link, why);
}

void witnesses_begin(void)
{
    world.on_durable = on_durable;
    world.on_link_message = on_link_message;
}
