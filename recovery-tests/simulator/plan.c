#include "recovery-tests/simulator/plan.h"

#include <stdio.h>

#include "base/clock.h"
#include "base/list.h"
#include "recovery-tests/simulator/machine/fibers.h"
#include "recovery-tests/simulator/machine/machine.h"

enum { FIRST_PAUSE_MS = 4, LONGEST_PAUSE_MS = 1000, CONFIGURATION_SIZE = 256 };

struct plan plan;

static uint32_t pick(uint32_t a, uint32_t b, uint32_t c)
{
    return (const uint32_t[]){a, b, c}[dice_below(3)];
}

static char configurations[MOST_MACHINES][CONFIGURATION_SIZE];

static char *end_of_configuration(const struct machine *machine)
{
    return strchr(configurations[machine->number], '\0');
}

static void add_partner(const struct machine *machine, const struct machine *partner, bool dials)
{
    sprintf(end_of_configuration(machine), "PARTNER LU(NET.%s)\n", partner->name);
    if (dials)
        sprintf(end_of_configuration(machine), "ADDRESS(%s:1)\n", partner->name);
}

/* Of each two nodes, one or both can dial. */
static void configure(struct machine *machine)
{
    machine->configuration = configurations[machine->number];
    sprintf(configurations[machine->number], "NODE DRAIN(%u) LUADD ACBNAME(%s) NOSCHED BASE\n",
            pick(0, 1, 3), machine->name);
    if (plan.machine_count > 1)
        sprintf(end_of_configuration(machine),
                "LISTEN ADDRESS(%s:1) CERTIFICATE(c) AUTHORITY(a) TIMEOUT(%u)\n", machine->name,
                pick(1, 3, 10));
    for (const struct machine *other = machines; other < machine; other++) {
        uint32_t diallers = dice_below(3);
        add_partner(machine, other, diallers != 0);
        add_partner(other, machine, diallers != 1);
    }
}

/* One statement for each roll, because C leaves the order of an initialiser's calls open. */
void plan_choose(void)
{
    world.switch_rarity = pick(3, 16, 64);
    world.longest_latency_ms = pick(0, 1, 4);
    plan.machine_count = pick(1, 2, 3);
    plan.client_count = pick(1, 1, 2);
    plan.server_count = pick(1, 2, 3);
    plan.errands = pick(1, 2, 2);
    plan.deepest = pick(1, 2, 3);
    plan.time_limit_rarity = pick(0, 8, 2);
    plan.private_context_rarity = pick(0, 0, 2);
    plan.reading_rarity = pick(0, 4, 2);
    plan.refusal_rarity = pick(0, 32, 8);
    plan.heuristic_rarity = pick(0, 0, 8);
    plan.dawdling_rarity = pick(0, 32, 6);
    plan.fault_kinds = (uint32_t)dice_roll();
    if (one_in(2))
        plan.fault_kinds &= (uint32_t)dice_roll();
    plan.fault_rarity = pick(8, 24, 64);
    if (plan.machine_count > 1) /* which pass more crash points */
        plan.fault_rarity *= 2;
    plan.link_fault_rarity = pick(4, 8, 32);
    plan.faults_left = pick(1, 3, 6);
    for (unsigned i = 0; i < plan.machine_count; i++)
        configure(&machines[i]);
}

int64_t plan_duration(void)
{
    static const uint32_t longest[] = {2, 2, 10, 10, 10, 40, 40, 40, 150, 150, 600, 8000};
    return dice_below(longest[dice_below(COUNT_OF(longest))]);
}

void plan_dawdle(void)
{
    if (one_in(plan.dawdling_rarity))
        fiber_sleep(plan_duration());
}

void plan_back_off(int64_t *pause)
{
    *pause = earlier(*pause * 2 + FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    fiber_sleep(*pause);
}
