#include "recovery-tests/simulator/marks.h"

#include <stdio.h>

#include "base/node/loop.h"
#include "recovery-tests/simulator/machine/fibers.h"
#include "recovery-tests/simulator/machine/machine.h"

struct marks *marks;

const char *const unit_state_names[UNIT_STATE_COUNT] = {
    [UNIT_RESET] = "reset",           [UNIT_IN_FLIGHT] = "in flight",
    [UNIT_DOOMED] = "doomed",         [UNIT_PREPARING] = "preparing",
    [UNIT_FAILING] = "failing",       [UNIT_ALONE] = "alone",
    [UNIT_IN_DOUBT] = "in doubt",     [UNIT_COMMITTED] = "committed",
    [UNIT_BACKED_OUT] = "backed out",
};

const char *const unit_event_names[UNIT_EVENT_COUNT] = {
    [ON_WORK] = "work",
    [ON_FAILURE] = "failure",
    [ON_TIME_UP] = "time up",
    [ON_COMMIT] = "commit",
    [ON_COMMIT_ALONE] = "commit alone",
    [ON_BACKOUT] = "backout",
    [ON_ALL_YES] = "all yes",
    [ON_NOTHING_TO_DECIDE] = "nothing to decide",
    [ON_ANY_NO] = "a no",
    [ON_NEW_SESSION] = "new session",
    [ON_TOLD_COMMITTED] = "told committed",
    [ON_TOLD_BACKED_OUT] = "told backed out",
};

static const char *const tree_state_names[TREE_STATE_COUNT] = {
    [TREE_COLLECTING] = "collecting",
    [TREE_WRITING] = "writing",
    [TREE_PREPARING] = "preparing",
    [TREE_PREPARED] = "prepared",
    [TREE_COMMITTED] = "committed",
    [TREE_BACKED_OUT] = "backed out",
    [TREE_FOREIGN] = "foreign",
    [TREE_RESOLVING_COMMIT] = "resolving commit",
    [TREE_RESOLVING_BACKOUT] = "resolving backout",
};

static const char *const tree_event_names[TREE_EVENT_COUNT] = {
    [TREE_ALL_YES] = "all yes",
    [TREE_ALL_READ_ONLY] = "all read-only",
    [TREE_READY] = "ready",
    [TREE_READY_READ_ONLY] = "ready and read-only",
    [TREE_DOUBT] = "doubt",
    [TREE_SUPERIOR_COMMIT] = "superior's commit",
    [TREE_SUPERIOR_BACKOUT] = "superior's backout",
    [TREE_WRITTEN] = "written",
    [TREE_NO_ROOM] = "no room",
    [TREE_OPERATOR_COMMIT] = "operator's commit",
    [TREE_OPERATOR_BACKOUT] = "operator's backout",
};

void mark(enum mark mark)
{
    marks->cases[mark]++;
}

void mark_unit_move(enum unit_state state, enum unit_event event)
{
    marks->unit_moves[state][event]++;
}

static pthread_t loop_threads[MOST_MACHINES];

SIMULATED(void, loop_run, (void))
{
    loop_threads[this_machine()->number] = fiber_number();
    loop_run();
}

static void note_tree_step(const struct tree *tree, enum tree_event event)
{
    if (event == TREE_ALL_YES && fiber_number() != loop_threads[this_machine()->number])
        mark(MARK_STAND_IN_DECIDES);
    marks->tree_moves[tree->state][event]++;
    NARRATE("unit %s: %s + %s", syncpt_id_format(tree_unit(tree)).text,
            tree_state_names[tree->state], tree_event_names[event]);
}

/* The product's own machine, with a witness at each of its two doors. */
SIMULATED(bool, decision_step,
          (struct coordinator * coordinator, struct tree *tree, enum tree_event event,
           const char *reason))
{
    note_tree_step(tree, event);
    return decision_step(coordinator, tree, event, reason);
}

