#include "framework/appc/scheduling/asch/classes.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/node/listener.h"
#include "base/node/log.h"
#include "framework/appc/scheduling/node/replies.h"

enum { LONGEST_WAIT_MS = 300000, WAIT_IN_GOALS = 60, TIME_TO_END_MS = 60000 };

#define STOPPING "the node is stopping"

struct index classes;

static const struct network *network;
static struct scheduler *asch;
static bool is_winding_down;

/* ---- Multi-trans programs between transactions ---- */

void initiator_stop_waiting(struct initiator *initiator)
{
    if (initiator->state != INITIATOR_IDLE)
        return;
    TAILQ_REMOVE(&initiator->class->idle, initiator, idle_link);
    alarm_cancel(&initiator->alarm);
    initiator->state = INITIATOR_BUSY;
}

static void answer(struct initiator *initiator, int32_t code)
{
    reply_code(initiator->waiting, code);
    initiator_stop_waiting(initiator);
}

static void dismiss(struct initiator *initiator, const char *why)
{
    answer(initiator, fail(ATB_TRANSACTION_NO_MORE, "%s", why));
    initiator->state = INITIATOR_DISMISSED;
    initiator->class->dismissed_count++;
    alarm_arm(&initiator->alarm, deadline_in(TIME_TO_END_MS));
}

static void on_alarm(struct alarm *alarm)
{
    struct initiator *initiator = CONTAINER_OF(alarm, struct initiator, alarm);
    if (initiator->state == INITIATOR_IDLE) {
        answer(initiator, fail(ATB_TRANSACTION_NONE_YET, "no request has come"));
        return;
    }
    log_warning("%s, process %d, has not ended %d s after Get_Transaction gave 28, and is killed",
                initiator->job->route.tp_name, initiator->launch.pid, TIME_TO_END_MS / 1000);
    kill(-initiator->launch.pid, SIGKILL);
}

static void dismiss_if_outdated(struct initiator *initiator)
{
    if (initiator->state == INITIATOR_IDLE &&
        !job_is_current(network, initiator->job, initiator->class->settings.name))
        dismiss(initiator, "the program's profile has changed, or its class has been deleted");
}

/* ---- Giving out jobs ---- */

static void take_from_queue(struct job_class *class, struct job *job)
{
    TAILQ_REMOVE(&class->jobs, job, link);
    class->job_count--;
}

static void assign(const struct initiator *initiator, const struct job *job)
{
    uint64_t tp_id = job->tp_id;
    scheduler_associate(asch, &tp_id, asch->home, initiator->space, 0);
    initiator->class->jobs_given++;
}

static bool is_scheduled(pid_t pid)
{
    const struct space *space = space_of_process(pid);
    return space != NULL && space->scheduler == asch;
}

static int32_t start_subordinate(struct initiator *initiator)
{
    if (initiator->job->unix_user != geteuid() && listener_admit_guests(is_scheduled) != SYNCPT_OK)
        return ATB_TP_NOT_AVAILABLE_NO_RETRY;
    struct launch *launch = &initiator->launch;
    int32_t code = launch_begin(launch, initiator->job);
    /* The process cannot ask for its conversation too soon, since this loop would have to answer.
     */
    if (code != ATB_OK || scheduler_connect(asch, launch->pid, &initiator->space) == ATBCSS_OK)
        return code;
    kill(launch->pid, SIGKILL);
    waitpid(launch->pid, NULL, 0);
    launch_discard_log(launch);
    launch_free(launch);
    return ATB_TP_NOT_AVAILABLE_RETRY;
}

static void reject_unstarted(const struct job *job, int32_t code)
{
    log_warning("%s was not started: %s", job->route.tp_name, syncpt_error());
    scheduler_reject(asch, job->tp_id, code, syncpt_error());
}

static void start_program(struct job_class *class, struct job *job)
{
    struct initiator *initiator = must_allocate(sizeof *initiator);
    *initiator = (struct initiator){.class = class, .job = job, .alarm.fire = on_alarm};
    int32_t code = start_subordinate(initiator);
    if (code != ATB_OK) {
        reject_unstarted(job, code);
        job_free(job);
        free(initiator);
        return;
    }
    initiator->space->scheduler_data = initiator;
    initiator->space->is_multi_trans = job->profile.is_multi_trans;
    TAILQ_INSERT_TAIL(&class->initiators, initiator, link);
    class->initiator_count++;
    class->programs_started++;
    assign(initiator, job);
}

