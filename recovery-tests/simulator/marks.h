/* Counts how often the runs reach each rare case, to show that they do. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "rrs/node/decision.h"
#include "rrs/unit_machine.h"

// clang-format off
#define MARKS(X) \
    X(MARK_TOLD_COMMITTED,          "a caller is told: committed") \
    X(MARK_TOLD_COMMITTED_PENDING,  "a caller is told: committed, pending") \
    X(MARK_TOLD_COMMITTED_MIXED,    "a caller is told: committed, mixed") \
    X(MARK_TOLD_BACKED_OUT,         "a caller is told: backed out") \
    X(MARK_TOLD_BACKED_OUT_PENDING, "a caller is told: backed out, pending") \
    X(MARK_TOLD_BACKED_OUT_MIXED,   "a caller is told: backed out, mixed") \
    X(MARK_TOLD_UNKNOWN,            "a caller is told: unknown") \
    X(MARK_UNKNOWN_BUT_COMMITTED,   "a caller is told \"unknown\" of a committed unit") \
    X(MARK_LEFT_EARLY,              "a read-only branch leaves before the outcome") \
    X(MARK_THREE_DEEP,              "a tree three conversations deep commits") \
    X(MARK_REPLAYED,                "a restarting manager is given a commit") \
    X(MARK_REPLAYED_SEVERAL,        "a restarting manager is given several transactions") \
    X(MARK_REPLAYED_DURABLE,        "a restarting manager is given what it had made durable") \
    X(MARK_PRESUMED_ABORT,          "a restarting manager presumes abort of prepared work") \
    X(MARK_ORPHANED,                "prepared work outlives its process and its journal") \
    X(MARK_LEFT_CONTEXT_COMMITTED,  "a left context's unit is committed") \
    X(MARK_LEFT_CONTEXT_BACKED_OUT, "a left context's unit is backed out") \
    X(MARK_RECORD_REWRITTEN,        "a record is brought up to date") \
    X(MARK_UNSYNCED_SURVIVES,       "the node dies between a write and its sync") \
    X(MARK_UNSYNCED_LOST,           "a power cut loses a write") \
    X(MARK_SYNC_FAILED,             "a sync fails, and the node stops") \
    X(MARK_STAND_IN_DECIDES,        "the stand-in decides while the loop's thread writes") \
    X(MARK_OPERATOR_FORGOT,         "the operator forgets a unit") \
    X(MARK_OPERATOR_REFUSED,        "the operator is refused") \
    X(MARK_NODE_VOTES_READ_ONLY,    "a node votes read-only") \
    X(MARK_THREE_NODES,             "a chain of three nodes commits") \
    X(MARK_CAME_BACK,               "a tree that comes back to a node commits") \
    X(MARK_RESTARTED_IN_DOUBT,      "a node starts with a unit in doubt") \
    X(MARK_REPLAYED_IN_DOUBT,       "a restarting manager is given a unit in doubt") \
    X(MARK_INHERITED_COMMITTED,     "what a manager inherited in doubt is committed") \
    X(MARK_INHERITED_BACKED_OUT,    "what a manager inherited in doubt is backed out") \
    X(MARK_QUESTION_OVERTAKES,      "a question overtakes the link that had the vote") \
    X(MARK_REPORTED_WITHOUT_RECORD, "a node reports on a unit whose record has gone") \
    X(MARK_RIGHTLY_COMMITTED,       "a guess rightly commits") \
    X(MARK_WRONGLY_COMMITTED,       "a guess wrongly commits") \
    X(MARK_RIGHTLY_BACKED_OUT,      "a guess rightly backs out") \
    X(MARK_WRONGLY_BACKED_OUT,      "a guess wrongly backs out") \
    X(MARK_GUESS_PASSED_DOWN,       "a guess is the outcome for a node below") \
    X(MARK_MIXED_REPORTED_LATE,     "a superior with no record is told of a wrong guess") \
    X(MARK_PROBLEM_COMMITS,         "Action_If_Problems commits") \
    X(MARK_PROBLEM_BACKS_OUT,       "Action_If_Problems backs out") \
    X(MARK_SUPERIOR_GIVEN_UP,       "the operator gives up a superior's lost journal") \
    X(MARK_SUBORDINATE_GIVEN_UP,    "the operator gives up a subordinate's lost journal")
// clang-format on

#define NAME_OF_MARK(name, text) name,
enum mark { MARKS(NAME_OF_MARK) MARK_COUNT };

struct marks {
    atomic_ulong steps, transactions, faults;
    atomic_ulong cases[MARK_COUNT];
    atomic_ulong unit_moves[UNIT_STATE_COUNT][UNIT_EVENT_COUNT];
    atomic_ulong tree_moves[TREE_STATE_COUNT][TREE_EVENT_COUNT];
};

/* Shared by all the processes that run seeds. */
extern struct marks *marks;

extern const char *const unit_state_names[UNIT_STATE_COUNT];
extern const char *const unit_event_names[UNIT_EVENT_COUNT];

void mark(enum mark mark);
void mark_unit_move(enum unit_state state, enum unit_event event);

/* Prints each count. False if any is 0. */
bool marks_report(void);
