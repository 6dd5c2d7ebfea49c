#include "recovery-tests/kit/sweep.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/log.h"
#include "recovery-tests/kit/cluster.h"

static void add_case(struct sweep *sweep, struct plan plan)
{
    if (sweep->count == sweep->capacity) {
        sweep->capacity = sweep->capacity * 2 + 64;
        struct sweep_case *cases = must_allocate(sweep->capacity * sizeof *cases);
        for (size_t i = 0; i < sweep->count; i++)
            cases[i] = sweep->cases[i];
        free(sweep->cases);
        sweep->cases = cases;
    }
    sweep->cases[sweep->count++] = (struct sweep_case){.plan = plan};
}

static struct place place_of(const struct event *event)
{
    struct place place = {.role = event->role, .pass = event->pass};
    message_copy(place.point, sizeof place.point, event->text);
    return place;
}

/* Gives whether it was among those asked for. */
static bool add_first_fault(struct sweep *sweep, enum fault_kind kind, struct place place)
{
    struct plan plan = {.faults = {{kind, place}}, .fault_count = 1};
    if (sweep->options.only != NULL && strstr(plan_name(&plan).text, sweep->options.only) == NULL)
        return false;
    add_case(sweep, plan);
    return true;
}

static void plan_first_faults(struct sweep *sweep)
{
    const struct result *learnt = sweep->cases[0].result;
    bool can_cut = learnt->role_without_shim == 0;
    if (!can_cut)
        fprintf(stderr,
                "syncpt: power cuts are LEFT OUT, because the syncs of %s cannot be seen: it is "
                "linked with -static, or drops LD_PRELOAD\n",
                role_name(learnt->role_without_shim));
    size_t kills = 0;
    for (int role = ROLE_CLIENT; role < sweep->scenario.role_end; role++) {
        for (size_t i = 0; i < learnt->event_count; i++) {
            const struct event *event = &learnt->events[i];
            if (event->role != role || event->pass == 0)
                continue;
            struct place place = place_of(event);
            kills += add_first_fault(sweep, FAULT_KILL, place);
            if (can_cut)
                add_first_fault(sweep, FAULT_POWER_CUT, place);
            if (scenario_can_break_at(&sweep->scenario, &place))
                add_first_fault(sweep, FAULT_BREAK, place);
        }
    }
    if (can_cut)
        add_first_fault(sweep, FAULT_FINAL_POWER_CUT, (struct place){0});
    sweep->expected = sweep->count + kills;
}

static void add_second_fault(struct sweep *sweep, size_t first, enum fault_kind kind,
                             const struct event *event)
{
    add_case(sweep,
             (struct plan){{sweep->cases[first].plan.faults[0], {kind, place_of(event)}}, 2});
}

static bool is_in_recovery(const struct event *event)
{
    return event->pass > 0 && event->fault_count == 1;
}

static bool is_in_restart_of(int victim, const struct event *event)
{
    return event->role == (victim == ROLE_CLIENT ? ROLE_CHECK : victim);
}

void sweep_choose_surer_place(const struct sweep *sweep, struct sweep_case *one,
                              const struct result *missed)
{
    struct fault *faults = one->plan.faults;
    if (one->plan.fault_count < 2 || sweep->options.is_thorough ||
        sweep->options.case_to_replay != NULL)
        return;
    bool has_own = false;
    for (size_t i = missed->event_count; i-- > 0;) {
        const struct event *event = &missed->events[i];
        bool is_own = is_in_restart_of(faults[0].place.role, event);
        if (is_in_recovery(event) && (is_own || !has_own)) {
            faults[1].place = place_of(event);
            has_own = is_own;
        }
    }
}

/* Best is a place in the restart of what was killed, and among those the
 * one that the fewest cases have so far. */
static size_t cost_of(const struct sweep *sweep, int victim, const struct event *event)
{
    size_t cost = is_in_restart_of(victim, event) ? 0 : sweep->count;
    struct place place = place_of(event);
    for (size_t i = sweep->count - 1; sweep->cases[i].plan.fault_count == 2; i--)
        cost += place_equal(&sweep->cases[i].plan.faults[1].place, &place);
    return cost;
}

static void plan_one_second_kill(struct sweep *sweep, size_t first)
{
    const struct result *result = sweep->cases[first].result;
    const struct event *best = NULL;
    size_t lowest = SIZE_MAX;
    for (size_t i = 0; i < result->event_count; i++) {
        const struct event *event = &result->events[i];
        size_t cost = is_in_recovery(event)
                          ? cost_of(sweep, sweep->cases[first].plan.faults[0].place.role, event)
                          : SIZE_MAX;
        if (cost < lowest) {
            lowest = cost;
            best = event;
        }
    }
    if (best != NULL)
        add_second_fault(sweep, first, FAULT_KILL, best);
}

