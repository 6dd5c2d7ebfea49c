#include "recovery-tests/simulator/faults.h"

#include "base/clock.h"
#include "base/list.h"
#include "recovery-tests/simulator/link_faults.h"
#include "recovery-tests/simulator/machine/events.h"
#include "recovery-tests/simulator/machine/sockets.h"
#include "recovery-tests/simulator/machine/wires.h"
#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/operator.h"
#include "recovery-tests/simulator/plan.h"

enum { STEPS_PER_CRASH_POINT = 8 };

/* ---- The supervisor ---- */

static void await_death(const struct guest *guest)
{
    while (!guest->is_dead)
        fiber_wait(guest, NEVER);
    fiber_sleep(plan_duration());
    NARRATE("%s starts again", guest->name);
}

static _Noreturn void *keep_node_running(void *argument)
{
    struct machine *machine = argument;
    for (;;) {
        await_death(machine->node);
        machine->disk.fails_next_sync = false;
        node_start(machine);
    }
}

static _Noreturn void *keep_role_running(void *argument)
{
    struct role *role = argument;
    for (;;) {
        await_death(role->guest);
        role->guest = guest_start(role->machine, role->name, role_main, role);
    }
}

static void on_node_fatal(const char *message)
{
    if (!this_machine()->disk.fails_next_sync)
        world_fail("the node stops without cause: %s", message);
    mark(MARK_SYNC_FAILED);
}

void supervise_node(struct machine *machine)
{
    world.on_node_fatal = on_node_fatal;
    node_start(machine);
    fiber_start(NULL, keep_node_running, machine);
}

void supervise_role(struct role *role)
{
    role->guest = guest_start(role->machine, role->name, role_main, role);
    fiber_start(NULL, keep_role_running, role);
}

/* ---- The faults on one machine ---- */

/* As often as not, the one that has just reached a crash point. NULL if the machine has none. */
static struct role *pick_role(const struct machine *machine)
{
    struct role *picked = NULL;
    uint32_t seen = 0;
    for (struct role *role = cast.roles; role < cast.roles + cast.count; role++) {
        if (role->machine != machine)
            continue;
        if (role->guest == guest_running() && one_in(2))
            return role;
        if (one_in(++seen))
            picked = role;
    }
    return picked;
}

static struct guest *pick_guest(const struct machine *machine)
{
    const struct role *role = one_in(3) ? NULL : pick_role(machine);
    return role != NULL ? role->guest : machine->node;
}

static void kill_role(struct role *role)
{
    NARRATE("FAULT: %s is killed", role->name);
    guest_kill(role->guest);
    for (unsigned i = 0; i < role->manager_count; i++)
        role->managers[i].is_running = false;
}

static void kill_a_program(struct machine *machine)
{
    struct role *role = pick_role(machine);
    if (role != NULL)
        kill_role(role);
}

static void kill_node(struct machine *machine)
{
    NARRATE("FAULT: %s is killed", machine->node->name);
    if (!machine->node->is_dead && buffer_size(&machine->disk.unsynced) > 0)
        mark(MARK_UNSYNCED_SURVIVES);
    guest_kill(machine->node);
}

static void stop_node(struct machine *machine)
{
    if (guest_running() != NULL || machine->node->is_dead)
        return;
    NARRATE("FAULT: %s is asked to stop", machine->node->name);
    node_terminate(machine->node);
}

static void cut_power(struct machine *machine)
{
    NARRATE("FAULT: the power of %s is cut", machine->name);
    wires_fall_silent(machine);
    guest_kill(machine->node);
    for (unsigned i = 0; i < cast.count; i++)
        if (cast.roles[i].machine == machine)
            kill_role(&cast.roles[i]);
    if (one_in(4))
        disk_sync(&machine->disk);
    if (buffer_size(&machine->disk.unsynced) > 0)
        mark(MARK_UNSYNCED_LOST);
    buffer_clear(&machine->disk.unsynced);
}

static void replace_journal(struct machine *machine)
{
    NARRATE("FAULT: %s is killed, and its journal is lost", machine->node->name);
    guest_kill(machine->node);
    machine->disk = (struct disk){.is_full = machine->disk.is_full};
}

