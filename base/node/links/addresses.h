/* Network addresses, as text and as the system wants them. */
#pragma once

#include <netdb.h>

#include "base/node/links/wire.h"

/* For listening, which may wait for a name server. Free the result with freeaddrinfo(). */
int address_resolve_now(const char *address, struct addrinfo **found);

/* Calls `done` once, perhaps before it returns. With NULL, the error message is set. */
void address_resolve(const char *address, void (*done)(void *argument, struct addrinfo *found),
                     void *argument);

void address_format(const struct sockaddr *address, socklen_t size, char text[ADDRESS_SIZE]);
