/* The programs of a scenario, and what must be true when it is over. */
#pragma once

#include <atrrc.h>

#include "base/list.h"
#include "faults.h"
#include "script.h"
#include "watching.h"

#define JOURNAL "node/journal.mdb"

/* A node with no time limit, so that none can come to the rescue of a unit that is stuck. */
pid_t patient_node_start(const char *environment);

/* A server of the TP `name`, with a store and a scripted manager. Returns once it is serving.
 * These variables are optional: MODEL, WORKERS (the most), ACCEPT_LOST_JOURNAL. */
pid_t server_start(const char *name, const char *environment);

/* The same for one that cannot open its store. Gives the reason. */
const char *server_refusal(const char *name);

/* A node, and the servers A and B. */
struct cast {
    pid_t node, a, b;
};
struct environments {
    const char *node, *a, *b; /* each may be NULL */
};
struct cast cast_start(struct environments environments);
void cast_stop(struct cast cast);

/* Starts a node in place of one that has died or is to be killed, and waits for A and B. */
pid_t node_replace(const char *environment);

/* Performs the script, calls SRRCMIT, and ends. If a step fails it calls SRRBACK instead, and takes
 * that code's RR_OK for RR_BACKED_OUT. A script that begins with `exits` gets a manager. These
 * variables are optional: SPARE_DESCRIPTORS; and under the faults named "client", FAIL_ALLOCATION
 * and FAIL_ALLOCATIONS_FROM. */
pid_t client_start(const char *environment, const char *script);

struct result {
    int code;
    const char *message;
};
struct result client_finish(pid_t client);
struct result client_run(const char *script);

/* The script of most scenarios: the same change at A and at B. */
const char *put_both(const char *value);

/* Reads under the write lock, and gives "" if there is no such key; NULL if that fails. */
const char *try_value_at(const char *server, const char *key);
const char *value_at(const char *server, const char *key);

bool is_committed_code(int code);

/* After put_both(value): A and B agree with each other and with the client's code, their locks are
 * free, and the journal is empty. Returns whether the unit committed. */
bool assert_one_outcome(const char *value, int code);

struct outcome resolve(const char *unit, const char *verdict);
