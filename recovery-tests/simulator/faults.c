#include "recovery-tests/simulator/faults.h"

#include "base/clock.h"
#include "base/list.h"
#include "recovery-tests/simulator/machine/disk.h"
#include "recovery-tests/simulator/machine/events.h"
#include "recovery-tests/simulator/machine/sockets.h"
#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/operator.h"
#include "recovery-tests/simulator/plan.h"

enum { STEPS_PER_CRASH_POINT = 8 };

struct guest *node_guest;

/* ---- The supervisor ---- */

static void await_death(const struct guest *guest)
{
    while (!guest->is_dead)
        fiber_wait(guest, NEVER);
    fiber_sleep(plan_duration());
    NARRATE("%s starts again", guest->name);
}

static _Noreturn void *keep_node_running(void *unused)
{
    (void)unused;
    for (;;) {
        await_death(node_guest);
        disk.fails_next_sync = false;
        node_guest = guest_start("node", node_main, NULL);
    }
}

static _Noreturn void *keep_role_running(void *argument)
{
    struct role *role = argument;
    for (;;) {
        await_death(role->guest);
        role->guest = guest_start(role->name, role_main, role);
    }
}

static void on_node_fatal(const char *message)
{
    if (!disk.fails_next_sync)
        world_fail("the node stops without cause: %s", message);
    mark(MARK_SYNC_FAILED);
}

void supervise_node(void)
{
    world.on_node_fatal = on_node_fatal;
    node_guest = guest_start("node", node_main, NULL);
    fiber_start(NULL, keep_node_running, NULL);
}

void supervise_role(struct role *role)
{
    role->guest = guest_start(role->name, role_main, role);
    fiber_start(NULL, keep_role_running, role);
}

/* ---- The faults ---- */

/* As often as not, the one that has just reached a crash point. */
static struct role *pick_role(void)
{
    for (struct role *role = cast.roles; role < cast.roles + cast.count; role++)
        if (role->guest == guest_running() && one_in(2))
            return role;
    return &cast.roles[dice_below(cast.count)];
}

static struct guest *pick_guest(void)
{
    return one_in(3) ? node_guest : pick_role()->guest;
}

static void kill_role(struct role *role)
{
    NARRATE("FAULT: %s is killed", role->name);
    guest_kill(role->guest);
    for (unsigned i = 0; i < role->manager_count; i++)
        role->managers[i].is_running = false;
}

static void kill_a_program(void)
{
    kill_role(pick_role());
}

static void kill_node(void)
{
    NARRATE("FAULT: the node is killed");
    if (!node_guest->is_dead && buffer_size(&disk.unsynced) > 0)
        mark(MARK_UNSYNCED_SURVIVES);
    guest_kill(node_guest);
}

static void stop_node(void)
{
    if (guest_running() != NULL || node_guest->is_dead)
        return;
    NARRATE("FAULT: the node is asked to stop");
    node_terminate(node_guest);
}

static void cut_power(void)
{
    NARRATE("FAULT: the power is cut");
    guest_kill(node_guest);
    for (unsigned i = 0; i < cast.count; i++)
        kill_role(&cast.roles[i]);
    if (one_in(4))
        disk_sync();
    if (buffer_size(&disk.unsynced) > 0)
        mark(MARK_UNSYNCED_LOST);
    buffer_clear(&disk.unsynced);
}

static void replace_journal(void)
{
    NARRATE("FAULT: the node is killed, and its journal is lost");
    guest_kill(node_guest);
    disk = (struct disk){.is_full = disk.is_full};
}

static void cut_a_socket(void)
{
    const struct guest *guest = pick_guest();
    struct socket *socket = socket_pick(guest);
    if (socket == NULL)
        return;
    NARRATE("FAULT: a connection of %s is cut", guest->name);
    socket_cut(socket);
}

static void delay_a_socket(void)
{
    const struct guest *guest = pick_guest();
    struct socket *socket = socket_pick(guest);
    int64_t ms = plan_duration();
    if (socket == NULL)
        return;
    NARRATE("FAULT: what comes to %s on one connection is delayed for %ld ms", guest->name, ms);
    socket_delay(socket, ms);
}

static void freeze_a_process(void)
{
    struct guest *guest = pick_guest();
    int64_t ms = plan_duration();
    NARRATE("FAULT: %s is frozen for %ld ms", guest->name, ms);
    guest->frozen_until = world.now + ms;
}

static void *make_room_later(void *unused)
{
    (void)unused;
    fiber_sleep(plan_duration());
    NARRATE("the disk has room again");
    disk.is_full = false;
    return NULL;
}

static void fill_disk(void)
{
    NARRATE("FAULT: the disk is full");
    disk.is_full = true;
    fiber_start(NULL, make_room_later, NULL);
}

static void fail_a_sync(void)
{
    NARRATE("FAULT: the node's next sync will fail");
    disk.fails_next_sync = true;
}

static void restart_a_manager(void)
{
    struct role *role = pick_role();
    if (role->manager_count > 0 && !role->guest->is_dead)
        fiber_start(role->guest, manager_restart, &role->managers[dice_below(role->manager_count)]);
}

static void strike(const char *crash_point)
{
    static void (*const kinds[])(void) = {
        kill_a_program,   kill_a_program,  kill_node,    kill_node,       stop_node,
        cut_power,        replace_journal, cut_a_socket, cut_a_socket,    delay_a_socket,
        freeze_a_process, fill_disk,       fail_a_sync,  operator_meddle, restart_a_manager,
    };
    uint32_t kind = dice_below(COUNT_OF(kinds));
    for (size_t tries = 0; tries < COUNT_OF(kinds) && (plan.fault_kinds >> kind & 1) == 0; tries++)
        kind = dice_below(COUNT_OF(kinds));
    if (crash_point != NULL)
        NARRATE("reaches %s", crash_point);
    plan.faults_left--;
    marks->faults++;
    kinds[kind]();
}

static void on_crash_point(const char *name)
{
    if (plan.faults_left == 0 || !one_in(plan.fault_rarity))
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
