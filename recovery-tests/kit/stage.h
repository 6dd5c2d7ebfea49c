/* The processes of one case, and the kit's hand on them.
 *
 * One thread hears every crash point and every sync, and the process waits for its answer. So the
 * events have one order, and a fault comes exactly at its place, with nothing synced after it.
 *
 * Where there are several machines, a power cut first stops only the disk of one, and kills it when
 * nothing more happens anywhere. So the others have acted on all that it could say without a sync.
 * They then wait at their points between nodes until it is back with all its servers. Otherwise
 * the outcome would always be there first, and no server would ever start in doubt.
 */
#pragma once

#include <jansson.h>
#include <poll.h>

#include "base/channel.h"
#include "recovery-tests/kit/cluster.h"
#include "recovery-tests/kit/disk.h"
#include "recovery-tests/kit/program.h"
#include "recovery-tests/kit/scenario.h"

#define SCRATCH_NAME "scratch"
#define NODE_DIRECTORY_NAME ".node"
#define CLIENT_OUTPUT_NAME "client.out"
#define SHIM_NAME "power-cut.so"

enum { MOST_WAITING_NOTICES = 256, MOST_COUNTED_PLACES = 2048 };

struct actor {
    struct program program;
    bool was_started; /* and its end has not yet been dealt with */
    bool was_killed;
    bool is_ready; /* the node answers, or the server has registered with this run of the node */
    int exits_running;
    bool is_in_restart; /* of a resource manager */
};

struct machine {
    char scratch[PATH_MAX];
    struct disk disk;
    struct channel channel; /* to its node */
};

struct stage {
    const struct scenario *scenario;
    const struct plan *plan;
    struct result *result;
    const char *directory;
    int64_t began_ms;
    struct actor actors[MOST_ROLES];
    struct machine machines[FIRST_SERVER]; /* by the node's role, as are the ports */
    struct port ports[FIRST_SERVER];

    int listener;
    int waiting[MOST_WAITING_NOTICES]; /* connections whose notice has yet to come */
    size_t waiting_count;
    uint64_t last_tag;

    int stalled_node; /* whose disk has stopped, or 0 */
    int awaited_node; /* whose machine is coming back from a power cut, or 0 */
    int64_t patience_ends_ms;
    struct buffer unanswered; /* the connections that wait because of either, each an int */

    int fault_count;    /* so far */
    bool is_recovering; /* from the first fault */
    bool is_checking;
    struct place passes[MOST_COUNTED_PLACES]; /* since the start, or the latest fault */
    size_t place_count;
};

static inline struct machine *stage_machine_of(struct stage *stage, int role)
{
    return &stage->machines[stage->scenario->node_of[role]];
}

int stage_open(struct stage *stage);

/* Kills whatever still runs. */
void stage_close(struct stage *stage);

/* Keeps the first failure only. */
void stage_fail(struct stage *stage, enum outcome outcome, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Fails the case with syncpt_error() unless the status is SYNCPT_OK. */
void stage_check(struct stage *stage, int status);

static inline bool stage_has_failed(const struct stage *stage)
{
    return outcome_is_failure(stage->result->outcome);
}

/* NULL if there is no room for it. */
struct event *stage_note(struct stage *stage, enum event_kind kind, int role, const char *text);

void stage_start(struct stage *stage, int role);
void stage_kill(struct stage *stage, int role);
void stage_inject(struct stage *stage, const struct fault *fault);

/* Of a node's machine, or with 0 of all. */
void stage_cut_power(struct stage *stage, int node);

/* ---- observer.c ---- */

int observer_open(struct stage *stage);
void observer_close(struct stage *stage);

/* Waits up to the deadline for notices, or for programs that end, and deals with them. */
void observer_serve(struct stage *stage, int64_t deadline);

/* Whether nothing runs, or waits for the kit, in the nodes and the servers. It serves too. */
bool observer_finds_sleep(struct stage *stage);

/* The rows of `syncpt show`, or NULL if the node is not there or has not answered by the deadline.
 * It serves meanwhile, because the node may be waiting at a point. */
json_t *observer_ask_node(struct stage *stage, int node, const char *topic, int64_t deadline);
