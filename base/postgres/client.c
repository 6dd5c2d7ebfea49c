#include "base/postgres/client.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/postgres/open_string.h"

#define DISK_FULL "53100"

enum { MOST_OPTIONS = 128, MOST_STATEMENTS = 16, BINARY = 1 };

static PGconn *session;
static const char *prepared[MOST_STATEMENTS];
static bool was_warned;
static char error[400];

static enum sql_answer because(enum sql_answer answer, const char *cause)
{
    size_t size = 0;
    for (; *cause != '\0' && size < sizeof error - 1; cause++)
        if (*cause != '\t' && (*cause != '\n' || cause[1] != '\0'))
            error[size++] = (char)(*cause == '\n' ? ' ' : *cause);
    error[size] = '\0';
    return answer;
}

static const char *last_error(void)
{
    return error;
}

static bool field_is(const PGresult *result, int field, const char *wanted)
{
    const char *value = PQresultErrorField(result, field);
    return value != NULL && strcmp(value, wanted) == 0;
}

static const char *message_of(const PGresult *result)
{
    const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    return message != NULL ? message : PQerrorMessage(session);
}

/* A commit whose wait for the standby is cancelled succeeds, with only a warning to say so. Its
 * text varies with the language, so every warning counts but the one that calls for a VACUUM. */
static void on_notice(void *unused, const PGresult *notice)
{
    (void)unused;
    if (field_is(notice, PG_DIAG_SEVERITY_NONLOCALIZED, "WARNING") &&
        !field_is(notice, PG_DIAG_SOURCE_FUNCTION, "GetNewTransactionId")) {
        was_warned = true;
        because(SQL_UNSURE, message_of(notice));
    }
}

/* ---- Connecting ---- */

static void reverse(char *from, char *to)
{
    for (; from < --to; from++) {
        char kept = *from;
        *from = *to;
        *to = kept;
    }
}

/* Turns "a,b,c" into "b,c,a", once for each turn. */
static void rotate(char *list, unsigned turns)
{
    unsigned count = 1;
    for (const char *c = list; *c != '\0'; c++)
        count += *c == ',';
    char *end = list + strlen(list);
    for (turns %= count; turns > 0; turns--) {
        char *comma = list + strcspn(list, ",");
        reverse(list, comma);
        reverse(comma + 1, end);
        reverse(list, end);
    }
}

static void disconnect(void)
{
    PQfinish(session);
    session = NULL;
    memset(prepared, 0, sizeof prepared);
}

/* libpq takes the first host that accepts writes. A deposed primary does, and never finishes one.
 */
static enum sql_answer connect_to(const char *open, unsigned turn)
{
    PQconninfoOption *options = is_safe_to_report_on(open) ? PQconninfoParse(open, NULL) : NULL;
    if (options == NULL)
        return because(SQL_REFUSED, NOT_AN_OPEN_STRING);
    const char *keywords[MOST_OPTIONS + 2] = {"connect_timeout", "fallback_application_name"};
    const char *values[MOST_OPTIONS + 2] = {"2", "syncpt journal"};
    size_t count = 2;
    for (const PQconninfoOption *option = options; option->keyword != NULL && count < MOST_OPTIONS;
         option++) {
        if (option->val == NULL)
            continue;
        if (strcmp(option->keyword, "host") == 0 || strcmp(option->keyword, "hostaddr") == 0 ||
            strcmp(option->keyword, "port") == 0)
            rotate(option->val, turn);
        keywords[count] = option->keyword;
        values[count++] = option->val;
    }
    keywords[count] = "target_session_attrs";
    values[count] = "read-write";
    session = PQconnectdbParams(keywords, values, 0);
    PQconninfoFree(options);
    PQsetNoticeReceiver(session, on_notice, NULL);
    if (PQstatus(session) == CONNECTION_OK && PQsetnonblocking(session, 1) == 0)
        return SQL_DONE;
    because(SQL_UNSURE, PQerrorMessage(session));
    disconnect();
    return SQL_UNSURE;
}

/* ---- Statements ---- */

