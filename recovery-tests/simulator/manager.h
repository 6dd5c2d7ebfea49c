/* A resource manager that votes and finishes at random, through the public interface.
 *
 * It keeps nothing of its own: a change's state in the history stands for its data, and all but the
 * final states are as good as lost when its process dies.
 */
#pragma once

#include <syncpt/resource.h>

#include "recovery-tests/simulator/history.h"

/* Outlives its processes. */
struct manager {
    char name[16];
    unsigned registration; /* counts them */
    bool is_running;
    syncpt_manager *handle;
    unsigned users; /* threads that are in a call with the handle, or with one of its interests */
    const struct resource_change *last_replayed;
};

/* Registers and restarts, trying until the node is there. */
void manager_start(struct manager *manager);

/* Unregisters, and starts again in the same process. For a thread of its own, which is given the
 * manager. */
void *manager_restart(void *argument);

/* Reads or changes something for the current unit. */
int manager_work(struct manager *manager, struct part *part);
