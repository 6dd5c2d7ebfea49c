/* Turning an allocate away, for the node and for a server alike. */
#pragma once

#include "base/buffer.h"

/* The frame that ends a conversation, for one who has no flow to say it on. */
void put_ending(struct buffer *out, int32_t code, const char *text);

/* Tells the allocating side why, as a return code for its next call, and closes the socket. */
void reject_allocate(int socket, int32_t code, const char *text);
