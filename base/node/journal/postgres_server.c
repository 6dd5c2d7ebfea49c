#include "base/node/journal/postgres_server.h"

#include <dlfcn.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/id.h"
#include "base/list.h"
#include "base/node/journal/storage_engine.h"
#include "base/node/log.h"

#define MODULE "libsyncpt-journal-postgres.so.0"

enum {
    FIRST_VERSION = 120000,
    /* A session sees a new synchronous_standby_names a moment before commits begin to wait. */
    SETTLING_MS = 1000,
};

static const struct sql_client *client;

uint64_t column_number(syncpt_bytes column)
{
    return load_big_endian(column.data, column.size);
}

void column_text(syncpt_bytes column, char *text, size_t capacity)
{
    snprintf(text, capacity, "%.*s", (int)column.size, (const char *)column.data);
}

bool column_flag(syncpt_bytes column)
{
    return column_number(column) != 0;
}

syncpt_bytes number_parameter(uint8_t room[sizeof(uint64_t)], uint64_t number)
{
    store_big_endian(room, number, sizeof number);
    return syncpt_view(room, sizeof number);
}

int server_run(const struct sql_statement *statement)
{
    static const int statuses[] = {[SQL_REFUSED] = SYNCPT_FAILED,
                                   [SQL_NO_ROOM] = SYNCPT_OVER_LIMIT,
                                   [SQL_UNSURE] = SYNCPT_TRY_AGAIN};
    enum sql_answer answer = client->run(statement, storage_patience_ms());
    return answer == SQL_DONE ? SYNCPT_OK
                              : fail(statuses[answer], "PostgreSQL: %s", client->error());
}

static void take_number(const syncpt_bytes *columns, void *number)
{
    *(uint64_t *)number = column_number(columns[0]);
}

static int ask_number(const char *question, uint64_t *number)
{
    *number = 0;
    return server_run(
        &(struct sql_statement){.text = question, .visit_row = take_number, .data = number});
}

/* ---- Durability ---- */

int server_check_durability(void)
{
    enum { SYNCS = 1, REPLICATES = 2 };
    static bool was_replicated = true;
    static int64_t refused_until;
    uint64_t habits;
    if (ask_number("SELECT current_setting('fsync')::boolean::int"
                   " + 2 * (current_setting('synchronous_standby_names') <> ''"
                   " AND current_setting('max_wal_senders') <> '0')::int",
                   &habits) != SYNCPT_OK)
        return SYNCPT_TRY_AGAIN;
    if ((habits & SYNCS) == 0)
        return fail(SYNCPT_TRY_AGAIN, "PostgreSQL runs with fsync off, so it can lose commits");
    bool is_replicated = (habits & REPLICATES) != 0;
    if (!is_replicated && !storage_settings()->may_be_unreplicated)
        refused_until = deadline_in(SETTLING_MS);
    if (!deadline_passed(refused_until))
        return fail(SYNCPT_TRY_AGAIN,
                    "PostgreSQL's synchronous_standby_names is empty, or its max_wal_senders 0, so "
                    "its fail-over can lose "
                    "commits: name a standby there, or add UNREPLICATED to the JOURNAL statement");
    if (!is_replicated && was_replicated)
        log_warning("the journal is not replicated: synchronous_standby_names is empty");
    was_replicated = is_replicated;
    return SYNCPT_OK;
}

/* The check comes afterwards, because emptying synchronous_standby_names lets a waiting commit
 * return without a word. */
int server_commit(const struct sql_statement *statement)
{
    int status = server_run(statement);
    return status == SYNCPT_OK ? server_check_durability() : status;
}

/* ---- Connecting ---- */

static int load_client(void)
{
    void *module = dlopen(MODULE, RTLD_NOW);
    const struct sql_client *found =
        module != NULL ? dlsym(module, "syncpt_private_journal_client") : NULL;
    if (found == NULL)
        return fail(SYNCPT_INVALID, "a journal in PostgreSQL needs a build with libpq: %s",
                    dlerror());
    if (strcmp(found->version, SYNCPT_VERSION) != 0)
        return fail(SYNCPT_INVALID, MODULE " has version %s, and the node " SYNCPT_VERSION,
                    found->version);
    client = found;
    return SYNCPT_OK;
}

