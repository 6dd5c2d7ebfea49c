/* Answers programs' requests for allocates and allocate queues. */
#pragma once

#include "framework/appc/node/network.h"

/* The network must last as long as the node. */
void appc_start(const struct network *configured);
