/* The processes of one case, and the kit's hand on them.
 *
 * One thread hears every crash point and every sync, and the process waits for its answer. So the
 * events have one order, and a fault comes exactly at its place, with nothing synced after it.
 */
#pragma once

#include <jansson.h>
#include <poll.h>

#include "base/channel.h"
#include "recovery-tests/kit/disk.h"
#include "recovery-tests/kit/program.h"
#include "recovery-tests/kit/scenario.h"

#define SCRATCH_NAME "scratch"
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

struct stage {
    const struct scenario *scenario;
    const struct plan *plan;
    struct result *result;
    const char *directory;
    char scratch[PATH_MAX];
    int64_t began_ms;
    struct actor actors[MOST_ROLES];
    struct disk disk;

    int listener;
    int waiting[MOST_WAITING_NOTICES]; /* connections whose notice has yet to come */
    size_t waiting_count;
    struct channel node;
    uint64_t last_tag;

    int fault_count;    /* so far */
    bool is_recovering; /* from the first fault */
    bool is_checking;
    struct place passes[MOST_COUNTED_PLACES]; /* since the start, or the latest fault */
    size_t place_count;
};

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

/* ---- observer.c ---- */

int observer_open(struct stage *stage);
void observer_close(struct stage *stage);

/* Waits up to the deadline for notices, or for programs that end, and deals with them. */
void observer_serve(struct stage *stage, int64_t deadline);

/* The rows of `syncpt show`, or NULL if the node is not there or has not answered by the deadline.
 * It serves meanwhile, because the node may be waiting at a point. */
json_t *observer_ask_node(struct stage *stage, const char *topic, int64_t deadline);
