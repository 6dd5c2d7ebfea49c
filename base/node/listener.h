/* The node's socket, and who gets past it. */
#pragma once

#include <sys/socket.h>

#include "base/node/permits.h"

/* `admit` takes over the socket and the groups of each program that may connect. */
int listener_start(int directory,
                   void (*admit)(int socket, const struct ucred *peer, struct unix_groups groups));

/* Opens the socket to other Unix users, or closes it to them, as the permits now say. */
int listener_reconfigure(void);

/* From now on, admits the processes that `is_one` picks, whatever their users' permits. Any user
 * can then reach the socket, to be admitted or turned away. */
int listener_admit_guests(bool (*is_one)(pid_t pid));

void listener_stop(void);
