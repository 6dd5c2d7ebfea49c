/* The PostgreSQL driver.
 *
 * A program can end the transaction itself, so two settings watch for that: syncpt.open lasts as
 * long as the transaction, and syncpt.kept outlasts it only if it was committed. Anything outside
 * our transactions is read-only, so nothing autocommits.
 *
 * A proof is the server's identity and the transaction's number, by which PostgreSQL can say what
 * became of it.
 */
#include <inttypes.h>
#include <stdlib.h>
#include <syncpt/postgres.h>

#include "base/postgres/open_string.h"
#include "rrs/resources/database/driver.h"

#define UNDEFINED_OBJECT "42704"
#define INVALID_PARAMETER_VALUE "22023"

/* Crash recovery resets this. It can also give an unprepared transaction's number to another. */
#define LAST_CRASH "extract(epoch FROM pg_catalog.pg_stat_get_bgwriter_stat_reset_time())::text"

enum {
    FIRST_VERSION = 100000,
    FIRST_WITH_TCP_TIMEOUT = 120000,
    FIRST_TO_WATCH_ITS_CLIENT = 140000,
    LONGEST_STATEMENT = 512
};

/* All that we need of a statement's result. */
struct result {
    bool is_ok;
    bool is_lost; /* the connection broke, so the statement may or may not have run */
    char state[6], tag[32];
    char values[3][PROOF_SIZE]; /* of the first row; "" for null */
};

static void take_error(struct connection *connection, const PGresult *from, struct result *result)
{
    const char *state = PQresultErrorField(from, PG_DIAG_SQLSTATE);
    const char *severity = PQresultErrorField(from, PG_DIAG_SEVERITY_NONLOCALIZED);
    const char *message = PQresultErrorField(from, PG_DIAG_MESSAGE_PRIMARY);
    const char *hint = PQresultErrorField(from, PG_DIAG_MESSAGE_HINT);
    snprintf(result->state, sizeof result->state, "%s", state != NULL ? state : "");
    result->is_lost = severity == NULL || strcmp(severity, "ERROR") != 0 ||
                      PQstatus(connection->handle) != CONNECTION_OK;
    connection->is_spoilt |= result->is_lost;
    answer_because(connection, ANSWER_REFUSED, "%s%s%s",
                   message != NULL ? message : PQerrorMessage(connection->handle),
                   hint != NULL ? ". " : "", hint != NULL ? hint : "");
}

/* Only our own XIDs and numbers go into the text, and they need no quoting. */
__attribute__((format(printf, 2, 3))) static struct result run(struct connection *connection,
                                                               const char *format, ...)
{
    char statement[LONGEST_STATEMENT];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(statement, sizeof statement, format, arguments);
    va_end(arguments);
    connection->is_unreplicated = false;
    PGresult *from = PQexec(connection->handle, statement);
    ExecStatusType status = PQresultStatus(from);
    struct result result = {.is_ok = status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK};
    if (result.is_ok)
        snprintf(result.tag, sizeof result.tag, "%s", PQcmdStatus(from));
    else
        take_error(connection, from, &result);
    for (int i = 0; i < 3 && i < PQnfields(from) && PQntuples(from) > 0; i++)
        snprintf(result.values[i], sizeof result.values[i], "%s", PQgetvalue(from, 0, i));
    PQclear(from);
    if (connection->is_unreplicated) {
        answer_because(connection, ANSWER_UNSURE, "the wait for its standby was cancelled");
        connection->is_spoilt = true;
        return (struct result){.is_lost = true};
    }
    return result;
}

/* ---- Connections ---- */

/* A commit whose wait for a synchronous standby is cancelled succeeds, with only this to say so. */
static void on_notice(void *connection, const PGresult *notice)
{
    const char *source = PQresultErrorField(notice, PG_DIAG_SOURCE_FUNCTION);
    if (source != NULL && strcmp(source, "SyncRepWaitForLSN") == 0)
        ((struct connection *)connection)->is_unreplicated = true;
}

