/* Real PostgreSQL and MariaDB servers for one case, each with a table t(k, v).
 * The node knows them as PG, PG2 (the same database again), MY and MY2. */
#pragma once

#include <syncpt/mariadb.h>
#include <syncpt/postgres.h>

#include "base/tests/harness/harness.h"

/* `options` are the server's own. A later start finds the same data. */
void postgres_start(const char *options);
void mariadb_start(const char *options);
void postgres_kill(void);
void mariadb_kill(void);

/* A cleanly stopped server's files, as an archive of the directory "postgres". */
#define POSTGRES_TEMPLATE BIN_DIR "/../template-postgres.tar"
#define DATABASE SOURCE_DIR "/examples/orders/database"

const char *postgres_open(void);
const char *mariadb_open(void);

/* With a RESOURCE for each server that has been started, and `more` statements. */
void node_start_for_databases(const char *more);

/* A session of the test's own. These two give the first value, or "", and assert success. */
PGconn *postgres_session(void);
MYSQL *mariadb_session(void);
const char *pg(PGconn *session, const char *statement);
const char *my(MYSQL *session, const char *statement);
bool pg_fails(PGconn *session, const char *statement);

/* The same, on a new session each time. */
const char *ask_postgres(const char *statement);
const char *ask_mariadb(const char *statement);

/* The current unit's connections. */
PGconn *lent_postgres(const char *resource);
MYSQL *lent_mariadb(const char *resource);
void insert_in_postgres(const char *resource, int key);
void insert_in_mariadb(const char *resource, int key);

/* The committed keys, such as "1,2". */
const char *keys_in_postgres(void);
const char *keys_in_mariadb(void);

size_t prepared_in_postgres(void);
size_t prepared_in_mariadb(void);

/* From now on, the commit or prepare of a key from 100 up waits for the gate to open. */
void close_postgres_gate(void);
void open_postgres_gate(void);
bool is_anybody_at_postgres_gate(void);

/* Waits until nothing is prepared in the running servers, and the node has no unit. */
void await_all_finished(void);
