#include "framework/appc/scheduling/asch/asch.h"

#include "base/callable.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/node/rows.h"
#include "framework/appc/scheduling/asch/classes.h"
#include "framework/appc/scheduling/node/show_tps.h"
#include "framework/appc/scheduling/node/subordinates.h"

static const struct network *network;

static void on_lu_changed(struct scheduler *scheduler, const struct lu *lu, bool is_active)
{
    (void)scheduler;
    if (is_active)
        return;
    INDEX_FOREACH (struct job_class, class, &classes, settings.entry)
        class_purge(class, lu->name, ATB_TP_NOT_AVAILABLE_NO_RETRY, "its LU has been deleted");
}

/* NULL, with the error message set, if there is none. */
static struct job_class *class_for(const struct tp_profile *profile)
{
    const struct tp_class *settings = profiles_class_of(&network->profiles, profile);
    if (settings != NULL)
        return index_find(&classes, syncpt_text(settings->name));
    const char *name =
        profile->class_name[0] != '\0' ? profile->class_name : network->profiles.default_class;
    if (name[0] != '\0')
        fail(SYNCPT_NOT_FOUND, "no CLASSADD statement defines its class %s", name);
    else
        fail(SYNCPT_NOT_FOUND, "its profile has no CLASS, and there is no OPTIONS DEFAULT");
    return NULL;
}

static void on_allocate(struct scheduler *scheduler, const struct tp *tp,
                        const struct tp_profile *profile)
{
    struct job_class *class = class_for(profile);
    struct job *job = class != NULL ? job_create(network, tp, profile) : NULL;
    if (job != NULL)
        class_add_job(class, job);
    else
        scheduler_reject(scheduler, tp->id, ATB_TP_NOT_AVAILABLE_NO_RETRY, syncpt_error());
}

static void on_subordinate_ended(struct scheduler *scheduler, struct space *space, int status)
{
    (void)scheduler;
    initiator_end(space->scheduler_data, status);
}

static void on_extract(struct scheduler *scheduler, struct requester from,
                       const struct space *space, const struct extraction *extraction)
{
    const struct initiator *initiator = space->scheduler_data;
    syncpt_extract_scheduling about = extract_of(space, scheduler->name);
    field_write(about.class_name, sizeof about.class_name, initiator->class->settings.name);
    field_write(about.tp_name, sizeof about.tp_name, initiator->job->route.tp_name);
    field_write(about.generic_id, sizeof about.generic_id, initiator->job->profile.generic_id);
    reply_extract(from, extraction, &about);
}

static const struct scheduler_exits exits = {on_lu_changed, on_allocate, on_subordinate_ended,
                                             on_extract};
static struct space home = {.tps = TAILQ_HEAD_INITIALIZER(home.tps)};
static struct scheduler asch = {.name = BUILT_IN_SCHEDULER, .exits = &exits, .home = &home};

void asch_start(const struct network *configured, const char *directory)
{
    network = configured;
    launches_start(directory);
    classes_start(network, &asch);
    scheduler_identify(&asch);
}

void asch_reconfigure(void)
{
    classes_reconfigure();
}

void asch_wind_down(void)
{
    classes_wind_down();
}

void asch_list_running(json_t *list)
{
    const struct initiator *initiator;
    INDEX_FOREACH (const struct job_class, class, &classes, settings.entry)
        TAILQ_FOREACH (initiator, &class->initiators, link)
            list_add(list,
                     json_sprintf("the program of %s, process %u", initiator->job->route.tp_name,
                                  initiator->space->process.pid));
}

void asch_stop(void)
{
    classes_stop();
    scheduler_unidentify(&asch, false, ATB_TP_NOT_AVAILABLE_RETRY, "the node is stopping");
}

bool asch_owns(const struct space *space)
{
    return space != NULL && space->scheduler == &asch;
}

void asch_await_work(const struct space *space, struct requester from)
{
    initiator_await_work(space->scheduler_data, from);
}

