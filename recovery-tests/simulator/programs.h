/* The clients and servers, which use the library as any program would.
 *
 * A client's errand is a few units on one set of conversations. Each request names its sender;
 * whoever gets one does some work for it, and may pass it on to any server, itself included.
 */
#pragma once

#include <syncpt/context.h>

#include "recovery-tests/simulator/manager.h"

enum { MOST_CLIENTS = 2, MOST_SERVERS = 3, MOST_MANAGERS = 2 };

/* Outlives its processes. */
struct role {
    char name[12]; /* and a server's TP name */
    struct machine *machine;
    struct guest *guest;
    struct manager managers[MOST_MANAGERS];
    unsigned manager_count;
    syncpt_manager *owner; /* of its private contexts, or NULL */
    unsigned errands_left; /* a client's, counting the one under way */
    bool has_served;
};

struct cast {
    struct role roles[MOST_SERVERS + MOST_CLIENTS]; /* the servers first */
    unsigned count;
};

extern struct cast cast;

void cast_choose(void);

/* The main function of a guest that plays the role that it is given. */
void *role_main(void *argument);
