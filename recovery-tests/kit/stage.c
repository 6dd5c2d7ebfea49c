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

#define NODE_DIRECTORY_NAME ".node"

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

int stage_open(struct stage *stage)
{
    stage->began_ms = clock_now_ms();
    stage->node.socket = stage->listener = -1;
    stage->disk = (struct disk){.root = stage->scratch,
                                .has_strict_names = stage->scenario->has_strict_names};
    int status = path_join(stage->scratch, stage->directory, SCRATCH_NAME);
    if (status != SYNCPT_OK)
        return status;
    if (mkdir(stage->directory, 0700) != 0 || mkdir(stage->scratch, 0700) != 0)
        return fail_errno("cannot create %s", stage->scratch);
    set_variable("PWD", "%s", stage->scratch);
    set_variable("SYNCPT_DIR", "%s/" NODE_DIRECTORY_NAME, stage->scratch);
    set_variable("SYNCPT_CASE", "%s", plan_name(stage->plan).text);
    set_variable("SYNCPT_CLIENT_OUTPUT", "%s/" CLIENT_OUTPUT_NAME, stage->directory);
    return observer_open(stage);
}

static void kill_all(struct stage *stage)
{
    for (int role = 0; role < stage->scenario->role_count; role++)
        program_doom(&stage->actors[role].program);
    for (int role = 0; role < stage->scenario->role_count; role++)
        stage_kill(stage, role);
}

void stage_close(struct stage *stage)
{
    kill_all(stage);
    observer_close(stage);
    disk_forget(&stage->disk);
    stage->result->duration_ms = (int)(clock_now_ms() - stage->began_ms);
}

static int launch(struct stage *stage, int role)
{
    const struct scenario *scenario = stage->scenario;
    const char *shell[] = {"/bin/sh", "-c", scenario->commands[role], NULL};
    const char *node[] = {scenario->syncpt, "node", scenario->config[0] != '\0' ? "--config" : NULL,
                          scenario->config, NULL};
    char log[32];
    snprintf(log, sizeof log, "../%s.log", role_name(role));
    set_variable(KIT_VARIABLE, "%d:%s", role, stage->directory);
    if (role == ROLE_CHECK)
        set_variable("SYNCPT_CLIENT_STATUS", "%d", stage->actors[ROLE_CLIENT].program.status);
    /* Each time, because a power cut replaces the directory. */
    if (chdir(stage->scratch) != 0)
        return fail_errno("cannot enter %s", stage->scratch);
    return program_start(&stage->actors[role].program, role == ROLE_NODE ? node : shell,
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
    if (role != ROLE_NODE)
        return;
    channel_close(&stage->node);
    for (int server = FIRST_SERVER; server < stage->scenario->role_count; server++)
        stage->actors[server].is_ready = false;
}

static void note_loss(const char *path, void *stage)
{
    stage_note(stage, EVENT_LOST, ROLE_NODE, path);
}

static void cut_power(struct stage *stage)
{
    char wreck[PATH_MAX + 32];
    snprintf(wreck, sizeof wreck, "%s/before-power-cut-%d", stage->directory, stage->fault_count);
    kill_all(stage);
    stage_check(stage, disk_cut_power(&stage->disk, wreck, note_loss, stage));
}

void stage_inject(struct stage *stage, const struct fault *fault)
{
    stage->is_recovering = ++stage->fault_count == 1;
    stage->place_count = 0;
    bool is_kill = fault->kind == FAULT_KILL;
    stage_note(stage, is_kill ? EVENT_KILLED : EVENT_POWER_CUT, fault->place.role, "");
    if (is_kill)
        stage_kill(stage, fault->place.role);
    else
        cut_power(stage);
}
