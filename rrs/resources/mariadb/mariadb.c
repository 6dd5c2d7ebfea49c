/* The MariaDB driver. A proof is the server's identity. */
#include <inttypes.h>
#include <mysqld_error.h>
#include <pthread.h>
#include <stdlib.h>
#include <syncpt/mariadb.h>

#include "rrs/resources/mariadb/settings.h"

enum {
    /* Earlier versions roll a prepared branch back when its connection closes. */
    FIRST_VERSION = 100502,

    /* A closing session offers its prepared branch to others a moment before its storage engine
     * has let go of it, so the branch is not touched at once. */
    GRACE_MS = 250,
};

/* Gives MariaDB's error number, or 0. */
static unsigned run(struct connection *connection, const char *statement)
{
    if (mysql_query(connection->handle, statement) == 0)
        return 0;
    answer_because(connection, ANSWER_REFUSED, "%s", mysql_error(connection->handle));
    return mysql_errno(connection->handle);
}

static unsigned run_xa(struct connection *connection, const char *verb, const char *option)
{
    char statement[2 * XID_SIZE];
    snprintf(statement, sizeof statement, "XA %s '%.*s', '%s', %d%s", verb, XID_GLOBAL_LENGTH,
             connection->xid, connection->xid + XID_GLOBAL_LENGTH, XID_FORMAT, option);
    return run(connection, statement);
}

static bool was_rolled_back(unsigned error)
{
    return error == ER_XA_RBROLLBACK || error == ER_XA_RBDEADLOCK || error == ER_XA_RBTIMEOUT ||
           error == ER_LOCK_DEADLOCK;
}

/* The rows of a query, for mysql_free_result(); or NULL. */
static MYSQL_RES *query(struct connection *connection, const char *statement)
{
    if (run(connection, statement) != 0)
        return NULL;
    MYSQL_RES *rows = mysql_store_result(connection->handle);
    if (rows == NULL)
        answer_because(connection, ANSWER_REFUSED, "%s", mysql_error(connection->handle));
    return rows;
}

/* ---- Connections ---- */

static enum answer set_up_session(struct connection *connection)
{
    MYSQL *handle = connection->handle;
    if (!mariadb_connection(handle) || mysql_get_server_version(handle) < FIRST_VERSION)
        return answer_because(connection, ANSWER_REFUSED,
                              "the server is version %s, and must be MariaDB 10.5.2 or later, "
                              "which keeps prepared work when a connection closes",
                              mysql_get_server_info(handle));
    /* So that nothing commits through a handle that a program kept too long. */
    if (run(connection, "SET autocommit = 0") != 0)
        return ANSWER_REFUSED;
    MYSQL_RES *rows =
        query(connection, "SELECT CONNECTION_ID(), CONCAT(@@server_id, '.', CRC32(@@datadir))");
    MYSQL_ROW row = rows != NULL ? mysql_fetch_row(rows) : NULL;
    bool has_row = row != NULL && row[0] != NULL && row[1] != NULL;
    if (has_row) {

        connection->backend = strtoull(row[0], NULL, 10);
        snprintf(connection->server, sizeof connection->server, "%s", row[1]);
    }
    mysql_free_result(rows);
    return has_row ? ANSWER_DONE : ANSWER_REFUSED;
}

static enum answer disconnect(struct connection *connection)
{
    mysql_close(connection->handle);
    return ANSWER_DONE;
}

static void start_client_library(void)
{
    mysql_library_init(0, NULL, NULL);
}

static enum answer connect_to(struct connection *connection)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_client_library);
    struct settings settings;
    int wrong = settings_parse(&settings, connection->source->open);
    if (wrong != 0)
        return answer_because(
            connection, ANSWER_REFUSED,
            "setting %d of its OPEN is wrong: use KEY=VALUE, once for any of " SETTING_NAMES,
            wrong);
    MYSQL *handle = connection->handle = mysql_init(NULL);
    if (handle == NULL)
        return answer_because(connection, ANSWER_REFUSED, "out of memory");
    const char *const *values = settings.values;
    mysql_options(handle, MYSQL_OPT_CONNECT_TIMEOUT, &(unsigned){CONNECT_PATIENCE_S});
    mysql_options(handle, MYSQL_SET_CHARSET_NAME, "utf8mb4");
    if (values[OPTIONS_FILE] != NULL)
        mysql_options(handle, MYSQL_READ_DEFAULT_FILE, values[OPTIONS_FILE]);
    bool is_connected =
        mysql_real_connect(handle, values[HOST], values[USER], values[PASSWORD], values[DATABASE],
                           settings.port, values[SOCKET], 0) != NULL;
    /* Whatever the options file says: a new session would be outside the unit. */
    mysql_options(handle, MYSQL_OPT_RECONNECT, &(my_bool){0});
    if (is_connected) {
        connection->socket = mysql_get_socket(handle);
        return ANSWER_DONE;
    }
    answer_because(connection, ANSWER_REFUSED, "%s", mysql_error(handle));
    disconnect(connection);
    return ANSWER_REFUSED;
}