static enum sql_answer await_result(int patience_ms)
{
    int unsent;
    while ((unsent = PQflush(session)) > 0 || (unsent == 0 && PQisBusy(session))) {
        struct pollfd server = {PQsocket(session), unsent > 0 ? POLLIN | POLLOUT : POLLIN, 0};
        int ready = poll(&server, 1, patience_ms);
        if (ready == 0 || (ready < 0 && errno != EINTR))
            return because(SQL_UNSURE, "the server, or its synchronous standby, does not answer");
        if (PQconsumeInput(session) == 0)
            return because(SQL_UNSURE, PQerrorMessage(session));
    }
    return unsent == 0 ? SQL_DONE : because(SQL_UNSURE, PQerrorMessage(session));
}

static enum sql_answer judge(const PGresult *result)
{
    if (PQresultStatus(result) == PGRES_COMMAND_OK || PQresultStatus(result) == PGRES_TUPLES_OK)
        return SQL_DONE;
    if (!field_is(result, PG_DIAG_SEVERITY_NONLOCALIZED, "ERROR"))
        return because(SQL_UNSURE, message_of(result));
    return because(field_is(result, PG_DIAG_SQLSTATE, DISK_FULL) ? SQL_NO_ROOM : SQL_REFUSED,
                   message_of(result));
}

static void visit_rows(const PGresult *result, const struct sql_statement *statement)
{
    for (int row = 0; statement->visit_row != NULL && row < PQntuples(result); row++) {
        syncpt_bytes columns[SQL_MOST_VALUES] = {0};
        for (int i = 0; i < PQnfields(result) && i < SQL_MOST_VALUES; i++)
            columns[i] =
                (syncpt_bytes){PQgetvalue(result, row, i), (size_t)PQgetlength(result, row, i)};
        statement->visit_row(columns, statement->data);
    }
}

/* The rows come before the commit, which can still fail. So they count only after the last result.
 */
static enum sql_answer finish(int was_sent, const struct sql_statement *statement, int patience_ms)
{
    enum sql_answer answer = was_sent ? SQL_DONE : because(SQL_UNSURE, PQerrorMessage(session));
    PGresult *last = NULL;
    while (answer != SQL_UNSURE) {
        if (await_result(patience_ms) != SQL_DONE)
            answer = SQL_UNSURE;
        PGresult *result = answer != SQL_UNSURE ? PQgetResult(session) : NULL;
        if (result == NULL)
            break;
        PQclear(last);
        last = result;
        answer = answer == SQL_DONE ? judge(result) : answer;
    }
    if (was_warned)
        answer = SQL_UNSURE;
    if (answer == SQL_DONE)
        visit_rows(last, statement);
    PQclear(last);
    return answer;
}

static enum sql_answer run(const struct sql_statement *statement, int patience_ms)
{
    was_warned = false;
    int place = 0;
    while (place < MOST_STATEMENTS - 1 && prepared[place] != NULL &&
           prepared[place] != statement->text)
        place++;
    char name[16];
    snprintf(name, sizeof name, "s%d", place);
    if (prepared[place] != statement->text) {
        enum sql_answer answer =
            finish(PQsendPrepare(session, name, statement->text, 0, NULL), statement, patience_ms);
        if (answer != SQL_DONE)
            return answer;
        prepared[place] = statement->text;
    }
    const char *values[SQL_MOST_VALUES] = {0};
    int sizes[SQL_MOST_VALUES] = {0};
    int formats[SQL_MOST_VALUES] = {0};
    for (int i = 0; i < statement->parameter_count; i++) {
        if (statement->parameters[i].size > INT32_MAX)
            return because(SQL_REFUSED, "the write is too large for PostgreSQL");
        values[i] = statement->parameters[i].data;
        sizes[i] = (int)statement->parameters[i].size;
        formats[i] = BINARY;
    }
    return finish(PQsendQueryPrepared(session, name, statement->parameter_count, values, sizes,
                                      formats, BINARY),
                  statement, patience_ms);
}

SYNCPT_API const struct sql_client syncpt_private_journal_client;
const struct sql_client syncpt_private_journal_client = {SYNCPT_VERSION, connect_to, run,
                                                         disconnect, last_error};
