/* A native resource manager that answers as it is told, and notes each exit as a letter in the file
 * NAME.exits: Prepare, Commit, Backout, Alone, Recover. Persistent data follows C and R in
 * brackets. */
#pragma once

#include "base/tests/harness/harness.h"

struct probe {
    const char *name;
    syncpt_vote vote;
    syncpt_exit_result commit_result, backout_result;
    bool has_one_phase;
    int one_phase_outcome;
    void (*during_prepare)(syncpt_interest *interest);
    syncpt_manager *manager;
};

/* Registers and restarts one that votes yes. It lasts as long as the process. */
struct probe *probe_start(const char *name);
struct probe *probe_start_as(struct probe settings);

syncpt_interest *probe_join(struct probe *probe, const char *data);

/* What any process has noted for that name. */
const char *exits_of(const char *name);
#define assert_exits(name, expected) assert_string_equal(exits_of(name), expected)
#define await_exits(name, expected) WAIT_UNTIL(strcmp(exits_of(name), expected) == 0)
