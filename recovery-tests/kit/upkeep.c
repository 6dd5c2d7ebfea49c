/* Keeping the nodes and the servers of a trial up. */
#include <signal.h>
#include <stdio.h>

#include "base/clock.h"
#include "recovery-tests/kit/watch.h"

enum {
    LEARNING_CALM_MS = 250,   /* in which a server may still register something more */
    QUEUELESS_CALM_MS = 3000, /* the same for a server that has no allocate queue so far */
    REREGISTERING_MS = 2000,  /* a server that has outlived its node is then started afresh */
    MOST_FAILED_STARTS = 5,
    EXIT_NOT_FOUND = 127,
    EXIT_SIGNAL_BASE = 128,
};

static bool is_crash(int status)
{
    int signal = status - EXIT_SIGNAL_BASE;
    return signal == SIGSEGV || signal == SIGABRT || signal == SIGBUS || signal == SIGILL ||
           signal == SIGFPE;
}

void fail_for_status(struct stage *stage, enum outcome outcome, int role, const char *when)
{
    int status = stage->actors[role].program.status;
    stage_fail(stage, outcome, "%s%s ended with status %d%s%s", role <= ROLE_NODE ? "the " : "",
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
    if (role_is_node(role) || is_crash(status) ||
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
    for (int role = 0; role < stage->scenario->role_end; role++) {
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

static void start_what_is_down(struct trial *trial, int node)
{
    struct stage *stage = &trial->stage;
    bool is_new = !stage->actors[node].was_started;
    if (is_new)
        stage_start(stage, node);
    for (int role = FIRST_SERVER; role < stage->scenario->role_end; role++) {
        if (stage->scenario->node_of[role] != node)
            continue;
        trial->outlived_node[role] |= is_new;
        if (!stage->actors[node].is_ready)
            continue;
        const struct actor *server = &stage->actors[role];
        bool is_left_behind = trial->outlived_node[role] && !server->is_ready &&
                              deadline_passed(trial->node_ready_ms[node] + REREGISTERING_MS);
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

static bool is_starting_at(const struct stage *stage, int node, int role)
{
    const struct actor *actor = &stage->actors[role];
    return stage->scenario->node_of[role] == node && !actor->is_ready && actor->program.keeper > 0;
}

static void look_for_registrations(struct trial *trial, int node)
{
    struct stage *stage = &trial->stage;
    int role = node;
    while (role < stage->scenario->role_end && !is_starting_at(stage, node, role))
        role++;
    int fault_count = stage->fault_count;
    json_t *queues = role < stage->scenario->role_end ? trial_ask(trial, node, "queues") : NULL;
    json_t *managers = queues != NULL ? trial_ask(trial, node, "managers") : NULL;
    for (; managers != NULL && role < stage->scenario->role_end; role++) {
        struct actor *actor = &stage->actors[role];
        if (!is_starting_at(stage, node, role) || stage->fault_count != fault_count)
            continue;
        actor->is_ready =
            role == node ||
            is_all_registered(trial, role, count_registrations(&actor->program, queues, managers));
        if (!actor->is_ready)
            continue;
        stage_note(stage, EVENT_REGISTERED, role, "");
        trial->failed_starts[role] = 0;
        if (role == node)
            trial->node_ready_ms[node] = clock_now_ms();
    }
    json_decref(queues);
    json_decref(managers);
}

void keep_up(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    notice_ends(trial);
    if (stage_has_failed(stage) || !trial->is_set_up || first_role_down(stage) == 0)
        return;
    for (int node = ROLE_NODE; node < stage->scenario->node_end; node++)
        start_what_is_down(trial, node);
    for (int node = ROLE_NODE; node < stage->scenario->node_end; node++)
        look_for_registrations(trial, node);
    notice_ends(trial);
}