static void pass_on(struct initiator *initiator, struct job *job)
{
    assign(initiator, job);
    tp_give_transaction(tp_named(job->tp_id), initiator->waiting.session->state[SUBJECT_APPC]);
    answer(initiator, ATB_TRANSACTION_OK);
    job_free(job);
}

/* The one that has waited least, so that spare programs run out of time. */
static struct initiator *idle_for(const struct job_class *class, const struct job *job)
{
    struct initiator *initiator;
    TAILQ_FOREACH (initiator, &class->idle, idle_link)
        if (job_is_alike(initiator->job, job))
            break;
    return initiator;
}

/* No job passes another, even if an idle program could take it. */
static void dispatch(struct job_class *class)
{
    uint32_t max = class->settings.max;
    while (class->initiator_count - class->dismissed_count > max && !TAILQ_EMPTY(&class->idle))
        dismiss(TAILQ_FIRST(&class->idle), "the class's MAX has been lowered");
    struct job *job;
    struct job *next;
    TAILQ_FOREACH_SAFE (job, &class->jobs, link, next) {
        struct initiator *idle = idle_for(class, job);
        if (idle == NULL && class->initiator_count >= max) {
            if (class->dismissed_count == 0 && !TAILQ_EMPTY(&class->idle))
                dismiss(TAILQ_FIRST(&class->idle), "the class needs the place for another TP");
            return;
        }
        take_from_queue(class, job);
        if (idle != NULL)
            pass_on(idle, job);
        else
            start_program(class, job);
    }
}

void class_add_job(struct job_class *class, struct job *job)
{
    TAILQ_INSERT_TAIL(&class->jobs, job, link);
    class->job_count++;
    dispatch(class);
}

void class_purge(struct job_class *class, const char *lu_name, int32_t code, const char *text)
{
    struct job *job;
    struct job *next;
    TAILQ_FOREACH_SAFE (job, &class->jobs, link, next) {
        if (lu_name != NULL && strcmp(job->route.local_lu, lu_name) != 0)
            continue;
        take_from_queue(class, job);
        scheduler_reject(asch, job->tp_id, code, text);
        job_free(job);
    }
}

static int64_t wait_ms_in(const struct job_class *class)
{
    const struct tp_class *settings = &class->settings;
    if (class->initiator_count - class->dismissed_count <= settings->min)
        return LONGEST_WAIT_MS;
    return earlier((int64_t)(settings->response_goal_us * WAIT_IN_GOALS / 1000), LONGEST_WAIT_MS);
}

void initiator_await_work(struct initiator *initiator, struct requester from)
{
    if (is_winding_down) {
        reply_code(from, fail(ATB_TRANSACTION_NO_SCHEDULER, STOPPING));
        return;
    }
    if (initiator->state != INITIATOR_BUSY) {
        reply_code(from, initiator->state == INITIATOR_IDLE
                             ? fail(ATB_TRANSACTION_IN_PROGRESS, "another call is waiting")
                             : fail(ATB_TRANSACTION_NO_MORE, "the program has been told to end"));
        return;
    }
    struct job_class *class = initiator->class;
    initiator->state = INITIATOR_IDLE;
    initiator->waiting = from;
    TAILQ_INSERT_HEAD(&class->idle, initiator, idle_link);
    alarm_arm(&initiator->alarm, deadline_in(wait_ms_in(class)));
    dispatch(class);
    dismiss_if_outdated(initiator);
}

/* ---- The ends of programs and of classes ---- */

/* Whether it ended in error. */
static bool log_end(const struct initiator *initiator, int status)
{
    const struct tp *tp = TAILQ_FIRST(&initiator->space->tps);
    bool left_waiting = tp != NULL && tp->conversation != NULL;
    if (status == 0 && !left_waiting)
        return false;
    bool has_log = initiator->job->profile.keep_log != KEEP_LOG_NEVER;
    log_warning("%s, process %d, ended %s %d%s%s%s", initiator->job->route.tp_name,
                initiator->launch.pid, WIFSIGNALED(status) ? "by signal" : "with status",
                WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status),
                left_waiting ? " before it accepted its conversation" : "", has_log ? ": see " : "",
                has_log ? initiator->launch.log : "");
    return true;
}