void asch_on_closed(const struct program *program)
{
    INDEX_FOREACH (struct job_class, class, &classes, settings.entry) {
        struct initiator *initiator;
        struct initiator *next;
        TAILQ_FOREACH_SAFE (initiator, &class->idle, idle_link, next)
            if (initiator->waiting.session == program->session)
                initiator_stop_waiting(initiator);
    }
}

/* A process that is left over from one transaction must not speak for the next one's user. */
static bool speaks_for(const struct program *program, const struct tp *tp)
{
    return tp != NULL && tp->route.user[0] != '\0' &&
           (!tp->space->is_multi_trans ||
            (tp->is_from_get_transaction && program->tp_id == tp->id));
}

bool asch_identify(const struct space *space, struct program *program, const char **tp_name)
{
    if (!asch_owns(space))
        return false;
    const struct job *job = ((const struct initiator *)space->scheduler_data)->job;
    const struct tp *tp = TAILQ_FIRST(&space->tps);
    *tp_name = job->route.tp_name;
    if (speaks_for(program, tp)) {
        memcpy(program->user, tp->route.user, NAME_SIZE);
        memcpy(program->profile, tp->route.profile, NAME_SIZE);
        return true;
    }
    if (job->profile.generic_id[0] == '\0')
        return false;
    const struct principal *generic = principal_named(&network->users.ids, job->profile.generic_id);
    memcpy(program->user, job->profile.generic_id, NAME_SIZE);
    message_copy(program->profile, NAME_SIZE, generic != NULL ? generic->profile : "");
    return true;
}

static void show_initiator(json_t *rows, const struct initiator *initiator)
{
    static const char *const states[] = {[INITIATOR_BUSY] = "between transactions",
                                         [INITIATOR_IDLE] = "idle",
                                         [INITIATOR_DISMISSED] = "ending"};
    const char *class_name = initiator->class->settings.name;
    struct tp none = {0};
    memcpy(none.route.tp_name, initiator->job->route.tp_name, sizeof none.route.tp_name);
    if (initiator->space->tp_count > 0)
        tp_rows_add(rows, initiator->space, class_name);
    else
        tp_row_add(rows, &(struct tp_row){&none, states[initiator->state], asch.name, class_name,
                                          initiator->space->process.pid});
}

void asch_show_programs(json_t *rows)
{
    INDEX_FOREACH (const struct job_class, class, &classes, settings.entry) {
        const struct initiator *initiator;
        TAILQ_FOREACH (initiator, &class->initiators, link)
            show_initiator(rows, initiator);
        const struct job *job;
        TAILQ_FOREACH (job, &class->jobs, link)
            tp_row_add(rows, &(struct tp_row){tp_named(job->tp_id), "queued", asch.name,
                                              class->settings.name, 0});
    }
}

static json_int_t oldest_age_s(const struct job_class *class)
{
    const struct job *job = TAILQ_FIRST(&class->jobs);
    uint64_t now = clock_wall_ns();
    uint64_t came = job != NULL ? tp_named(job->tp_id)->scheduled_ns : now;
    return came < now ? (json_int_t)((now - came) / 1000000000) : 0;
}

json_t *asch_show_classes(void)
{
    json_t *rows = json_array();
    INDEX_FOREACH (const struct job_class, class, &classes, settings.entry) {
        json_int_t idle = 0;
        const struct initiator *initiator;
        TAILQ_FOREACH (initiator, &class->idle, idle_link)
            idle++;
        row_add(rows, "{ss ss sI sI sI sI sI sI sI sI}", "name", class->settings.name, "state",
                class->is_deleted ? "draining" : "active", "min", (json_int_t) class->settings.min,
                "max", (json_int_t) class->settings.max, "programs",
                (json_int_t) class->initiator_count, "idle", idle, "depth",
                (json_int_t) class->job_count, "oldest_seconds", oldest_age_s(class),
                "programs_started", (json_int_t) class->programs_started, "requests_given",
                (json_int_t) class->jobs_given);
    }
    return rows;
}
