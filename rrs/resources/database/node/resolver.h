/* A resolver is a child of the node that does one resource's recovery, so that a database which
 * hangs, or a driver which crashes, harms nothing else. It decides nothing: it lists the prepared
 * branches, and carries out the node's orders. */
#pragma once

#include "rrs/resources/database/messages.h"

/* One scan, over the resolver's standard input. A failure at any step is RESOLVER_FINISHED. */
enum resolver_message {
    RESOLVER_SCAN,     /* from the node: the source */
    RESOLVER_LISTED,   /* list of XIDs; one that is not text of ours may be empty */
    RESOLVER_ORDERS,   /* from the node: list of XID, whether to commit, proof */
    RESOLVER_RESULT,   /* for each order: XID, whether it was to commit, answer, cause */
    RESOLVER_RECORDED, /* from the node, after a MIXED result is durable */
    RESOLVER_FINISHED, /* why the scan failed, or no text */
};

enum { LARGEST_RESOLVER_MESSAGE = 256 << 20 };

/* Serves the node until that closes the socket. */
void resolver_serve(int socket);