static enum answer set_up_session(struct connection *connection)
{
    int version = PQserverVersion(connection->handle);
    if (version < FIRST_VERSION)
        return answer_because(connection, ANSWER_REFUSED, "PostgreSQL must be version 10 or later");
    /* So that a dead program's locks go even if its session is waiting. Not every system can. */
    if (version >= FIRST_TO_WATCH_ITS_CLIENT)
        run(connection, "SET client_connection_check_interval = 1000");
    /* And so that they go within half a minute if its host is lost, which closes nothing. */
    if (version >= FIRST_WITH_TCP_TIMEOUT)
        run(connection, "SET tcp_user_timeout = 30000");
    struct result result = run(
        connection, "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5;"
                    "SET tcp_keepalives_count = 4;"
                    "SET default_transaction_read_only = on; SET syncpt.kept = '';"
                    "SELECT pg_backend_pid(), system_identifier || '.' || oid, pg_is_in_recovery() "
                    "FROM pg_control_system(), pg_database WHERE datname = current_database()");

    connection->backend = strtoull(result.values[0], NULL, 10);
    snprintf(connection->server, sizeof connection->server, "%.40s", result.values[1]);
    /* A standby has its primary's identity, and may be behind on what has committed. */
    if (strcmp(result.values[2], "t") == 0)
        return answer_because(connection, ANSWER_REFUSED, "the server is a standby");
    return result.is_ok ? ANSWER_DONE : ANSWER_REFUSED;
}

static enum answer disconnect(struct connection *connection)
{
    PQfinish(connection->handle);
    return ANSWER_DONE;
}

static enum answer connect_to(struct connection *connection)
{
    const char *open = connection->source->open;
    if (!is_safe_to_report_on(open))
        return answer_because(connection, ANSWER_REFUSED, NOT_AN_OPEN_STRING);
    char patience[16];
    snprintf(patience, sizeof patience, "%d", CONNECT_PATIENCE_S);
    const char *const keywords[] = {"connect_timeout", "fallback_application_name", "dbname", NULL};
    const char *const values[] = {patience, "syncpt", open, NULL};
    connection->handle = PQconnectdbParams(keywords, values, 1);
    PQsetNoticeReceiver(connection->handle, on_notice, connection);
    connection->socket = PQsocket(connection->handle);
    if (PQstatus(connection->handle) == CONNECTION_OK)
        return ANSWER_DONE;
    answer_because(connection, ANSWER_REFUSED, "%s", PQerrorMessage(connection->handle));
    disconnect(connection);
    return ANSWER_REFUSED;
}

static enum answer evict(struct connection *connection)
{
    return run(connection, "SELECT pg_terminate_backend(%" PRIu64 ")", connection->victim).is_ok
               ? ANSWER_DONE
               : ANSWER_REFUSED;
}

/* ---- Open branches ---- */

static enum answer begin(struct connection *connection)
{
    /* SET takes no snapshot, so the program can still choose its isolation level. */
    return run(connection, "BEGIN READ WRITE; SET syncpt.kept = '%s'; SET LOCAL syncpt.open = '%s'",
               connection->xid, connection->xid)
                   .is_ok
               ? ANSWER_DONE
               : ANSWER_REFUSED;
}

/* PQexec() would wait for the program's statement, and throw its error away. */
static bool is_busy(const struct connection *connection)
{
    return PQtransactionStatus(connection->handle) == PQTRANS_ACTIVE;
}

/* DONE if our transaction is open and has changes, and then its number is the first value. A
 * serializable one that only read must be prepared too, since that is when it may fail. */
