#include "recovery-tests/kit/trial.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/log.h"
#include "recovery-tests/kit/stage.h"

enum {
    FIRST_LOOK_MS = 2,
    LONGEST_LOOK_MS = 25,
    CALM_MS = 40,             /* outlasts the timers of lazy acknowledgements and writes */
    LEARNING_CALM_MS = 250,   /* in which a server may still register something more */
    QUEUELESS_CALM_MS = 3000, /* the same for a server that has no allocate queue so far */
    RESTLESS_MS = 2000,       /* a program that never sleeps is waited for no longer */
    REREGISTERING_MS = 2000,  /* a server that has outlived the node is then started afresh */
    MOST_FAILED_STARTS = 5,
    EXIT_NOT_FOUND = 127,
    EXIT_SIGNAL_BASE = 128,
};

struct trial {
    struct stage stage;
    bool is_set_up, has_client_begun;
    int64_t step_began_ms; /* or when the latest fault came, if that was later */
    int64_t node_ready_ms;
    int faults_seen;
    int failed_starts[MOST_ROLES];
    bool outlived_node[MOST_ROLES];
    int64_t registrations_changed_ms;
    int64_t calm_since_ms;
    size_t calm_event_count;
    size_t unit_count; /* as last seen */
    char first_unit[512];
};

static int64_t deadline_of(const struct trial *trial)
{
    return trial->step_began_ms + trial->stage.scenario->timeout_s * INT64_C(1000);
}

static json_t *ask(struct trial *trial, const char *topic)
{
    return observer_ask_node(&trial->stage, topic, deadline_of(trial));
}

/* Whether nothing at all is going on in the node and the servers. */
static bool is_idle(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    for (int role = FIRST_SERVER; role < stage->scenario->role_count; role++)
        if (stage->actors[role].exits_running > 0)
            return false;
    if (deadline_passed(trial->step_began_ms + RESTLESS_MS))
        return true;
    uint64_t naps[2] = {0};
    size_t event_count = stage->result->event_count;
    for (int look = 0; look < 2; look++)
        for (int role = ROLE_NODE; role < stage->scenario->role_count; role++)
            if (!program_is_asleep(&stage->actors[role].program, &naps[look]))
                return false;
    /* A process also sleeps while it waits for our answer. */
    observer_serve(stage, 0);
    return naps[0] == naps[1] && stage->result->event_count == event_count;
}

/* ---- Keeping the node and the servers up ---- */

static bool is_crash(int status)
{
    int signal = status - EXIT_SIGNAL_BASE;
    return signal == SIGSEGV || signal == SIGABRT || signal == SIGBUS || signal == SIGILL ||
           signal == SIGFPE;
}

static void fail_for_status(struct stage *stage, enum outcome outcome, int role, const char *when)
{
    int status = stage->actors[role].program.status;
    stage_fail(stage, outcome, "%s%s ended with status %d%s%s", role < FIRST_SERVER ? "the " : "",
               role_name(role), status, when,
               status == EXIT_NOT_FOUND
                   ? ". Commands run in a scratch directory, so give each program's full path"
                   : "");
}

/* A server may end when it has served, or when a fault takes its node or its partner away. */
static void judge_end(struct trial *trial, int role)
{
    struct stage *stage = &trial->stage;
    const struct actor *actor = &stage->actors[role];
    int status = actor->program.status;
    if (role == ROLE_NODE || is_crash(status) ||
        (role >= FIRST_SERVER && status != 0 && stage->fault_count == 0) ||
        (role == ROLE_CLIENT && status == EXIT_NOT_FOUND))
        fail_for_status(stage, OUTCOME_BROKE, role, "");
    else if (role >= FIRST_SERVER && !actor->is_ready &&
             ++trial->failed_starts[role] == MOST_FAILED_STARTS)
        fail_for_status(stage, OUTCOME_BROKE, role, " before it had registered");
}

static void notice_ends(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    for (int role = 0; role < stage->scenario->role_count; role++) {
        struct actor *actor = &stage->actors[role];
        const struct program *program = &actor->program;
        bool is_in_background = role >= FIRST_SERVER && program->keeper > 0 && program->status == 0;
        if (!actor->was_started || !program->has_ended || is_in_background)
            continue;
        actor->was_started = false;
        if (actor->was_killed)
            continue;
        char status[16];
        snprintf(status, sizeof status, "%d", program->status);
        stage_note(stage, EVENT_ENDED, role, status);
        judge_end(trial, role);
        if (role >= ROLE_NODE)
            stage_kill(stage, role);
    }
}

