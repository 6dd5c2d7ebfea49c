#include "recovery-tests/kit/scenario.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FINAL_POWER_CUT_NAME "cut:end"

static const struct {
    const char *name, *text;
} fault_kinds[] = {
    [FAULT_KILL] = {"kill", "kill"},
    [FAULT_POWER_CUT] = {"cut", "power cut"},
    [FAULT_BREAK] = {"break", "broken link"},
    [FAULT_FINAL_POWER_CUT] = {"cut", "power cut"},
};

int scenario_next_role(const struct scenario *scenario, int role)
{
    int node = scenario->node_of[role];
    for (int next = role < FIRST_SERVER ? FIRST_SERVER : role + 1; next < scenario->role_end;
         next++)
        if (scenario->node_of[next] == node)
            return next;
    return node + 1 < scenario->node_end ? node + 1 : 0;
}

const char *role_name(int role)
{
    static char names[MOST_ROLES][20] = {"setup", "check", "client", "node"};
    if (names[role][0] == '\0')
        snprintf(names[role], sizeof names[role], "%s%d", role_is_node(role) ? "node" : "server",
                 role - (role_is_node(role) ? ROLE_NODE : FIRST_SERVER) + 1);
    return names[role];
}

bool place_equal(const struct place *a, const struct place *b)
{
    return a->role == b->role && a->pass == b->pass && strcmp(a->point, b->point) == 0;
}

bool scenario_can_break_at(const struct scenario *scenario, const struct place *place)
{
    return scenario_has_partners(scenario) && role_is_node(place->role) &&
           strncmp(place->point, LINK_POINT_PREFIX, strlen(LINK_POINT_PREFIX)) == 0;
}

struct label plan_name(const struct plan *plan)
{
    struct label name = {"none"};
    size_t used = 0;
    for (int i = 0; i < plan->fault_count; i++) {
        const struct fault *fault = &plan->faults[i];
        if (fault->kind == FAULT_FINAL_POWER_CUT)
            return (struct label){FINAL_POWER_CUT_NAME};
        used +=
            (size_t)snprintf(name.text + used, sizeof name.text - used, "%s%s:%s:%s:%d",
                             i > 0 ? "+" : "", fault_kinds[fault->kind].name,
                             role_name(fault->place.role), fault->place.point, fault->place.pass);
    }
    return name;
}

/* Gives what follows the fault's name, or NULL. */
static const char *parse_fault(const char *text, const struct scenario *scenario,
                               struct fault *fault)
{
    char kind[8];
    char role[16];
    char pass[8];
    int length = 0;
    struct place *place = &fault->place;
    _Static_assert(POINT_NAME_SIZE == 48, "the format has this width");
    if (sscanf(text, "%7[a-z]:%15[a-z0-9]:%47[a-z0-9_.]:%7[0-9]%n", kind, role, place->point, pass,
               &length) != 4)
        return NULL;
    fault->kind = FAULT_KILL;
    while (fault->kind < FAULT_FINAL_POWER_CUT && strcmp(fault_kinds[fault->kind].name, kind) != 0)
        fault->kind++;
    place->pass = (int)strtol(pass, NULL, 10);
    place->role = ROLE_CHECK;
    while (place->role < scenario->role_end && strcmp(role_name(place->role), role) != 0)
        place->role++;
    bool is_played = place->role < scenario->role_end && scenario->node_of[place->role] != 0;
    bool is_possible = fault->kind == FAULT_BREAK ? scenario_can_break_at(scenario, place)
                                                  : fault->kind != FAULT_FINAL_POWER_CUT;
    return is_played && is_possible && place->pass > 0 ? text + length : NULL;
}

bool plan_parse(const char *name, const struct scenario *scenario, struct plan *plan)
{
    *plan = (struct plan){0};
    if (strcmp(name, "none") == 0)
        return true;
    if (strcmp(name, FINAL_POWER_CUT_NAME) == 0) {
        plan->faults[plan->fault_count++].kind = FAULT_FINAL_POWER_CUT;
        return true;
    }
    do
        name =
            parse_fault(name + (plan->fault_count > 0), scenario, &plan->faults[plan->fault_count]);
    while (name != NULL && ++plan->fault_count < MOST_FAULTS && *name == '+');
    return name != NULL && *name == '\0';
}

struct label place_text(const struct place *place)
{
    struct label label;
    snprintf(label.text, sizeof label.text, "%s %s #%d", role_name(place->role), place->point,
             place->pass);
    return label;
}

struct label plan_place_text(const struct plan *plan)
{
    if (plan->fault_count == 0)
        return (struct label){"the learning run"};
    if (plan->faults[0].kind == FAULT_FINAL_POWER_CUT)
        return (struct label){"when all has finished"};
    return place_text(&plan->faults[0].place);
}

const char *fault_text(const struct fault *fault)
{
    return fault_kinds[fault->kind].text;
}

struct label plan_fault_text(const struct plan *plan)
{
    struct label label = {"none"};
    if (plan->fault_count == 1)
        snprintf(label.text, sizeof label.text, "%s", fault_text(&plan->faults[0]));
    if (plan->fault_count == 2)
        snprintf(label.text, sizeof label.text, "%s, then %s at %.128s",
                 fault_text(&plan->faults[0]), fault_text(&plan->faults[1]),
                 place_text(&plan->faults[1].place).text);
    return label;
}

const char *outcome_text(enum outcome outcome)
{
    static const char *const texts[] = {
        [OUTCOME_NOT_RUN] = "not run",         [OUTCOME_HELD] = "held",
        [OUTCOME_NOT_REACHED] = "not reached", [OUTCOME_CHECK_FAILED] = "FAILED: check",
        [OUTCOME_HUNG] = "FAILED: hang",       [OUTCOME_UNFINISHED] = "FAILED: unfinished unit",
        [OUTCOME_BROKE] = "FAILED: error",
    };
    return texts[outcome];
}
