/* A stream of bytes to another node, with each end proved by its certificate: mutual TLS over TCP.
 *
 * No function here calls a handler before it returns.
 */
#pragma once

#include <limits.h>

#include "base/node/links/link.h"

enum { ADDRESS_SIZE = 264 };

struct wire;

/* Each is given the wire's owner, and may close the wire. */
struct wire_handlers {
    void (*secured)(void *owner, const struct certified_lus *lus);
    void (*received)(void *owner, syncpt_bytes bytes);
    void (*drained)(void *owner); /* nothing is waiting to be sent */
    void (*failed)(void *owner, struct link_failure failure);
};

struct credentials {
    char certificate[PATH_MAX]; /* "" if the node has no links */
    char key[PATH_MAX];         /* "" if it is in the certificate's file */
    char authority[PATH_MAX];
};

/* Whether it is HOST:PORT or [IPv6]:PORT. */
bool is_address(const char *text);

/* Loads the credentials and, unless the address is "", listens. Nothing changes until
 * wires_switch(), and another call takes this one's place. */
int wires_prepare(const struct credentials *credentials, const char *address);

/* Wires that are already secured stay as they are. `accept` must own or close each new one. */
void wires_switch(void (*accept)(struct wire *wire));
void wires_stop(void);

/* What this node's own certificate names. */
const struct certified_lus *wires_own_lus(void);

struct wire *wire_dial(const char *address);
void wire_own(struct wire *wire, const struct wire_handlers *handlers, void *owner);
const char *wire_address(const struct wire *wire);
void wire_send(struct wire *wire, syncpt_bytes bytes);
size_t wire_backlog(const struct wire *wire);
void wire_close(struct wire *wire);
