/* The partner LU's side of an allocate: who is calling, whether they may, and which queue takes it.
 */
#pragma once

#include "framework/appc/node/network.h"
#include "framework/appc/node/program.h"

/* Takes over the socket, and queues the conversation or turns it away: now, or once its password
 * has been checked. The allocator hears of a refusal on its next call. */
void inbound_admit(const struct network *network, struct program *caller,
                   const struct allocation *allocation, struct listed_conversation *conversation,
                   int socket);

/* The same for an allocate from another node, whose word for a user ID may or may not count. */
void inbound_admit_remote(const struct network *network, bool is_trusted,
                          const struct allocation *allocation,
                          struct listed_conversation *conversation, int socket);

/* Turns every request away from now on. */
void inbound_wind_down(void);

/* Sets the program's `user` and `profile`. False, with the error message set, if it has no user ID.
 */
bool program_identify(const struct network *network, struct program *program);