/* These override whatever the server, the role or OPEN has set. The keepalives end the session of a
 * lost host. A plan that is made while the tables are small must still suit them when they grow. */
static int set_up_session(void)
{
    uint8_t patience[sizeof(uint64_t)];
    return server_run(&(struct sql_statement){
        .text = "SELECT set_config(name, value, false) FROM (VALUES"
                " ('synchronous_commit', 'on'), ('client_min_messages', 'warning'),"
                " ('default_transaction_isolation', 'read committed'),"
                " ('statement_timeout', '0'), ('lock_timeout', $1::bigint::text),"
                " ('tcp_keepalives_idle', '10'), ('tcp_keepalives_interval', '5'),"
                " ('tcp_keepalives_count', '4'), ('enable_seqscan', 'off'), ('jit', 'off'),"
                " ('plan_cache_mode', 'force_generic_plan')) AS wanted (name, value)",
        .parameter_count = 1,
        .parameters = {number_parameter(patience, (uint64_t)storage_patience_ms())}});
}

/* Until their releases of May 2025, servers that had just started could commit without waiting. */
static bool always_waits_for_standby(uint64_t version)
{
    static const uint64_t mended[] = {130021, 140018, 150013, 160009, 170005, 180000};
    size_t i = 0;
    while (i + 1 < COUNT_OF(mended) && mended[i] / 10000 < version / 10000)
        i++;
    return version >= mended[i];
}

int server_connect(void)
{
    static unsigned turn;
    int status = client == NULL ? load_client() : SYNCPT_OK;
    if (client == NULL)
        return status;
    enum sql_answer answer = client->connect(storage_settings()->open, turn);
    if (answer == SQL_REFUSED)
        return fail(SYNCPT_INVALID, "the JOURNAL statement is wrong: %s", client->error());
    if (answer != SQL_DONE)
        return fail(SYNCPT_TRY_AGAIN, "cannot connect to PostgreSQL: %s", client->error());
    turn++;
    uint64_t version;
    status = ask_number("SELECT current_setting('server_version_num')::int", &version);
    if (status == SYNCPT_OK && version < FIRST_VERSION)
        return fail(SYNCPT_INVALID, "a journal needs PostgreSQL 12 or later");
    if (status == SYNCPT_OK && !storage_settings()->may_be_unreplicated &&
        !always_waits_for_standby(version))
        return fail(SYNCPT_INVALID,
                    "this PostgreSQL can skip its synchronous standby just after a start: "
                    "update it to 13.21, 14.18, 15.13, 16.9, 17.5 or later");
    return status == SYNCPT_OK ? set_up_session() : status;
}

void server_disconnect(void)
{
    if (client != NULL)
        client->disconnect();
}

/* ---- Tables ---- */

int server_has_tables(bool *has_them)
{
    uint64_t answer;
    int status = ask_number("SELECT to_regclass('syncpt.journals') IS NOT NULL", &answer);
    *has_them = answer != 0;
    return status;
}

/* A vacuum that shortened a table would stall the writer while it did. */
int server_make_tables(void)
{
    return server_commit(&(struct sql_statement){
        .text = "DO $$BEGIN"
                " IF to_regnamespace('syncpt') IS NULL THEN CREATE SCHEMA syncpt; END IF;"
                " CREATE TABLE IF NOT EXISTS syncpt.journals (name text PRIMARY KEY,"
                "  id text NOT NULL, owner_epoch bigint NOT NULL, writes bigint NOT NULL,"
                "  writes_at_takeover bigint NOT NULL,"
                "  owner text NOT NULL, takeover_ms bigint NOT NULL,"
                "  backend int NOT NULL, backend_start timestamptz NOT NULL)"
                "  WITH (vacuum_truncate = false);"
                " CREATE TABLE IF NOT EXISTS syncpt.records (journal text COLLATE \"C\", key bytea,"
                "  value bytea NOT NULL, PRIMARY KEY (journal, key))"
                "  WITH (vacuum_truncate = false);"
                "END$$"});
}