static void start_what_is_down(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    struct actor *node = &stage->actors[ROLE_NODE];
    if (!node->was_started) {
        stage_start(stage, ROLE_NODE);
        for (int role = FIRST_SERVER; role < stage->scenario->role_count; role++)
            trial->outlived_node[role] = true;
    }
    for (int role = FIRST_SERVER; node->is_ready && role < stage->scenario->role_count; role++) {
        const struct actor *server = &stage->actors[role];
        bool is_left_behind = trial->outlived_node[role] && !server->is_ready &&
                              deadline_passed(trial->node_ready_ms + REREGISTERING_MS);
        if (server->was_started && is_left_behind)
            stage_note(stage, EVENT_KILLED, role, "it did not register again");
        if (!server->was_started || is_left_behind) {
            trial->outlived_node[role] = false;
            stage_start(stage, role);
        }
    }
}

static struct registrations count_registrations(const struct program *program, json_t *queues,
                                                json_t *managers)
{
    struct registrations found = {0};
    size_t i;
    size_t j;
    json_t *row;
    json_t *pid;
    json_array_foreach (queues, i, row)
        json_array_foreach (json_object_get(row, "server_pids"), j, pid)
            found.queues += program_has_process(program, (pid_t)json_integer_value(pid));
    json_array_foreach (managers, i, row) {
        pid = json_object_get(row, "pid");
        found.managers += program_has_process(program, (pid_t)json_integer_value(pid));
    }
    return found;
}

/* The learning run cannot know how much a server will register, so it waits for that to stop. */
static bool is_all_registered(struct trial *trial, int role, struct registrations found)
{
    struct stage *stage = &trial->stage;
    const struct registrations *wanted = &stage->scenario->ready[role];
    struct registrations *learnt = &stage->result->ready[role];
    if (stage->plan->fault_count == 0 && !trial->has_client_begun) {
        if (found.queues != learnt->queues || found.managers != learnt->managers)
            trial->registrations_changed_ms = clock_now_ms();
        *learnt = found;
        int calm_ms = found.queues > 0 ? LEARNING_CALM_MS : QUEUELESS_CALM_MS;
        return found.queues + found.managers > 0 &&
               deadline_passed(trial->registrations_changed_ms + calm_ms) && is_idle(trial);
    }
    wanted = stage->plan->fault_count == 0 ? learnt : wanted;
    return found.queues >= wanted->queues && found.managers >= wanted->managers;
}

static int first_role_down(const struct stage *stage)
{
    for (int role = ROLE_NODE; role < stage->scenario->role_count; role++)
        if (!stage->actors[role].is_ready || stage->actors[role].program.keeper == 0)
            return role;
    return 0;
}

static void look_for_registrations(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    int fault_count = stage->fault_count;
    json_t *queues = ask(trial, "queues");
    json_t *managers = queues != NULL ? ask(trial, "managers") : NULL;
    for (int role = ROLE_NODE; managers != NULL && role < stage->scenario->role_count; role++) {
        struct actor *actor = &stage->actors[role];
        if (actor->is_ready || actor->program.keeper == 0 || stage->fault_count != fault_count)
            continue;
        actor->is_ready =
            role == ROLE_NODE ||
            is_all_registered(trial, role, count_registrations(&actor->program, queues, managers));
        if (!actor->is_ready)
            continue;
        stage_note(stage, EVENT_REGISTERED, role, "");
        trial->failed_starts[role] = 0;
        if (role == ROLE_NODE)
            trial->node_ready_ms = clock_now_ms();
    }
    json_decref(queues);
    json_decref(managers);
}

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

static bool is_up(struct trial *trial)
{
    return first_role_down(&trial->stage) == 0 && is_idle(trial);
}

static bool is_present(const char *awaited, json_t *managers)
{
    size_t i;
    json_t *row;
    json_array_foreach (managers, i, row)
        if (strcmp(json_string_value(json_object_get(row, "name")), awaited) == 0)
            return true;
    /* A manager's name has no blank. */
    return strchr(awaited, ' ') != NULL && strcmp(awaited, "the operator") != 0;
}

