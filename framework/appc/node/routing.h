/* Finding an allocate its queue. */
#pragma once

#include "framework/appc/node/network.h"
#include "framework/appc/node/program.h"

/* Answers the request, and takes over the socket, which may be -1. */
void route_allocate(const struct network *network, struct program *program, uint64_t tag,
                    struct allocation *allocation, int socket);
