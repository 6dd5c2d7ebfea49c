/* Turning an allocate away, for the node and for a server alike. */
#pragma once

#include <stdint.h>

/* Tells the allocating side why, as a return code for its next call, and closes the socket. */
void reject_allocate(int socket, int32_t code, const char *text);
