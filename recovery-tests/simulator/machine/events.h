/* The node's event loop: as much of libevent as it uses. */
#pragma once

#include "recovery-tests/simulator/machine/fibers.h"

/* The main function of a guest that is the node. */
void *node_main(void *unused);

/* Like SIGTERM. */
void node_terminate(struct guest *node);