SIMULATED(void, coordinator_written,
          (struct coordinator * coordinator, struct tree *tree, bool had_room))
{
    note_tree_step(tree, had_room ? TREE_WRITTEN : TREE_NO_ROOM);
    coordinator_written(coordinator, tree, had_room);
}

static bool report(unsigned long count, const char *what, const char *state, const char *event)
{
    printf("%12lu  %s%s%s%s%s\n", count, what, state, *event != '\0' ? " + " : "", event,
           count == 0 ? "  NEVER REACHED" : "");
    return count > 0;
}

/* The table has these for safety: a no makes a unit fail first, and a failing one has no yes. */
static bool cannot_happen(enum unit_state state, enum unit_event event)
{
    return state == UNIT_FAILING ? event == ON_ALL_YES || event == ON_NOTHING_TO_DECIDE
                                 : state == UNIT_PREPARING && event == ON_ANY_NO;
}

static bool report_unit_moves(void)
{
    bool all = true;
    for (enum unit_state state = 0; state < UNIT_STATE_COUNT; state++)
        for (enum unit_event event = 0; event < UNIT_EVENT_COUNT; event++)
            if (unit_step(&(enum unit_state){state}, event) != DO_NOTHING &&
                !cannot_happen(state, event))
                all &= report(marks->unit_moves[state][event], "unit: ", unit_state_names[state],
                              unit_event_names[event]);
    return all;
}

static bool report_tree_moves(void)
{
    /* The node's moves, and the doubts and words that come too late to be one. */
    static const struct {
        enum tree_state state;
        enum tree_event event;
    } moves[] = {
        {TREE_COLLECTING, TREE_ALL_YES},
        {TREE_COLLECTING, TREE_ALL_READ_ONLY},
        {TREE_COLLECTING, TREE_READY},
        {TREE_COLLECTING, TREE_READY_READ_ONLY},
        {TREE_COLLECTING, TREE_DOUBT},
        {TREE_COLLECTING, TREE_OPERATOR_BACKOUT},
        {TREE_WRITING, TREE_WRITTEN},
        {TREE_WRITING, TREE_NO_ROOM},
        {TREE_WRITING, TREE_DOUBT},
        {TREE_PREPARING, TREE_WRITTEN},
        {TREE_PREPARING, TREE_NO_ROOM},
        {TREE_PREPARING, TREE_DOUBT},
        {TREE_PREPARED, TREE_DOUBT},
        {TREE_PREPARED, TREE_SUPERIOR_COMMIT},
        {TREE_PREPARED, TREE_SUPERIOR_BACKOUT},
        {TREE_PREPARED, TREE_OPERATOR_COMMIT},
        {TREE_PREPARED, TREE_OPERATOR_BACKOUT},
        {TREE_COMMITTED, TREE_DOUBT},
        {TREE_FOREIGN, TREE_OPERATOR_COMMIT},
        {TREE_FOREIGN, TREE_OPERATOR_BACKOUT},
        {TREE_RESOLVING_COMMIT, TREE_SUPERIOR_BACKOUT},
        {TREE_RESOLVING_BACKOUT, TREE_SUPERIOR_COMMIT},
        {TREE_RESOLVING_COMMIT, TREE_WRITTEN},
        {TREE_RESOLVING_BACKOUT, TREE_WRITTEN},
    };
    bool all = true;
    for (size_t i = 0; i < COUNT_OF(moves); i++)
        all &= report(marks->tree_moves[moves[i].state][moves[i].event],
                      "tree: ", tree_state_names[moves[i].state], tree_event_names[moves[i].event]);
    return all;
}

bool marks_report(void)
{
#define TEXT_OF_MARK(name, text) text,
    static const char *const texts[] = {MARKS(TEXT_OF_MARK)};
    bool all = report_unit_moves();
    all &= report_tree_moves();
    for (size_t i = 0; i < MARK_COUNT; i++)
        all &= report(marks->cases[i], texts[i], "", "");
    return all;
}
