/* Telling when the nodes and the servers of a trial have done all that they can. */
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/node/log.h"
#include "recovery-tests/kit/watch.h"

enum {
    CALM_MS = 40,       /* outlasts the timers of lazy acknowledgements and writes */
    RESTLESS_MS = 2000, /* a program that never sleeps is waited for no longer */
};

int first_role_down(const struct stage *stage)
{
    int role = ROLE_NODE;
    while (role != 0 && stage->actors[role].is_ready && stage->actors[role].program.keeper > 0)
        role = scenario_next_role(stage->scenario, role);
    return role;
}

bool is_idle(struct trial *trial)
{
    struct stage *stage = &trial->stage;
    for (int role = FIRST_SERVER; role < stage->scenario->role_end; role++)
        if (stage->actors[role].exits_running > 0)
            return false;
    return deadline_passed(trial->step_began_ms + RESTLESS_MS) || observer_finds_sleep(stage);
}

bool is_up(struct trial *trial)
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

static void remember_units(struct trial *trial, int node, json_t *units)
{
    json_t *unit = trial->unit_count == 0 ? json_array_get(units, 0) : NULL;
    trial->unit_count += json_array_size(units);
    if (unit == NULL)
        return;
    bool names_node = scenario_has_partners(trial->stage.scenario);
    char *waits = json_dumps(json_object_get(unit, "waiting_for"), 0);
    must_have_memory(waits != NULL);
    snprintf(trial->first_unit, sizeof trial->first_unit, "unit %s%s%s is %s, and waits for %.*s",
             json_string_value(json_object_get(unit, "unit")), names_node ? " at " : "",
             names_node ? role_name(node) : "", json_string_value(json_object_get(unit, "state")),
             (int)strlen(waits) - 2, waits + 1);
    free(waits);
}

static bool is_recovering_a_database(struct trial *trial, int node)
{
    json_t *resources = trial_ask(trial, node, "resources");
    bool is_recovering = resources == NULL;
    size_t i;
    json_t *row;
    json_array_foreach (resources, i, row)
        is_recovering |= json_is_true(json_object_get(row, "recovering"));
    json_decref(resources);
    return is_recovering;
}

bool is_settled(struct trial *trial)
{
    const struct stage *stage = &trial->stage;
    int node_end = stage->scenario->node_end;
    int fault_count = stage->fault_count;
    bool is_answered = is_up(trial);
    json_t *units[FIRST_SERVER] = {0};
    bool can_advance = false;
    for (int node = ROLE_NODE; is_answered && node < node_end; node++) {
        if (!is_recovering_a_database(trial, node))
            units[node] = trial_ask(trial, node, "units");
        json_t *managers =
            json_array_size(units[node]) > 0 ? trial_ask(trial, node, "managers") : json_array();
        is_answered = units[node] != NULL && managers != NULL && stage->fault_count == fault_count;
        can_advance |= can_any_advance(units[node], managers);
        json_decref(managers);
    }
    if (is_answered)
        trial->unit_count = 0;
    for (int node = ROLE_NODE; node < node_end; node++) {
        if (is_answered)
            remember_units(trial, node, units[node]);
        json_decref(units[node]);
    }
    /* A node may meanwhile have heard of a backout, and have dropped the unit before its exits. */
    return is_answered && !can_advance &&
           (!scenario_has_partners(stage->scenario) || is_idle(trial));
}

bool is_calm(struct trial *trial)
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
