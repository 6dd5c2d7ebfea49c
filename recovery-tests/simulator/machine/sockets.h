/* Simulated Unix stream sockets. Their buffers never fill. */
#pragma once

#include "recovery-tests/simulator/machine/files.h"

struct socket;

/* Descriptors for the running guest: a connection to its node, or -1; and one end of a pair. */
int socket_dial(void);
int socket_of_a_pair(void);

/* One of the guest's connected sockets, at random, or NULL. */
struct socket *socket_pick(const struct guest *guest);

/* Nothing arrives on the socket for this long, not even its end. */
void socket_delay(struct socket *socket, int64_t ms);

/* Breaks the connection, and loses the tail of what is on its way in each direction. */
void socket_cut(struct socket *socket);