static void remove_initiator(struct initiator *initiator)
{
    struct job_class *class = initiator->class;
    initiator_stop_waiting(initiator);
    alarm_cancel(&initiator->alarm);
    class->dismissed_count -= initiator->state == INITIATOR_DISMISSED;
    class->initiator_count--;
    TAILQ_REMOVE(&class->initiators, initiator, link);
    initiator->space->scheduler_data = NULL;
    launch_free(&initiator->launch);
    job_free(initiator->job);
    free(initiator);
}

static void drop_if_drained(struct job_class *class)
{
    if (!class->is_deleted || class->job_count > 0 || class->initiator_count > 0)
        return;
    index_remove(&classes, &class->settings.entry);
    free(class);
}

void initiator_end(struct initiator *initiator, int status)
{
    struct job_class *class = initiator->class;
    const struct job *job = initiator->job;
    int32_t code = launch_result(&initiator->launch, job);
    if (code != ATB_OK)
        reject_unstarted(job, code);
    bool is_error = code == ATB_OK && log_end(initiator, status);
    enum log_keeping keeping = code == ATB_OK ? job->profile.keep_log : KEEP_LOG_NEVER;
    if (keeping == KEEP_LOG_NEVER || (keeping == KEEP_LOG_ON_ERROR && !is_error))
        launch_discard_log(&initiator->launch);
    /* A process that the program left behind may be the one that waits. */
    if (initiator->state == INITIATOR_IDLE)
        dismiss(initiator, "the process that ASCH started has ended");
    remove_initiator(initiator);
    dispatch(class);
    drop_if_drained(class);
}

static void add_class(const struct tp_class *settings)
{
    struct job_class *class = must_allocate(sizeof *class);
    class->settings = *settings;
    TAILQ_INIT(&class->jobs);
    TAILQ_INIT(&class->initiators);
    TAILQ_INIT(&class->idle);
    must_have_memory(
        index_add(&classes, &class->settings.entry, syncpt_text(class->settings.name), class));
}

static void update_class(struct job_class *class)
{
    const struct tp_class *now = profiles_class(&network->profiles, class->settings.name);
    class->is_deleted = now == NULL;
    if (now != NULL) {
        class->settings.min = now->min;
        class->settings.max = now->max;
        class->settings.response_goal_us = now->response_goal_us;
    } else if (profiles_purge_class(&network->profiles, class->settings.name)) {
        class_purge(class, NULL, ATB_TP_NOT_AVAILABLE_NO_RETRY, "its class has been deleted");
    }
    dispatch(class);
    struct initiator *initiator;
    TAILQ_FOREACH (initiator, &class->initiators, link)
        dismiss_if_outdated(initiator);
    TAILQ_FOREACH (initiator, &class->idle, idle_link) {
        alarm_cancel(&initiator->alarm);
        alarm_arm(&initiator->alarm, deadline_in(wait_ms_in(class)));
    }
    drop_if_drained(class);
}

void classes_reconfigure(void)
{
    INDEX_FOREACH (struct job_class, class, &classes, settings.entry)
        update_class(class);
    INDEX_FOREACH (const struct tp_class, settings, &network->profiles.classes, entry)
        if (index_find(&classes, syncpt_text(settings->name)) == NULL)
            add_class(settings);
}

void classes_start(const struct network *configured, struct scheduler *scheduler)
{
    network = configured;
    asch = scheduler;
    classes_reconfigure();
}

void classes_wind_down(void)
{
    is_winding_down = true;
    INDEX_FOREACH (struct job_class, class, &classes, settings.entry) {
        class_purge(class, NULL, ATB_TP_NOT_AVAILABLE_RETRY, STOPPING);
        while (!TAILQ_EMPTY(&class->idle))
            answer(TAILQ_FIRST(&class->idle), fail(ATB_TRANSACTION_NO_SCHEDULER, STOPPING));
    }
}

void classes_stop(void)
{
    INDEX_FOREACH (struct job_class, class, &classes, settings.entry) {
        class_purge(class, NULL, ATB_TP_NOT_AVAILABLE_RETRY, STOPPING);
        struct initiator *initiator;
        struct initiator *next;
        TAILQ_FOREACH_SAFE (initiator, &class->initiators, link, next) {
            if (initiator->job->profile.keep_log == KEEP_LOG_NEVER)
                launch_discard_log(&initiator->launch);
            remove_initiator(initiator);
        }
        class->is_deleted = true;
        drop_if_drained(class);
    }
}
