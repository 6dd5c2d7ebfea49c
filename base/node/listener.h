/* The node's socket, and who gets past it. */
#pragma once

#include <sys/socket.h>

#include "base/node/permits.h"

/* `admit` takes over the socket and the groups of each program that may connect. */
int listener_start(int directory,
                   void (*admit)(int socket, const struct ucred *peer, struct unix_groups groups));

void listener_stop(void);
