#include "servers.h"

#include <sys/stat.h>

static pid_t postgres, mariadb;
static PGconn *gate;

static const char *here(void)
{
    static char path[4096];
    return getcwd(path, sizeof path);
}

/* Creating a database takes seconds, so each build keeps one to copy. */
static bool copy_template(const char *kind)
{
    if (access(kind, F_OK) == 0)
        return false;
    assert_int_equal(chmod(".", 0711), 0);
    assert_int_equal(run("set -e; t='" BIN_DIR "/../template-%s.tar'; exec 9>\"$t.lock\"; flock 9\n"
                         "if [ \"$t\" -nt " DATABASE " ]; then tar -xf \"$t\"; exit; fi\n" DATABASE
                         " create %s %s; tar -cf \"$t.new\" %s; mv \"$t.new\" \"$t\"",
                         kind, kind, kind, kind)
                         .status,
                     0);
    return true;
}

const char *postgres_open(void)
{
    return text("host=%s/postgres port=5432 user=shop dbname=shop", here());
}

const char *mariadb_open(void)
{
    return text("socket=%s/mariadb/socket user=shop database=shop", here());
}

/* SIGQUIT is a crash, after which the postmaster still removes its shared memory. */
void postgres_kill(void)
{
    PQfinish(gate);
    gate = NULL;
    if (postgres != 0) {
        kill(postgres, SIGQUIT);
        wait_for(postgres);
    }
    postgres = 0;
}

void mariadb_kill(void)
{
    kill_and_wait(mariadb);
    mariadb = 0;
}

void postgres_start(const char *options)
{
    bool is_new = copy_template("postgres");
    postgres = start("exec " DATABASE " serve postgres postgres %s >>postgres.log 2>&1", options);
    atexit(postgres_kill);
    const char *open = postgres_open();
    WAIT_UNTIL(PQping(open) == PQPING_OK);
    if (is_new)
        ask_postgres("CREATE TABLE t (k int PRIMARY KEY, v int DEFAULT 0)");
}

static MYSQL *try_mariadb(void)
{
    MYSQL *session = mysql_init(NULL);
    if (mysql_real_connect(session, NULL, "shop", NULL, "shop", 0, "mariadb/socket", 0) != NULL)
        return session;
    mysql_close(session);
    return NULL;
}

void mariadb_start(const char *options)
{
    bool is_new = copy_template("mariadb");
    mariadb = start("exec " DATABASE " serve mariadb mariadb %s >>mariadb.log 2>&1", options);
    mysql_close(mariadb_session());
    if (is_new)
        ask_mariadb("CREATE TABLE t (k int PRIMARY KEY, v int DEFAULT 0)");
}

void node_start_for_databases(const char *more)
{
    for (int second = 0; second < 2; second++) {
        if (access("postgres", F_OK) == 0)
            more = text("%s\nRESOURCE NAME(PG%s) TYPE(POSTGRESQL) OPEN('%s')", more,
                        second ? "2" : "", postgres_open());
        if (access("mariadb", F_OK) == 0)
            more = text("%s\nRESOURCE NAME(MY%s) TYPE(MARIADB) OPEN('%s')", more, second ? "2" : "",
                        mariadb_open());
    }
    node_start_with(more, NULL);
}

PGconn *postgres_session(void)
{
    PGconn *session = PQconnectdb(postgres_open());
    assert_string_equal(PQerrorMessage(session), "");
    return session;
}

MYSQL *mariadb_session(void)
{
    MYSQL *session;
    WAIT_UNTIL((session = try_mariadb()) != NULL);
    return session;
}

const char *pg(PGconn *session, const char *statement)
{
    PGresult *result = PQexec(session, statement);
    assert_non_null(result);
    assert_string_equal(PQresultErrorMessage(result), "");
    const char *value = text("%s", PQntuples(result) > 0 ? PQgetvalue(result, 0, 0) : "");
    PQclear(result);
    return value;
}

bool pg_fails(PGconn *session, const char *statement)
{
    PGresult *result = PQexec(session, statement);
    bool has_failed = PQresultStatus(result) == PGRES_FATAL_ERROR;
    PQclear(result);
    return has_failed;
}

const char *my(MYSQL *session, const char *statement)
{
    mysql_query(session, statement);
    assert_string_equal(mysql_error(session), "");
    MYSQL_RES *rows = mysql_store_result(session);
    MYSQL_ROW row = rows != NULL ? mysql_fetch_row(rows) : NULL;
    const char *value = text("%s", row != NULL && row[0] != NULL ? row[0] : "");
    mysql_free_result(rows);
    return value;
}

const char *ask_postgres(const char *statement)
{
    PGconn *session = postgres_session();
    const char *value = pg(session, statement);
    PQfinish(session);
    return value;
}

const char *ask_mariadb(const char *statement)
{
    MYSQL *session = mariadb_session();
    const char *value = my(session, statement);
    mysql_close(session);
    return value;
}

PGconn *lent_postgres(const char *resource)
{
    PGconn *connection;
    assert_ok(syncpt_postgres_connection(resource, &connection));
    return connection;
}

MYSQL *lent_mariadb(const char *resource)
{
    MYSQL *connection;
    assert_ok(syncpt_mariadb_connection(resource, &connection));
    return connection;
}

void insert_in_postgres(const char *resource, int key)
{
    pg(lent_postgres(resource), text("INSERT INTO t (k) VALUES (%d)", key));
}

void insert_in_mariadb(const char *resource, int key)
{
    my(lent_mariadb(resource), text("INSERT INTO t (k) VALUES (%d)", key));
}

const char *keys_in_postgres(void)
{
    return ask_postgres("SELECT string_agg(k::text, ',' ORDER BY k) FROM t");
}

const char *keys_in_mariadb(void)
{
    return ask_mariadb("SELECT GROUP_CONCAT(k ORDER BY k) FROM t");
}

size_t prepared_in_postgres(void)
{
    return atol(ask_postgres("SELECT count(*) FROM pg_prepared_xacts"));
}

size_t prepared_in_mariadb(void)
{
    MYSQL *session = mariadb_session();
    assert_int_equal(mysql_query(session, "XA RECOVER"), 0);
    MYSQL_RES *rows = mysql_store_result(session);
    size_t count = mysql_num_rows(rows);
    mysql_free_result(rows);
    mysql_close(session);
    return count;
}

void close_postgres_gate(void)
{
    gate = postgres_session();
    pg(gate, "CREATE FUNCTION pass_gate() RETURNS trigger LANGUAGE plpgsql AS "
             "'BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NULL; END';"
             "CREATE CONSTRAINT TRIGGER gate AFTER INSERT ON t INITIALLY DEFERRED "
             "FOR EACH ROW WHEN (NEW.k >= 100) EXECUTE FUNCTION pass_gate();"
             "SELECT pg_advisory_lock(1)");
}

void open_postgres_gate(void)
{
    pg(gate, "SELECT pg_advisory_unlock(1)");
}

bool is_anybody_at_postgres_gate(void)
{
    return *ask_postgres("SELECT pid FROM pg_stat_activity WHERE wait_event = 'advisory'") != '\0';
}

void await_all_finished(void)
{
    WAIT_UNTIL(postgres == 0 || prepared_in_postgres() == 0);
    WAIT_UNTIL(mariadb == 0 || prepared_in_mariadb() == 0);
    WAIT_UNTIL(show_count("units") == 0);
}
