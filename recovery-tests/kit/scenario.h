/* What `syncpt crashtest` is given, the cases that it makes of that, and how each ended. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/crash_kit.h"

#define LINK_POINT_PREFIX "link."

enum { MOST_NODES = 8, MOST_SERVERS = 32, MOST_EVENTS = 50000, MOST_FAULTS = 2 };
enum { DEFAULT_TIMEOUT_S = 30 };

/* Each command plays a role. ROLE_NODE is the client's node, and further nodes follow it in the
 * order given, as the servers do. A node's role also stands for its machine. */
enum { ROLE_SETUP, ROLE_CHECK, ROLE_CLIENT, ROLE_NODE, FIRST_SERVER = ROLE_NODE + MOST_NODES };
enum { MOST_ROLES = FIRST_SERVER + MOST_SERVERS };

static inline bool role_is_node(int role)
{
    return role >= ROLE_NODE && role < FIRST_SERVER;
}

struct registrations {
    size_t queues, managers;
};

struct scenario {
    /* For a node, the absolute path of its configuration. The setup and ROLE_NODE may have none. */
    const char *commands[MOST_ROLES];
    int node_of[MOST_ROLES]; /* 0 for a role that nothing plays */
    int role_end, node_end;  /* each is one past the last that is played */
    struct cluster *cluster; /* NULL with one node */
    char syncpt[PATH_MAX];   /* this program */
    int timeout_s;
    bool has_strict_names;

    /* What each server had registered when the learning run began its client. */
    struct registrations ready[MOST_ROLES];
};

static inline bool scenario_has_partners(const struct scenario *scenario)
{
    return scenario->node_end > ROLE_NODE + 1;
}

/* Steps from ROLE_NODE through each node and the servers given after it, and ends with 0. */
int scenario_next_role(const struct scenario *scenario, int role);

/* "client", "node", "node2", "server1" and so on. */
const char *role_name(int role);

/* The Nth time that a role's processes pass a point. */
struct place {
    int role;
    int pass;
    char point[POINT_NAME_SIZE];
};

bool place_equal(const struct place *a, const struct place *b);

enum fault_kind { FAULT_KILL, FAULT_POWER_CUT, FAULT_BREAK, FAULT_FINAL_POWER_CUT };

struct fault {
    enum fault_kind kind;
    struct place place; /* none for the final power cut */
};

/* Links break only at the points between nodes. */
bool scenario_can_break_at(const struct scenario *scenario, const struct place *place);

/* "kill", "power cut" or "broken link". */
const char *fault_text(const struct fault *fault);

/* The second fault comes during recovery from the first, and its passes count from there. The
 * learning run has no fault. */
struct plan {
    struct fault faults[MOST_FAULTS];
    int fault_count;
};

struct label {
    char text[256];
};

/* As --case takes it: "kill:server1:commit.after_vote:2+cut:node:node.before_telling:1". */
struct label plan_name(const struct plan *plan);
bool plan_parse(const char *name, const struct scenario *scenario, struct plan *plan);

/* For people: "server1 commit.after_vote #2", and "kill, then power cut at ...". */
struct label place_text(const struct place *place);
struct label plan_place_text(const struct plan *plan);
struct label plan_fault_text(const struct plan *plan);

enum event_kind {
    EVENT_STARTED,
    EVENT_REGISTERED,
    EVENT_POINT,
    EVENT_SYNCED,
    EVENT_KILLED,
    EVENT_LINKS_BROKEN,
    EVENT_DISK_STOPPED, /* these three have a node's role, or 0 for every machine */
    EVENT_POWER_CUT,
    EVENT_LOST,
    EVENT_ENDED,
};

struct event {
    enum event_kind kind;
    int role;
    int at_ms;
    int pass;        /* of a point at which the next fault could come; else 0 */
    int fault_count; /* so far */
    char text[64];   /* the point, the file or the exit status */
};

enum outcome {
    OUTCOME_NOT_RUN,
    OUTCOME_HELD,
    OUTCOME_NOT_REACHED, /* all held, but the run never came to the fault's place */
    OUTCOME_CHECK_FAILED,
    OUTCOME_HUNG,
    OUTCOME_UNFINISHED,
    OUTCOME_BROKE, /* a program failed by itself, or the kit could not go on */
};

const char *outcome_text(enum outcome outcome);

static inline bool outcome_is_failure(enum outcome outcome)
{
    return outcome >= OUTCOME_CHECK_FAILED;
}

struct result {
    enum outcome outcome;
    char reason[1024];
    int duration_ms;
    struct registrations ready[MOST_ROLES];
    int role_without_shim; /* or 0 */
    size_t event_count;
    struct event events[]; /* up to MOST_EVENTS */
};
