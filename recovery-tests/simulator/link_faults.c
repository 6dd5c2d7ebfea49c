#include "recovery-tests/simulator/link_faults.h"

#include "base/clock.h"
#include "recovery-tests/simulator/machine/wires.h"
#include "recovery-tests/simulator/operator.h"
#include "recovery-tests/simulator/plan.h"
#include "rrs/node/link_messages.h"

enum { COMMIT_MS = 16, LOOK_FOR_DOUBT_MS = 48, RELINK_MS = 100 };

static struct wire *strike_link(const struct machine *machine, const char *fate)
{
    struct wire *wire = wire_pick(machine, NULL);
    if (wire != NULL)
        NARRATE("FAULT: a link of %s %s", machine->name, fate);
    return wire;
}

void cut_a_link(struct machine *machine)
{
    struct wire *wire = strike_link(machine, "is cut");
    if (wire == NULL)
        return;
    wire_break(wire);
    wire_break(wire_other_end(wire));
}

static void *break_soon(void *wire)
{
    fiber_sleep(dice_below(COMMIT_MS));
    wire_break(wire);
    return NULL;
}

/* What this end has sent by then can arrive after the messages of a new link. */
void cut_one_end_of_a_link(struct machine *machine)
{
    struct wire *wire = strike_link(machine, "will fail there, and linger at its other end");
    if (wire == NULL)
        return;
    wire_delay(wire_other_end(wire), RELINK_MS + plan_duration());
    wire_spare(wire);
    fiber_start(NULL, break_soon, wire);
}

void delay_a_link(struct machine *machine)
{
    struct wire *wire = strike_link(machine, "is slow to bring it anything");
    if (wire != NULL)
        wire_delay(wire, plan_duration());
}

void swallow_a_link(struct machine *machine)
{
    struct wire *wire = strike_link(machine, "brings it nothing any more");
    if (wire == NULL)
        return;
    wire_delay(wire, NEVER);
    if (one_in(2))
        wire_delay(wire_other_end(wire), NEVER);
}

static void part_from(struct machine *machine, struct machine *other, int64_t ms)
{
    NARRATE("FAULT: %s and %s are parted for %ld ms", machine->name, other->name, ms);
    machines_part(machine, other, ms);
}

void partition(struct machine *machine)
{
    int64_t ms = plan_duration() * (1 + dice_below(2));
    for (struct machine *other = machines; other < machines + plan.machine_count; other++)
        if (other != machine && !one_in(4))
            part_from(machine, other, ms);
}

/* ---- Units in doubt ---- */

static struct limb *await_doubt(const struct machine *machine)
{
    for (int64_t until = world.now + LOOK_FOR_DOUBT_MS; world.now < until; fiber_sleep(2))
        FOR_EACH_LIMB(limb)
    if (limb_machine(limb) == machine && limb->stage == STAGE_PREPARED)
        return limb;
    return NULL;
}

/* Its vote may or may not have got through. */
bool strand_a_unit(struct machine *machine)
{
    const struct limb *limb = await_doubt(machine);
    if (limb == NULL)
        return false;
    struct machine *superior = limb_machine(limb->superior);
    for (int i = 0; i < 2; i++) {
        struct wire *wire = wire_pick(machine, superior);
        if (wire != NULL)
            wire_delay(wire, RELINK_MS + plan_duration());
    }
    NARRATE("FAULT: %s is slow to hear from %s", machine->name, superior->name);
    if (one_in(4))
        part_from(machine, superior, plan_duration());
    return true;
}

static void *guess_once_stranded(void *machine)
{
    if (strand_a_unit(machine))
        operator_guess(machine);
    return NULL;
}

void strand_and_guess(struct machine *machine)
{
    fiber_start(NULL, guess_once_stranded, machine);
}

/* It has a type that is not known, or else an outcome that is not. */
static void put_unrecognised(struct buffer *out, syncpt_id unit)
{
    frame_begin(out, one_in(2) ? LINK_OUTCOME : LINK_VOTE + UINT8_MAX, 0);
    put_id(out, unit);
    put_u32(out, WORD_COUNT);
    put_u8(out, 0);
    frame_end(out, 0);
}

/* From any node but the unit's superior, it must have no effect. */
static void *send_once_in_doubt(void *argument)
{
    const struct machine *machine = argument;
    struct limb *limb = await_doubt(machine);
    const struct machine *sender = &machines[dice_below(plan.machine_count)];
    if (limb != NULL && !one_in(3))
        sender = limb_machine(limb->superior);
    struct wire *wire = limb != NULL ? wire_pick(sender, machine) : NULL;
    if (wire == NULL)
        return NULL;
    NARRATE("FAULT: %s sends an unrecognised message about %s", sender->name, limb->top->name);
    if (sender == limb_machine(limb->superior))
        limb->problem_chose[limb->top->commits_if_problems ? STAGE_COMMITTED : STAGE_BACKED_OUT] =
            true;
    struct buffer message = {0};
    put_unrecognised(&message, limb->top->unit);
    wire_put(wire, buffer_bytes(&message));
    return NULL;
}

void send_unrecognised_message(struct machine *machine)
{
    fiber_start(NULL, send_once_in_doubt, machine);
}
