/* The two phases of a syncpoint, which syncpoint.c runs in turn. */
#pragma once

#include "base/call.h"
#include "rrs/unit.h"

/* One commit or backout, from its call to its return. */
struct syncpoint {
    struct work *work;
    struct unit *unit;
    struct partner *superior;
    size_t subordinate_count;
    bool has_asked_to_prepare, has_voted;
    bool has_asked;       /* the node, for the outcome */
    struct pollfd *waits; /* one for the node, and one for each partner */
    struct call call;
    int outcome;       /* as the node, or the only manager, told it */
    bool more_to_come; /* the node will say when the subordinates are done */
};

/* ---- voting.c: up to the outcome ---- */

bool syncpoint_is_in_tree(const struct syncpoint *syncpoint);
bool syncpoint_has_changes(const struct syncpoint *syncpoint);

/* Asks the subordinates and the unit's own managers to prepare. */
enum unit_event syncpoint_prepare(struct syncpoint *syncpoint);

/* Gives DO_NOTHING if the outcome is unknown, with the unit parked until the node can tell it. */
enum unit_effect syncpoint_vote(struct syncpoint *syncpoint);

/* Leaves the decision to the unit's only manager. */
enum unit_effect syncpoint_delegate(struct syncpoint *syncpoint);

/* Waits for the node to say that the subordinates have committed, and updates the outcome. */
void syncpoint_await_done(struct syncpoint *syncpoint);

/* ---- outcome.c: carrying it out. Each returns what the caller is to be told. ---- */

int syncpoint_finish_commit(struct syncpoint *syncpoint);
int syncpoint_finish_backout(struct syncpoint *syncpoint);