static void cut_a_socket(struct machine *machine)
{
    const struct guest *guest = pick_guest(machine);
    struct socket *socket = socket_pick(guest);
    if (socket == NULL)
        return;
    NARRATE("FAULT: a connection of %s is cut", guest->name);
    socket_cut(socket);
}

static void delay_a_socket(struct machine *machine)
{
    const struct guest *guest = pick_guest(machine);
    struct socket *socket = socket_pick(guest);
    int64_t ms = plan_duration();
    if (socket == NULL)
        return;
    NARRATE("FAULT: what comes to %s on one connection is delayed for %ld ms", guest->name, ms);
    socket_delay(socket, ms);
}

static void freeze_a_process(struct machine *machine)
{
    struct guest *guest = pick_guest(machine);
    int64_t ms = plan_duration();
    NARRATE("FAULT: %s is frozen for %ld ms", guest->name, ms);
    guest->frozen_until = world.now + ms;
}

static void *make_room_later(void *argument)
{
    struct machine *machine = argument;
    fiber_sleep(plan_duration());
    NARRATE("the disk of %s has room again", machine->name);
    machine->disk.is_full = false;
    return NULL;
}

static void fill_disk(struct machine *machine)
{
    NARRATE("FAULT: the disk of %s is full", machine->name);
    machine->disk.is_full = true;
    fiber_start(NULL, make_room_later, machine);
}

static void fail_a_sync(struct machine *machine)
{
    NARRATE("FAULT: the next sync of %s will fail", machine->name);
    machine->disk.fails_next_sync = true;
}

static void restart_a_manager(struct machine *machine)
{
    struct role *role = pick_role(machine);
    if (role != NULL && role->manager_count > 0 && !role->guest->is_dead)
        fiber_start(role->guest, manager_restart, &role->managers[dice_below(role->manager_count)]);
}

static void *restart_once_stranded(void *machine)
{
    static void (*const restarts[])(struct machine *) = {kill_a_program, restart_a_manager,
                                                         kill_node, cut_power};
    if (strand_a_unit(machine))
        restarts[dice_below(COUNT_OF(restarts))](machine);
    return NULL;
}

static void strand_and_restart(struct machine *machine)
{
    fiber_start(NULL, restart_once_stranded, machine);
}

/* ---- Striking ---- */

// clang-format off
static void (*const kinds[])(struct machine *machine) = {
    kill_a_program, kill_a_program, kill_node, kill_node, stop_node, cut_power, replace_journal,
    cut_a_socket, cut_a_socket, delay_a_socket, freeze_a_process, fill_disk, fail_a_sync,
    operator_meddle, restart_a_manager,
    /* The rest need another machine. */
    cut_a_link, cut_one_end_of_a_link, cut_one_end_of_a_link, delay_a_link, swallow_a_link,
    partition, strand_and_guess, strand_and_guess, strand_and_restart, strand_and_restart,
    send_unrecognised_message,
};
// clang-format on

enum { KINDS_ON_ONE_MACHINE = 15 };

static void strike(const char *crash_point)
{
    uint32_t count = plan.machine_count > 1 ? COUNT_OF(kinds) : KINDS_ON_ONE_MACHINE;
    uint32_t kind = dice_below(count);
    for (size_t tries = 0; tries < count && (plan.fault_kinds >> kind & 1) == 0; tries++)
        kind = dice_below(count);
    if (crash_point != NULL)
        NARRATE("reaches %s", crash_point);
    plan.faults_left--;
    marks->faults++;
    kinds[kind](crash_point != NULL && !one_in(4) ? this_machine()
                                                  : &machines[dice_below(plan.machine_count)]);
}

static void on_crash_point(const char *name)
{
    bool is_between_nodes = strncmp(name, "link.", strlen("link.")) == 0;
    if (plan.faults_left == 0 ||
        !one_in(is_between_nodes ? plan.link_fault_rarity : plan.fault_rarity))
        return;
    strike(name);
    fiber_give_way();
}

void faults_begin(void)
{
    world.on_crash_point = on_crash_point;
}

void faults_consider_between_steps(void)
{
    if (world.on_crash_point != NULL && plan.faults_left > 0 &&
        one_in(plan.fault_rarity * STEPS_PER_CRASH_POINT))
        strike(NULL);
}
