#include "recovery-tests/kit/trial.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/node/log.h"
#include "recovery-tests/kit/watch.h"

enum { FIRST_LOOK_MS = 2, LONGEST_LOOK_MS = 25 };

/* ---- What each step waits for ---- */

static bool has_setup_ended(struct trial *trial)
{
    return !trial->stage.actors[ROLE_SETUP].was_started;
}

static bool has_client_ended(struct trial *trial)
{
    return !trial->stage.actors[ROLE_CLIENT].was_started;
}

static bool has_check_ended(struct trial *trial)
{
    return !trial->stage.actors[ROLE_CHECK].was_started;
}

/* The first fault may still be to come, at one of the last lazy writes. */
static bool is_finished(struct trial *trial)
{
    return trial->stage.fault_count == 0 && !trial->stage.is_checking ? is_calm(trial)
                                                                      : is_settled(trial);
}

/* ---- The steps ---- */

/* Units in doubt are resolved only after the restarts, at points that no other run passes. */
static bool has_recovered(struct trial *trial)
{
    const struct stage *stage = &trial->stage;
    if (stage->plan->faults[0].place.role == ROLE_CLIENT || first_role_down(stage) != 0)
        return false;
    return !scenario_has_partners(stage->scenario) || is_settled(trial);
}

/* Serves and restarts until the condition holds. False if the case fails or time runs out. */
static bool wait_for(struct trial *trial, bool (*condition)(struct trial *trial))
{
    struct stage *stage = &trial->stage;
    trial->step_began_ms = clock_now_ms();
    for (;;) {
        keep_up(trial);
        if (stage->is_recovering && has_recovered(trial))
            stage->is_recovering = false;
        if (stage->fault_count != trial->faults_seen)
            trial->step_began_ms = clock_now_ms();
        trial->faults_seen = stage->fault_count;
        if (stage_has_failed(stage) || deadline_passed(trial_deadline(trial)))
            return false;
        if (condition(trial))
            return true;
        int64_t waited_ms = clock_now_ms() - trial->step_began_ms;
        int64_t next_look = deadline_in(earlier(FIRST_LOOK_MS + waited_ms / 8, LONGEST_LOOK_MS));
        do
            observer_serve(stage, next_look);
        while (!deadline_passed(next_look));
    }
}

static bool await(struct trial *trial, bool (*condition)(struct trial *trial), const char *what)
{
    struct stage *stage = &trial->stage;
    if (wait_for(trial, condition))
        return true;
    int down = trial->is_set_up ? first_role_down(stage) : 0;
    int timeout_s = stage->scenario->timeout_s;
    if (role_is_node(down))
        stage_fail(stage, OUTCOME_HUNG, "%s%s did not answer within %d s",
                   down == ROLE_NODE ? "the " : "", role_name(down), timeout_s);
    else if (down != 0)
        stage_fail(stage, OUTCOME_HUNG, "%s did not register within %d s", role_name(down),
                   timeout_s);
    else
        stage_fail(stage, OUTCOME_HUNG, "%s within %d s", what, timeout_s);
    return false;
}

/* A unit that stays is not yet a hang: the check may finish it, and if not, that is the verdict. */
static bool settle(struct trial *trial)
{
    trial->unit_count = 0;
    if (wait_for(trial, is_finished))
        return true;
    struct stage *stage = &trial->stage;
    int down = first_role_down(stage);
    if (down != 0)
        stage_fail(stage, OUTCOME_HUNG, "%s did not come back within %d s", role_name(down),
                   stage->scenario->timeout_s);
    else if (trial->unit_count == 0)
        stage_fail(stage, OUTCOME_HUNG, "a server's exit or the node was still busy after %d s",
                   stage->scenario->timeout_s);
    return !stage_has_failed(stage);
}

static bool set_up(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    if (stage->scenario->commands[ROLE_SETUP] != NULL)
        stage_start(stage, ROLE_SETUP);
    if (!await(trial, has_setup_ended, "the setup did not end"))
        return false;
    if (stage->actors[ROLE_SETUP].program.status != 0)
        fail_for_status(stage, OUTCOME_BROKE, ROLE_SETUP, "");
    for (int node = ROLE_NODE; node < stage->scenario->node_end; node++)
        stage_check(stage, disk_sync_all(&stage->machines[node].disk));
    trial->is_set_up = true;
    return !stage_has_failed(stage);
}

static bool run_client(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    if (!await(trial, is_up, "a server's exit did not return"))
        return false;
    trial->has_client_begun = true;
    stage_start(stage, ROLE_CLIENT);
    if (!await(trial, has_client_ended, "the client did not end") || !settle(trial))
        return false;
    if (stage->plan->faults[0].kind != FAULT_FINAL_POWER_CUT)
        return true;
    stage_inject(stage, &stage->plan->faults[0]);
    return settle(trial);
}

static bool run_check(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    const struct actor *check = &stage->actors[ROLE_CHECK];
    stage->is_checking = true;
    do {
        stage_start(stage, ROLE_CHECK);
        if (!await(trial, has_check_ended, "the check did not end"))
            return false;
    } while (check->was_killed && settle(trial));
    if (check->program.status != 0)
        fail_for_status(stage, OUTCOME_CHECK_FAILED, ROLE_CHECK, "");
    return !stage_has_failed(stage);
}

static void give_verdict(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    if (trial->unit_count > 0)
        stage_fail(stage, OUTCOME_UNFINISHED, "%zu unfinished after the check: %s",
                   trial->unit_count, trial->first_unit);
    else if (stage->fault_count < stage->plan->fault_count)
        stage->result->outcome = OUTCOME_NOT_REACHED;
    else
        stage->result->outcome = OUTCOME_HELD;
}

void trial_run(const struct scenario *scenario, const struct plan *plan, const char *directory,
               struct result *result)
{
    struct trial *trial = must_allocate(sizeof *trial);
    struct stage *stage = &trial->stage;
    stage->scenario = scenario;
    stage->plan = plan;
    stage->directory = directory;
    stage->result = result;
    stage_check(stage, stage_open(stage));
    if (!stage_has_failed(stage) && set_up(trial) && run_client(trial) && run_check(trial) &&
        settle(trial))
        give_verdict(trial);
    stage_close(stage);
    free(trial);
}
