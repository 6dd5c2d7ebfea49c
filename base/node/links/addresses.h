/* Network addresses, as text and as the system wants them. */
#pragma once

#include <event2/listener.h>
#include <netdb.h>

#include "base/node/links/wire.h"

/* Gives a listener that is not yet enabled. It may wait for a name server. `held` is the address,
 * or "", that this one is to take the place of. */
int address_listen(const char *address, const char *held, evconnlistener_cb on_accepted,
                   struct evconnlistener **listener);

/* Calls `done` once, perhaps before it returns. With NULL, the error message is set. */
void address_resolve(const char *address, void (*done)(void *argument, struct addrinfo *found),
                     void *argument);

void address_format(const struct sockaddr *address, socklen_t size, char text[ADDRESS_SIZE]);