static enum answer evict(struct connection *connection)
{
    char statement[64];
    snprintf(statement, sizeof statement, "KILL CONNECTION %" PRIu64, connection->victim);
    return run(connection, statement) == 0 ? ANSWER_DONE : ANSWER_REFUSED;
}

/* ---- Open branches ---- */

static enum answer begin(struct connection *connection)
{
    return run_xa(connection, "START", "") == 0 ? ANSWER_DONE : ANSWER_REFUSED;
}

static enum answer end_and(struct connection *connection, const char *verb, const char *option)
{
    if (run_xa(connection, "END", "") != 0)
        return ANSWER_REFUSED;
    unsigned error = run_xa(connection, verb, option);
    if (error == 0)
        return ANSWER_DONE;
    return was_rolled_back(error) ? ANSWER_REFUSED : ANSWER_UNSURE;
}

static enum answer prepare(struct connection *connection)
{
    snprintf(connection->proof, sizeof connection->proof, "%s", connection->server);
    return end_and(connection, "PREPARE", "");
}

static enum answer commit_alone(struct connection *connection)
{
    return end_and(connection, "COMMIT", " ONE PHASE");
}

static enum answer abort_branch(struct connection *connection)
{
    /* This fails for a deadlock's victim, and for a branch that has been ended already. */
    run_xa(connection, "END", "");
    unsigned error = run_xa(connection, "ROLLBACK", "");
    if (error != 0 && !was_rolled_back(error))
        return ANSWER_REFUSED;
    /* The one warning of a rollback: a table that has no transactions keeps its changes. */
    return error == 0 && mysql_warning_count(connection->handle) > 0 ? ANSWER_MIXED : ANSWER_DONE;
}

/* ---- Prepared branches ---- */

static enum answer list(struct connection *connection, void (*visit)(const char *xid, void *data),
                        void *data)
{
    enum { FORMAT, GLOBAL_LENGTH, QUALIFIER_LENGTH, BYTES };
    MYSQL_RES *rows = query(connection, "XA RECOVER");
    if (rows == NULL)
        return ANSWER_REFUSED;
    MYSQL_ROW row;
    while ((row = mysql_fetch_row(rows)) != NULL) {
        unsigned long length = mysql_fetch_lengths(rows)[BYTES];
        bool may_be_ours = strtol(row[FORMAT], NULL, 10) == XID_FORMAT &&
                           strtol(row[GLOBAL_LENGTH], NULL, 10) == XID_GLOBAL_LENGTH &&
                           length < XID_SIZE && strlen(row[BYTES]) == length;
        visit(may_be_ours ? row[BYTES] : "", data);
    }
    mysql_free_result(rows);
    return ANSWER_DONE;
}

static enum answer finish(struct connection *connection, const char *verb)
{
    unsigned error = run_xa(connection, verb, "");
    /* Another session's branch can be finished only with autocommit on. */
    if (error == ER_XAER_OUTSIDE && run(connection, "SET autocommit = 1") == 0) {
        error = run_xa(connection, verb, "");
        connection->is_spoilt |= mysql_query(connection->handle, "SET autocommit = 0") != 0;
    }
    /* A branch that only read is rolled back when its connection closes, and says so. */
    if (error == 0 || error == ER_XA_RBROLLBACK)
        return ANSWER_DONE;
    if (error != ER_XAER_NOTA) {
        connection->is_spoilt = true;
        return ANSWER_UNSURE;
    }
    if (is_listed(connection, list) != ANSWER_GONE)
        return answer_because(connection, ANSWER_UNSURE,
                              "the session that prepared the branch has not ended yet");
    if (connection->proof[0] != '\0' && strcmp(connection->proof, connection->server) != 0)
        return answer_because(connection, ANSWER_UNSURE, PREPARED_ELSEWHERE);
    return ANSWER_GONE;
}

static enum answer commit(struct connection *connection)
{
    return finish(connection, "COMMIT");
}

static enum answer rollback(struct connection *connection)
{
    return finish(connection, "ROLLBACK");
}

SYNCPT_API const struct driver syncpt_private_driver_mariadb;
const struct driver syncpt_private_driver_mariadb = {
    .version = SYNCPT_VERSION,
    .type = DATABASE_MARIADB,
    .connect = connect_to,
    .disconnect = disconnect,
    .begin = begin,
    .prepare = prepare,
    .commit_alone = commit_alone,
    .abort = abort_branch,
    .commit = commit,
    .rollback = rollback,
    .list = list,
    .set_up = set_up_session,
    .evict = evict,
    .grace_ms = GRACE_MS,
};

int syncpt_mariadb_connection(const char *resource, MYSQL **out)
{
    struct connection *connection = NULL;
    int status = syncpt_private_driver_borrow(&syncpt_private_driver_mariadb, resource,
                                              out != NULL ? &connection : NULL);
    if (out != NULL)
        *out = connection != NULL ? connection->handle : NULL;
    return status;
}
