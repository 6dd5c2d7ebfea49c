/* The node's event loop: as much of libevent as it uses. */
#pragma once

#include "recovery-tests/simulator/machine/files.h"

/* With the machine's configuration. */
void node_start(struct machine *machine);

/* Like SIGTERM. */
void node_terminate(struct guest *node);

/* Hands the running node a file, and has its loop call back whenever that is readable. */
struct event *node_watch(struct file *file, void (*callback)(int descriptor, short what, void *),
                         void *argument);

/* Also closes the file. */
void node_unwatch(struct event *event);
