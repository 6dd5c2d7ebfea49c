#include "recovery-tests/simulator/operator.h"

#include "base/call.h"
#include "base/library.h"
#include "framework/node/operator.h"
#include "recovery-tests/simulator/marks.h"
#include "rrs/node/coordinator.h"

enum { RECENT_PARTS = 4 };

static enum stage stage_for(enum verdict verdict)
{
    return verdict == VERDICT_COMMIT ? STAGE_COMMITTED : STAGE_BACKED_OUT;
}

static enum verdict any_guess(void)
{
    return one_in(2) ? VERDICT_COMMIT : VERDICT_BACKOUT;
}

static enum verdict verdict_on_foreign(struct part *part, enum verdict guess)
{
    struct limb *limb = part->limb;
    if (limb->stage == STAGE_PREPARED) {
        limb->stage = stage_for(guess);
        limb->was_guessed = true;
    }
    part->was_resolved = true;
    return limb->stage == STAGE_COMMITTED ? VERDICT_COMMIT : VERDICT_BACKOUT;
}

/* A superior's node knows a limb by its top part too. */
static int give_verdict(struct call *call, struct part *part, enum verdict verdict)
{
    static const char *const names[VERDICT_COUNT] = {"commit", "back out", "forget",
                                                     "forget by force"};
    bool is_here = part->guest->machine == this_machine();
    struct limb *limb = is_here ? part->limb : part->limb->superior;
    if (verdict >= VERDICT_FORGET)
        limb->may_be_forgotten = true;
    else if (!journal_answers_for(session_origin()->journal, MAX_EPOCH, part->unit) &&
             part_has_lost_its_journal(part))
        verdict = verdict_on_foreign(part, verdict);
    else
        limb->operator_chose[stage_for(verdict)] = true;
    limb->may_be_given_up |= verdict == VERDICT_FORGET_BY_FORCE;
    struct buffer *message = call_begin(call, MESSAGE_RESOLVE);
    put_id(message, part->unit);
    put_u32(message, verdict);
    int status = call_run(call);
    if (status != SYNCPT_NOT_FOUND)
        NARRATE("%s %s at %s: %s", names[verdict], part->name, this_machine()->name,
                status == SYNCPT_OK ? "done" : syncpt_error());
    if (status == SYNCPT_OK && verdict == VERDICT_FORGET)
        mark(MARK_OPERATOR_FORGOT);
    if (status == SYNCPT_WRONG_STATE)
        mark(MARK_OPERATOR_REFUSED);
    return status;
}

static void open_call(struct call *call)
{
    library_lock();
    if (call_open(call) != SYNCPT_OK)
        guest_exit();
}

static void *meddle(void *unused)
{
    (void)unused;
    struct call call;
    open_call(&call);
    for (unsigned place = history.part_count, tries = 0; place-- > 0 && tries < RECENT_PARTS;) {
        if (history.parts[place].guest->machine == this_machine()) {
            give_verdict(&call, &history.parts[place], dice_below(VERDICT_FORGET + 1));
            tries++;
        }
    }
    guest_exit();
}

void operator_meddle(struct machine *machine)
{
    guest_start(machine, "operator", meddle, NULL);
}

static void *guess(void *unused)
{
    (void)unused;
    struct call call;
    open_call(&call);
    FOR_EACH_LIMB(limb)
    if (limb_machine(limb) == this_machine() && limb->stage == STAGE_PREPARED)
        give_verdict(&call, limb->top, any_guess());
    guest_exit();
}

void operator_guess(struct machine *machine)
{
    guest_start(machine, "operator", guess, NULL);
}

/* ---- Tidying ---- */

static bool is_lost(const struct limb *limb)
{
    return limb != NULL && part_has_lost_its_journal(limb->top);
}

static bool has_lost_a_subordinate(const struct limb *limb)
{
    FOR_EACH_LIMB(below)
    if (below->superior == limb && below->stage != STAGE_NONE && is_lost(below))
        return true;
    return false;
}

/* Whether it may wait for a journal that is gone. */
static bool is_stranded(const struct limb *limb)
{
    return limb->has_record && !is_lost(limb) &&
           (is_lost(limb->superior) ||
            (limb->stage == STAGE_COMMITTED && has_lost_a_subordinate(limb)));
}

/* Force gives up all that a record waits for, so the operator lets the living finish first. */
static bool the_living_have_finished(const struct limb *limb)
{
    FOR_EACH_CHANGE (change)
        if (change->part->limb == limb && limb->stage == STAGE_COMMITTED &&
            (change->state < CHANGE_DURABLE || (change->is_mixed && !limb->mixed_was_recorded)))
            return false;
    FOR_EACH_LIMB(below)
    if (below->superior == limb && limb_needs_word(below) && !is_lost(below))
        return false;
    return !limb_needs_word(limb) || is_lost(limb->superior);
}

static void release_stranded(struct call *call, struct limb *limb)
{
    if (limb->stage == STAGE_PREPARED)
        give_verdict(call, limb->top, any_guess());
    else if (the_living_have_finished(limb) &&
             give_verdict(call, limb->top, VERDICT_FORGET_BY_FORCE) == SYNCPT_OK)
        mark(is_lost(limb->superior) ? MARK_SUPERIOR_GIVEN_UP : MARK_SUBORDINATE_GIVEN_UP);
}

static bool may_need_operator(const struct part *part, const struct machine *machine)
{
    const struct limb *limb = part->limb;
    if (part->guest->machine == machine)
        return part_has_lost_its_journal(part) || limb->mixed_was_recorded || is_stranded(limb);
    return part == limb->top && limb->superior != NULL && limb_machine(limb->superior) == machine &&
           limb->superior->mixed_was_recorded;
}

static void settle(struct call *call, struct part *part)
{
    bool is_here = part->guest->machine == this_machine();
    if (is_here && part == part->limb->top && is_stranded(part->limb))
        release_stranded(call, part->limb);
    if (!is_here || !part_has_lost_its_journal(part) ||
        give_verdict(call, part, any_guess()) != SYNCPT_NOT_FOUND)
        give_verdict(call, part, VERDICT_FORGET);
}

static void *tidy(void *unused)
{
    (void)unused;
    struct call call;
    open_call(&call);
    FOR_EACH_PART (part)
        if (may_need_operator(part, this_machine()))
            settle(&call, part);
    guest_exit();
}

void operator_tidy(void)
{
    for (struct machine *machine = machines; machine < machines + MOST_MACHINES; machine++) {
        FOR_EACH_PART (part) {
            if (may_need_operator(part, machine)) {
                guest_start(machine, "operator", tidy, NULL);
                break;
            }
        }
    }
}
