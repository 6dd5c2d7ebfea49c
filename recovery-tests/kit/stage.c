#include "recovery-tests/kit/stage.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/directory.h"
#include "base/error.h"
#include "base/node/log.h"

void stage_fail(struct stage *stage, enum outcome outcome, const char *format, ...)
{
    if (stage_has_failed(stage))
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(stage->result->reason, sizeof stage->result->reason, format, arguments);
    va_end(arguments);
    stage->result->outcome = outcome;
}

void stage_check(struct stage *stage, int status)
{
    if (status != SYNCPT_OK)
        stage_fail(stage, OUTCOME_BROKE, "%s", syncpt_error());
}

struct event *stage_note(struct stage *stage, enum event_kind kind, int role, const char *text)
{
    struct result *result = stage->result;
    if (result->event_count == MOST_EVENTS) {
        stage_fail(stage, OUTCOME_BROKE,
                   "the scenario passed more than %d points and syncs: give it less to do",
                   MOST_EVENTS);
        return NULL;
    }
    struct event *event = &result->events[result->event_count++];
    *event = (struct event){.kind = kind,
                            .role = role,
                            .at_ms = (int)(clock_now_ms() - stage->began_ms),
                            .fault_count = stage->fault_count};
    message_copy(event->text, sizeof event->text, text);
    return event;
}

__attribute__((format(printf, 2, 3))) static void set_variable(const char *name, const char *format,
                                                               ...)
{
    char value[PATH_MAX + 32];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    must_have_memory(setenv(name, value, 1) == 0);
}

static int open_machine(struct stage *stage, int node)
{
    struct machine *machine = &stage->machines[node];
    machine->disk = (struct disk){.root = machine->scratch,
                                  .has_strict_names = stage->scenario->has_strict_names};
    int status = path_join(machine->scratch, stage->directory,
                           node == ROLE_NODE ? SCRATCH_NAME : role_name(node));
    if (status != SYNCPT_OK)
        return status;
    if (mkdir(machine->scratch, 0700) != 0)
        return fail_errno("cannot create %s", machine->scratch);
    return scenario_has_partners(stage->scenario) ? port_reserve(&stage->ports[node]) : SYNCPT_OK;
}

int stage_open(struct stage *stage)
{
    stage->began_ms = clock_now_ms();
    stage->listener = -1;
    for (int node = ROLE_NODE; node < stage->scenario->node_end; node++)
        stage->machines[node].channel.socket = stage->ports[node].socket = -1;
    int status = mkdir(stage->directory, 0700) == 0
                     ? SYNCPT_OK
                     : fail_errno("cannot create %s", stage->directory);
    for (int node = ROLE_NODE; status == SYNCPT_OK && node < stage->scenario->node_end; node++)
        status = open_machine(stage, node);
    if (status != SYNCPT_OK)
        return status;
    set_variable("SYNCPT_CASE", "%s", plan_name(stage->plan).text);
    set_variable("SYNCPT_CLIENT_OUTPUT", "%s/" CLIENT_OUTPUT_NAME, stage->directory);
    return observer_open(stage);
}

/* On a node's machine, or with 0 on all. */
static void kill_all(struct stage *stage, int node)
{
    const struct scenario *scenario = stage->scenario;
    for (int role = 0; role < scenario->role_end; role++)
        if (node == 0 || scenario->node_of[role] == node)
            program_doom(&stage->actors[role].program);
    for (int role = 0; role < scenario->role_end; role++)
        if (scenario->node_of[role] != 0 && (node == 0 || scenario->node_of[role] == node))
            stage_kill(stage, role);
}

void stage_close(struct stage *stage)
{
    kill_all(stage, 0);
    observer_close(stage);
    for (int node = ROLE_NODE; node < stage->scenario->node_end; node++) {
        disk_forget(&stage->machines[node].disk);
        descriptor_close(&stage->ports[node].socket);
    }
    stage->result->duration_ms = (int)(clock_now_ms() - stage->began_ms);
}