static enum answer examine(struct connection *connection, struct result *result)
{
    if (is_busy(connection))
        return answer_because(connection, ANSWER_REFUSED,
                              "the program has not read the results of its last statement");
    if (PQtransactionStatus(connection->handle) == PQTRANS_INERROR)
        return answer_because(connection, ANSWER_REFUSED,
                              "a statement failed, and PostgreSQL then allows no commit");
    *result = run(connection,
                  "SELECT CASE current_setting('transaction_isolation') WHEN 'serializable' THEN "
                  "txid_current() ELSE txid_current_if_assigned() END, "
                  "current_setting('syncpt.open', true), " LAST_CRASH);
    if (!result->is_ok)
        return ANSWER_REFUSED;
    if (strcmp(result->values[1], connection->xid) != 0) {
        connection->is_spoilt = true;
        return answer_because(connection, ANSWER_REFUSED,
                              "the program ended the transaction itself");
    }
    return result->values[0][0] != '\0' ? ANSWER_DONE : ANSWER_UNCHANGED;
}

/* A transaction that has failed answers with an OK status and the tag ROLLBACK. */
static enum answer judge(struct connection *connection, struct result result, const char *tag)
{
    if (result.is_ok && strcmp(result.tag, tag) != 0)
        return answer_because(connection, ANSWER_REFUSED, "PostgreSQL rolled the work back");
    if (result.is_ok)
        return ANSWER_DONE;
    return result.is_lost ? ANSWER_UNSURE : ANSWER_REFUSED;
}

/* Unless the transaction's number is durable, it holds only until the server's next crash. */
static void leave_proof(struct connection *connection, const struct result *found, bool is_durable)
{
    snprintf(connection->proof, sizeof connection->proof, "%s %.20s %.30s", connection->server,
             found->values[0], is_durable ? "" : found->values[2]);
}

static enum answer prepare(struct connection *connection)
{
    struct result found = {0};
    enum answer answer = examine(connection, &found);
    if (answer != ANSWER_DONE)
        return answer;
    /* Only the role that prepares can finish. Deferred triggers run first, under the program's. */
    struct result result =
        run(connection, "SET CONSTRAINTS ALL IMMEDIATE; RESET ROLE; PREPARE TRANSACTION '%s'",
            connection->xid);
    answer = judge(connection, result, "PREPARE TRANSACTION");
    leave_proof(connection, &found, answer == ANSWER_DONE);
    return answer;
}

static enum answer commit_alone(struct connection *connection)
{
    struct result found = {0};
    enum answer examined = examine(connection, &found);
    if (examined == ANSWER_REFUSED)
        return examined;
    if (examined == ANSWER_DONE)
        leave_proof(connection, &found, false);
    return judge(connection, run(connection, "COMMIT"), "COMMIT");
}

static enum answer abort_branch(struct connection *connection)
{
    if (is_busy(connection))
        return ANSWER_REFUSED;
    bool is_open = PQtransactionStatus(connection->handle) != PQTRANS_IDLE;
    struct result result = run(connection, "%sSHOW syncpt.kept", is_open ? "ROLLBACK; " : "");
    if (!result.is_ok)
        return ANSWER_REFUSED;
    return strcmp(result.values[0], connection->xid) == 0 ? ANSWER_MIXED : ANSWER_DONE;
}

/* ---- Branches that are no longer open ---- */

enum past { PAST_UNASKED, PAST_FORGOTTEN, PAST_COMMITTED, PAST_ABORTED };

/* A commit that was cut short shows before a synchronous standby has it, and a fail-over would
 * bring its branch back. A later write that the standby confirms vouches for it. */
static bool standby_has_caught_up(struct connection *connection)
{
    return run(connection, "SET TRANSACTION READ WRITE; "
                           "SELECT pg_catalog.pg_logical_emit_message(true, 'syncpt', '') "
                           "WHERE current_setting('synchronous_standby_names') <> ''")
        .is_ok;
}

