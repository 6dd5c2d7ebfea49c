/* A chain of PostgreSQL servers, and two hosts whose nodes share a journal there.
 *
 * Server 0 is that of servers.h, and each other follows the one before it. A host is a node's
 * directory, and its node logs to a file of that name with ".log". Host A's is the harness's.
 */
#pragma once

#include "servers.h"

#define HOST_A "node"
#define HOST_B "other"
#define KEEPING_ITS_LOG "-c wal_keep_size=1GB"

enum { MOST_SERVERS = 6 };

/* Starts server 0 as a primary, and server 1 as its synchronous standby. */
void cluster_start(void);

/* A later start finds the same data. */
void replica_start(int server);
void server_kill(int server);
void promote(int server);

const char *server_open(int server);
const char *ask_server(int server, const char *statement);

/* Names every server, and finds the primary. */
const char *cluster_open(void);
const char *ask_primary(const char *statement);

/* Sets a parameter of server 0, and waits until it holds. */
void set_parameter(const char *name, const char *value);
bool is_anybody_awaiting_standby(void);

/* Gives both hosts a JOURNAL statement that ends with `keywords`, and the resources PG and PG2. */
void configure_hosts(const char *keywords);

/* The first does not wait, the second until the node is active, and the third until it stands by.
 */
pid_t host_launch(const char *host, const char *environment);
pid_t host_start(const char *host);
pid_t host_start_as_standby(const char *host);

size_t times_logged(const char *host, const char *part);
size_t times_active(const char *host);

/* From now on the case's commands, and the actors that it starts, are on this host. */
void go_to(const char *host);