static void set_environment(struct stage *stage, int role, const char *scratch)
{
    set_variable("PWD", "%s", scratch);
    set_variable("SYNCPT_DIR", "%s/" NODE_DIRECTORY_NAME, scratch);
    set_variable(KIT_VARIABLE, "%d:%s", role, stage->directory);
    if (role == ROLE_CHECK)
        set_variable("SYNCPT_CLIENT_STATUS", "%d", stage->actors[ROLE_CLIENT].program.status);
    unsetenv(LINKS_VARIABLE);
    if (role_is_node(role) && scenario_has_partners(stage->scenario)) {
        char *statements = cluster_statements(stage->scenario, role, stage->ports);
        must_have_memory(setenv(LINKS_VARIABLE, statements, 1) == 0);
        free(statements);
    }
}

static int launch(struct stage *stage, int role)
{
    const char *command = stage->scenario->commands[role];
    const char *shell[] = {"/bin/sh", "-c", command, NULL};
    const char *node[] = {stage->scenario->syncpt, "node", command != NULL ? "--config" : NULL,
                          command, NULL};
    const char *scratch = stage_machine_of(stage, role)->scratch;
    char log[32];
    snprintf(log, sizeof log, "../%s.log", role_name(role));
    set_environment(stage, role, scratch);
    /* Each time, because a power cut replaces the directory. */
    if (chdir(scratch) != 0)
        return fail_errno("cannot enter %s", scratch);
    return program_start(&stage->actors[role].program, role_is_node(role) ? node : shell,
                         role == ROLE_CLIENT ? "../" CLIENT_OUTPUT_NAME : log, log);
}

void stage_start(struct stage *stage, int role)
{
    stage_kill(stage, role);
    stage->actors[role] = (struct actor){.was_started = true};
    stage_note(stage, EVENT_STARTED, role, "");
    stage_check(stage, launch(stage, role));
}

void stage_kill(struct stage *stage, int role)
{
    struct actor *actor = &stage->actors[role];
    actor->was_killed |=
        actor->program.keeper > 0 && (role >= ROLE_NODE || !actor->program.has_ended);
    program_kill(&actor->program);
    actor->is_ready = false;
    actor->exits_running = 0;
    if (!role_is_node(role))
        return;
    channel_close(&stage->machines[role].channel);
    for (int server = FIRST_SERVER; server < stage->scenario->role_end; server++)
        stage->actors[server].is_ready &= stage->scenario->node_of[server] != role;
}

struct victim {
    struct stage *stage;
    int node;
};

static void note_loss(const char *path, void *data)
{
    const struct victim *victim = data;
    stage_note(victim->stage, EVENT_LOST, victim->node, path);
}

static void lose_unsynced(struct stage *stage, int node)
{
    char wreck[PATH_MAX + 64];
    snprintf(wreck, sizeof wreck, "%s/%s%sbefore-power-cut-%d", stage->directory,
             node != ROLE_NODE ? role_name(node) : "", node != ROLE_NODE ? "-" : "",
             stage->fault_count);
    stage_check(stage, disk_cut_power(&stage->machines[node].disk, wreck, note_loss,
                                      &(struct victim){stage, node}));
}

void stage_cut_power(struct stage *stage, int node)
{
    stage_note(stage, EVENT_POWER_CUT, node, "");
    kill_all(stage, node);
    for (int each = ROLE_NODE; each < stage->scenario->node_end; each++)
        if (node == 0 || each == node)
            lose_unsynced(stage, each);
}

void stage_inject(struct stage *stage, const struct fault *fault)
{
    int role = fault->place.role;
    stage->is_recovering = ++stage->fault_count == 1;
    stage->place_count = 0;
    stage->awaited_node = 0;
    if (fault->kind == FAULT_KILL) {
        stage_note(stage, EVENT_KILLED, role, "");
        stage_kill(stage, role);
    } else if (fault->kind == FAULT_BREAK) {
        stage_note(stage, EVENT_LINKS_BROKEN, role, "");
    } else if (fault->kind == FAULT_POWER_CUT && scenario_has_partners(stage->scenario)) {
        stage->stalled_node = stage->scenario->node_of[role];
        stage_note(stage, EVENT_DISK_STOPPED, stage->stalled_node, "");
    } else {
        stage_cut_power(stage, 0);
    }
}
