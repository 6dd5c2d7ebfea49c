/* Answers programs' requests for allocates and allocate queues. */
#pragma once

#include "framework/appc/node/network.h"

/* Both must last as long as the node. */
void appc_start(const struct network *configured, const char *directory);

/* Brings servers, queues and schedulers into line with a network that has changed. */
void appc_reconfigure(void);