static void plan_all_second_faults(struct sweep *sweep, size_t first)
{
    const struct result *result = sweep->cases[first].result;
    for (size_t i = 0; i < result->event_count; i++) {
        if (!is_in_recovery(&result->events[i]))
            continue;
        add_second_fault(sweep, first, FAULT_KILL, &result->events[i]);
        if (sweep->cases[0].result->role_without_shim == 0)
            add_second_fault(sweep, first, FAULT_POWER_CUT, &result->events[i]);
        struct place place = place_of(&result->events[i]);
        if (scenario_can_break_at(&sweep->scenario, &place))
            add_second_fault(sweep, first, FAULT_BREAK, &result->events[i]);
    }
}

/* Each kill that held has shown which points its recovery passes. */
static void plan_second_faults(struct sweep *sweep)
{
    size_t count = sweep->count;
    for (size_t i = 1; i < count; i++) {
        const struct sweep_case *first = &sweep->cases[i];
        if (first->plan.faults[0].kind != FAULT_KILL || first->result->outcome != OUTCOME_HELD)
            continue;
        if (sweep->options.is_thorough)
            plan_all_second_faults(sweep, i);
        else
            plan_one_second_kill(sweep, i);
    }
    sweep->expected = sweep->count;
}

/* Puts each second fault after its first. Both lists are in the same order. */
static void merge_second_faults(struct sweep *sweep, size_t first_count)
{
    struct sweep_case *merged = must_allocate(sweep->capacity * sizeof *merged);
    size_t count = 0;
    size_t second = first_count;
    for (size_t i = 0; i < first_count; i++) {
        merged[count++] = sweep->cases[i];
        while (second < sweep->count && place_equal(&sweep->cases[second].plan.faults[0].place,
                                                    &sweep->cases[i].plan.faults[0].place))
            merged[count++] = sweep->cases[second++];
    }
    free(sweep->cases);
    sweep->cases = merged;
}

/* A sweep over a scenario that commits nothing would hold, and prove nothing. */
static void take_in_learning_run(struct sweep *sweep)
{
    struct result *learnt = sweep->cases[0].result;
    bool has_syncpoint = false;
    for (size_t i = 0; i < learnt->event_count; i++) {
        const struct event *event = &learnt->events[i];
        sweep->place_count += event->pass > 0;
        sweep->point_count += event->pass == 1;
        has_syncpoint |= event->pass > 0 && (strncmp(event->text, "commit.", 7) == 0 ||
                                             strncmp(event->text, "backout.", 8) == 0 ||
                                             strncmp(event->text, "exit.", 5) == 0);
    }
    memcpy(sweep->scenario.ready, learnt->ready, sizeof learnt->ready);
    if (has_syncpoint || learnt->outcome != OUTCOME_HELD)
        return;
    learnt->outcome = OUTCOME_BROKE;
    message_copy(learnt->reason, sizeof learnt->reason,
                 "no program committed or backed out any work, so there is nothing to test");
    sweep->failures++;
}

static int run_cases(struct sweep *sweep)
{
    const struct sweep_options *options = &sweep->options;
    if (options->case_to_replay != NULL) {
        int unseen = sweep->cases[0].result->role_without_shim;
        if (unseen != 0 && strstr(plan_name(options->case_to_replay).text, "cut:") != NULL)
            return fail(SYNCPT_INVALID, "cannot cut the power: the syncs of %s cannot be seen",
                        role_name(unseen));
        if (options->case_to_replay->fault_count > 0)
            add_case(sweep, *options->case_to_replay);
        sweep->expected = sweep->count;
        return workers_run(sweep);
    }
    plan_first_faults(sweep);
    size_t first_count = sweep->count;
    if (first_count == 1)
        return fail(SYNCPT_INVALID, "no case has \"%s\" in its name", options->only);
    fprintf(stderr, "The scenario passes %zu points, %zu times in all.\n", sweep->point_count,
            sweep->place_count);
    int status = workers_run(sweep);
    if (status != SYNCPT_OK || (options->stops_at_failure && sweep->failures > 0))
        return status;
    plan_second_faults(sweep);
    status = workers_run(sweep);
    merge_second_faults(sweep, first_count);
    return status;
}

int sweep_run(struct sweep *sweep)
{
    sweep->began_ms = sweep->shown_ms = clock_now_ms();
    int status = workers_open(sweep);
    if (status != SYNCPT_OK)
        return status;
    add_case(sweep, (struct plan){0});
    status = cluster_certify(&sweep->scenario, sweep->directory);
    if (status == SYNCPT_OK)
        status = workers_run(sweep);
    if (status == SYNCPT_OK)
        take_in_learning_run(sweep);
    if (status == SYNCPT_OK && sweep->failures == 0)
        status = run_cases(sweep);
    workers_close(sweep);
    sweep->duration_ms = clock_now_ms() - sweep->began_ms;
    return status;
}

size_t sweep_count(const struct sweep *sweep, enum outcome outcome)
{
    size_t count = 0;
    for (size_t i = sweep_first_shown(sweep); i < sweep->count; i++)
        count += sweep->cases[i].result->outcome == outcome;
    return count;
}

void sweep_free(struct sweep *sweep)
{
    for (size_t i = 0; i < sweep->count; i++) {
        free(sweep->cases[i].result);
        free(sweep->cases[i].kept_in);
        for (int role = 0; role < MOST_ROLES; role++)
            free(sweep->cases[i].logs[role]);
    }
    free(sweep->cases);
}
