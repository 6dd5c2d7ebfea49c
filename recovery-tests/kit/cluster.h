/* Linking the nodes of a scenario that has several: their certificates, ports and statements. */
#pragma once

#include "recovery-tests/kit/scenario.h"

/* A node that has this variable takes its LISTEN and PARTNER statements from it. See inside.c. */
#define LINKS_VARIABLE "SYNCPT_CRASH_LINKS"

/* An address that little else uses, so that it tells links from a node's other connections. */
#define LINKS_HOST "127.62.62.62"

/* Reads the configurations, unless there is only one node. Free the result even after a failure. */
int cluster_read(struct scenario *scenario);
void cluster_free(struct cluster *cluster);

/* Makes the certificates for all cases, in a folder of `directory`. */
int cluster_certify(const struct scenario *scenario, const char *directory);

/* NETID.LUNAME: the node's base LU, or else its first. */
const char *cluster_lu(const struct cluster *cluster, int node);

/* While the socket is open, the system gives its number to nobody else, but a node can listen. */
struct port {
    int socket;
    unsigned number;
};

int port_reserve(struct port *port);

/* The value of LINKS_VARIABLE for a node, given each node's port by role. The caller frees it. */
char *cluster_statements(const struct scenario *scenario, int node, const struct port *ports);
