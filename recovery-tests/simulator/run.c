/* One run: start everything, let the clients work while faults strike, and see that it all ends. */
#include "recovery-tests/simulator/run.h"

#include "base/clock.h"
#include "recovery-tests/simulator/faults.h"
#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/operator.h"
#include "recovery-tests/simulator/plan.h"
#include "recovery-tests/simulator/rules.h"
#include "recovery-tests/simulator/witnesses.h"
#include "rrs/node/units.h"

enum {
    /* Less than the default time limit, which must not be what cures a hang. */
    PATIENCE_FOR_UNIT_MS = 55000,
    OPERATOR_PERIOD_MS = 500,
    START_MS = 100,
    FIRST_LOOK_MS = 40,
    MOST_STEPS = 2000000,
};

static bool is_over;

static void start_servers(void)
{
    for (unsigned i = 0; i < plan.server_count; i++)
        supervise_role(&cast.roles[i]);
    for (unsigned i = 0; i < plan.server_count; i++)
        while (!cast.roles[i].has_served)
            fiber_wait(&cast, NEVER);
}

static const char *find_unfinished_in(struct guest *node)
{
    if (node->is_dead)
        return "a node is down";
    guest_look_into(node);
    json_t *rows = units_show();
    size_t count = json_array_size(rows);
    json_decref(rows);
    return count > 0 ? "a node still shows a unit" : NULL;
}

static const char *find_unfinished(void)
{
    const char *unfinished = rules_find_unfinished();
    if (unfinished != NULL)
        return unfinished;
    for (unsigned i = 0; i < cast.count; i++)
        if (cast.roles[i].errands_left > 0)
            return "a client has not finished";
    for (unsigned i = 0; i < plan.machine_count && unfinished == NULL; i++)
        unfinished = find_unfinished_in(machines[i].node);
    return unfinished;
}

static unsigned progress(void)
{
    unsigned outcomes = 0;
    FOR_EACH_PART (part)
        outcomes += part_has_outcome(part);
    return history.part_count + outcomes + history.transaction_count - plan.faults_left;
}

/* There are only so many faults, so a run that stops making progress has hung. */
static void await_the_end(void)
{
    int64_t progressed_at = world.now;
    unsigned progress_then = progress();
    int64_t pause = FIRST_LOOK_MS;
    const char *unfinished;
    while ((unfinished = find_unfinished()) != NULL) {
        if (progress() != progress_then) {
            progress_then = progress();
            progressed_at = world.now;
            pause = FIRST_LOOK_MS;
        } else if (world.now - progressed_at > PATIENCE_FOR_UNIT_MS) {
            world_fail("the run does not end: %s", unfinished);
        } else if (pause >= OPERATOR_PERIOD_MS || one_in(4)) {
            operator_tidy();
        }
        fiber_sleep(pause);
        pause += pause < PATIENCE_FOR_UNIT_MS / 16 ? pause : 0;
    }
}

static void *direct(void *unused)
{
    (void)unused;
    for (unsigned i = 0; i < plan.machine_count; i++)
        supervise_node(&machines[i]);
    fiber_sleep(START_MS);
    start_servers();
    for (unsigned i = plan.server_count; i < cast.count; i++)
        supervise_role(&cast.roles[i]);
    faults_begin();
    await_the_end();
    NARRATE("all is finished");
    is_over = true;
    return NULL;
}

void run_seed(uint64_t seed, bool is_narrated)
{
    world_begin(seed, is_narrated);
    history_begin();
    witnesses_begin();
    plan_choose();
    cast_choose();
    is_over = false;
    fiber_start(NULL, direct, NULL);
    unsigned long steps = 0;
    while (!is_over) {
        faults_consider_between_steps();
        if (!fibers_step() || ++steps == MOST_STEPS)
            world_fail("the run does not end: after %lu steps it is %s", steps,
                       steps == MOST_STEPS ? "still busy" : "at a standstill");
    }
    marks->steps += steps;
    marks->transactions += history.transaction_count;
}