/* What became of the transaction that the proof names. */
static enum past look_back(struct connection *connection)
{
    char server[sizeof connection->server];
    char number[21];
    char last_crash[31] = "";
    if (sscanf(connection->proof, "%63s %20[0-9] %30s", server, number, last_crash) < 2)
        return PAST_FORGOTTEN;
    if (strcmp(server, connection->server) != 0) {
        answer_because(connection, ANSWER_UNSURE, PREPARED_ELSEWHERE);
        return PAST_UNASKED;
    }
    struct result result = run(connection, "SELECT txid_status(%s), " LAST_CRASH, number);
    /* The number is in the future: the server has lost the transaction. */
    if (strcmp(result.state, INVALID_PARAMETER_VALUE) == 0 ||
        strcmp(result.values[0], "aborted") == 0)
        return PAST_ABORTED;
    if (!result.is_ok || strcmp(result.values[0], "in progress") == 0 ||
        !standby_has_caught_up(connection))
        return PAST_UNASKED;
    bool may_be_another = *last_crash != '\0' && strcmp(last_crash, result.values[1]) != 0;
    return strcmp(result.values[0], "committed") == 0 && !may_be_another ? PAST_COMMITTED
                                                                         : PAST_FORGOTTEN;
}

static enum answer finish(struct connection *connection, const char *verb, enum past wanted)
{
    struct result result = run(connection, "%s PREPARED '%s'", verb, connection->xid);
    if (result.is_ok)
        return ANSWER_DONE;
    if (strcmp(result.state, UNDEFINED_OBJECT) != 0)
        return ANSWER_UNSURE;
    enum past past = look_back(connection);
    if (past == PAST_UNASKED || past == PAST_FORGOTTEN)
        return past == PAST_UNASKED ? ANSWER_UNSURE : ANSWER_GONE;
    return past == wanted ? ANSWER_DONE
                          : answer_because(connection, ANSWER_MIXED, "somebody else has %s it",
                                           past == PAST_COMMITTED ? "committed" : "rolled back");
}

static enum answer commit(struct connection *connection)
{
    return finish(connection, "COMMIT", PAST_COMMITTED);
}

static enum answer rollback(struct connection *connection)
{
    return finish(connection, "ROLLBACK", PAST_ABORTED);
}

static enum answer inquire(struct connection *connection)
{
    static const enum answer answers[] = {
        [PAST_UNASKED] = ANSWER_UNSURE,
        [PAST_FORGOTTEN] = ANSWER_GONE,
        [PAST_COMMITTED] = ANSWER_DONE,
        [PAST_ABORTED] = ANSWER_REFUSED,
    };
    return answers[look_back(connection)];
}

static enum answer list(struct connection *connection, void (*visit)(const char *xid, void *data),
                        void *data)
{
    PGresult *rows =
        PQexec(connection->handle,
               "SELECT gid FROM pg_prepared_xacts WHERE database = current_database()");
    bool is_ok = PQresultStatus(rows) == PGRES_TUPLES_OK;
    if (!is_ok)
        take_error(connection, rows, &(struct result){0});
    for (int i = 0; i < PQntuples(rows); i++)
        visit(PQgetlength(rows, i, 0) < XID_SIZE ? PQgetvalue(rows, i, 0) : "", data);
    PQclear(rows);
    return is_ok ? ANSWER_DONE : ANSWER_REFUSED;
}

SYNCPT_API const struct driver syncpt_private_driver_postgres;
const struct driver syncpt_private_driver_postgres = {
    .version = SYNCPT_VERSION,
    .type = DATABASE_POSTGRESQL,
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
    .inquire = inquire,
    .evict = evict,
};

int syncpt_postgres_connection(const char *resource, PGconn **out)
{
    struct connection *connection = NULL;
    int status = syncpt_private_driver_borrow(&syncpt_private_driver_postgres, resource,
                                              out != NULL ? &connection : NULL);
    if (out != NULL)
        *out = connection != NULL ? connection->handle : NULL;
    return status;
}