/* Whether a unit waits for anything but the operator and managers that are not running. */
static bool can_any_advance(json_t *units, json_t *managers)
{
    size_t i;
    size_t j;
    json_t *unit;
    json_t *awaited;
    json_array_foreach (units, i, unit) {
        json_t *waits = json_object_get(unit, "waiting_for");
        if (json_array_size(waits) == 0)
            return true;
        json_array_foreach (waits, j, awaited)
            if (is_present(json_string_value(awaited), managers))
                return true;
    }
    return false;
}

static void remember_units(struct trial *trial, json_t *units)
{
    json_t *unit = json_array_get(units, 0);
    trial->unit_count = json_array_size(units);
    if (unit == NULL)
        return;
    char *waits = json_dumps(json_object_get(unit, "waiting_for"), 0);
    must_have_memory(waits != NULL);
    snprintf(trial->first_unit, sizeof trial->first_unit, "unit %s is %s, and waits for %.*s",
             json_string_value(json_object_get(unit, "unit")),
             json_string_value(json_object_get(unit, "state")), (int)strlen(waits) - 2, waits + 1);
    free(waits);
}

static bool is_recovering_a_database(struct trial *trial)
{
    json_t *resources = ask(trial, "resources");
    bool is_recovering = resources == NULL;
    size_t i;
    json_t *row;
    json_array_foreach (resources, i, row)
        is_recovering |= json_is_true(json_object_get(row, "recovering"));
    json_decref(resources);
    return is_recovering;
}

static bool is_settled(struct trial *trial)
{
    if (!is_up(trial) || is_recovering_a_database(trial))
        return false;
    int fault_count = trial->stage.fault_count;
    json_t *units = ask(trial, "units");
    json_t *managers = json_array_size(units) > 0 ? ask(trial, "managers") : json_array();
    bool is_answered = units != NULL && managers != NULL && trial->stage.fault_count == fault_count;
    if (is_answered)
        remember_units(trial, units);
    bool has_settled = is_answered && !can_any_advance(units, managers);
    json_decref(units);
    json_decref(managers);
    return has_settled;
}

/* Settled, and for long enough that the journal has written its deletions. */
static bool is_calm(struct trial *trial)
{
    size_t event_count = trial->stage.result->event_count;
    if (event_count != trial->calm_event_count &&
        !deadline_passed(trial->step_began_ms + RESTLESS_MS))
        trial->calm_since_ms = 0;
    trial->calm_event_count = event_count;
    if (trial->calm_since_ms != 0 && !deadline_passed(trial->calm_since_ms + CALM_MS))
        return false;
    if (!is_settled(trial))
        return false;
    if (trial->calm_since_ms != 0)
        return true;
    trial->calm_since_ms = clock_now_ms();
    return false;
}

/* The first fault may still be to come, at one of the last lazy writes. */
static bool is_finished(struct trial *trial)
{
    return trial->stage.fault_count == 0 && !trial->stage.is_checking ? is_calm(trial)
                                                                      : is_settled(trial);
}

/* ---- The steps ---- */

static void tend(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    notice_ends(trial);
    if (stage_has_failed(stage) || !trial->is_set_up)
        return;
    if (first_role_down(stage) != 0) {
        start_what_is_down(trial);
        look_for_registrations(trial);
        notice_ends(trial);
    }
    const struct fault *first = &stage->plan->faults[0];
    if (first_role_down(stage) == 0 && first->place.role != ROLE_CLIENT)
        stage->is_recovering = false;
}

/* Serves and restarts until the condition holds. False if the case fails or time runs out. */
static bool wait_for(struct trial *trial, bool (*condition)(struct trial *trial))
{
    struct stage *stage = &trial->stage;
    trial->step_began_ms = clock_now_ms();
    for (;;) {
        tend(trial);
        if (stage->fault_count != trial->faults_seen)
            trial->step_began_ms = clock_now_ms();
        trial->faults_seen = stage->fault_count;
        if (stage_has_failed(stage) || deadline_passed(deadline_of(trial)))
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
    if (down == ROLE_NODE)
        stage_fail(stage, OUTCOME_HUNG, "the node did not answer within %d s", timeout_s);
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
    stage_check(stage, disk_sync_all(&stage->disk));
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
