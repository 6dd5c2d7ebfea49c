/* What the steps of a trial know of its nodes and servers, and wait for. */
#pragma once

#include "recovery-tests/kit/stage.h"

struct trial {
    struct stage stage;
    bool is_set_up, has_client_begun;
    int64_t step_began_ms; /* or when the latest fault came, if that was later */
    int faults_seen;

    int64_t node_ready_ms[FIRST_SERVER]; /* by role */
    int failed_starts[MOST_ROLES];
    bool outlived_node[MOST_ROLES];
    int64_t registrations_changed_ms;

    int64_t calm_since_ms;
    size_t calm_event_count;
    size_t unit_count; /* at all nodes, as last seen */
    char first_unit[512];
};

static inline int64_t trial_deadline(const struct trial *trial)
{
    return trial->step_began_ms + trial->stage.scenario->timeout_s * INT64_C(1000);
}

static inline json_t *trial_ask(struct trial *trial, int node, const char *topic)
{
    return observer_ask_node(&trial->stage, node, topic, trial_deadline(trial));
}

/* ---- upkeep.c ---- */

/* Judges the programs that have ended, and starts the nodes and servers that are down. */
void keep_up(struct trial *trial);

void fail_for_status(struct stage *stage, enum outcome outcome, int role, const char *when);

/* ---- settling.c ---- */

/* A node or server that is not ready, or 0. */
int first_role_down(const struct stage *stage);

/* Whether nothing at all is going on in the nodes and the servers. */
bool is_idle(struct trial *trial);

/* Idle, with none down. */
bool is_up(struct trial *trial);

/* Up, and no unit at any node can get further. */
bool is_settled(struct trial *trial);

/* Settled, and for long enough that the journals have written their deletions. */
bool is_calm(struct trial *trial);
