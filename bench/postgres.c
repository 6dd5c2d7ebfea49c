/* One UPDATE, prepared and committed: by pgbench alone, and as part of a unit. */
#include <limits.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <syncpt/postgres.h>
#include <unistd.h>

#include "works.h"

#define DATABASE SOURCE_DIR "/examples/orders/database"

static pid_t server;
static char directory[PATH_MAX];
static struct null_manager other;

static const char *sql(const char *statement)
{
    return shell(text(DATABASE " sql postgres %s '%s'", directory, statement));
}

void postgres_start(void)
{
    if (server != 0)
        return;
    shell(DATABASE " create postgres postgres");
    if (realpath("postgres", directory) == NULL)
        die("cannot find the database: %m");
    server = start_shell("exec " DATABASE " serve postgres postgres >postgres.log 2>&1");
    await_success(text(DATABASE " sql postgres %s 'SELECT 1'", directory));
    if (strcmp(sql("SHOW fsync; SHOW synchronous_commit"), "on\non\n") != 0)
        die("the database is not durable");
}

void postgres_stop(void)
{
    if (server != 0 && kill(server, SIGINT) == 0)
        await_child(server);
    server = 0;
}

static void make_table(void)
{
    sql("SET client_min_messages = warning; DROP TABLE IF EXISTS counts; "
        "CREATE TABLE counts (id int PRIMARY KEY, n bigint); "
        "INSERT INTO counts SELECT generate_series(0, 63), 0");
}

static void check_table(double total)
{
    if (number_after(sql("SELECT sum(n) FROM counts"), "") != total)
        die("the table does not show %.0f updates", total);
}

struct sample measure_pgbench(struct setting setting)
{
    make_table();
    shell("printf '%s\\n' 'BEGIN;' 'UPDATE counts SET n = n + 1 WHERE id = :client_id;' "
          "\"PREPARE TRANSACTION 'p:client_id';\" \"COMMIT PREPARED 'p:client_id';\" >script");
    const char *output =
        shell(text("pgbench -n -h %s -p 5432 -U shop -f script -c %d -j %d -T %.0f shop", directory,
                   setting.clients, setting.clients, ceil(load_seconds)));
    struct sample sample = {.rate = number_after(output, "tps = ")};
    check_table(number_after(output, "actually processed: "));
    return sample;
}

static void start_other(int client)
{
    null_manager_start(&other, text("NULL.%d", client));
}

/* A second manager makes it take two phases. */
static void update(int client, uint64_t number)
{
    (void)number;
    PGconn *connection;
    MUST(syncpt_postgres_connection("COUNTS", &connection));
    PQclear(PQexec(connection, text("UPDATE counts SET n = n + 1 WHERE id = %d", client)));
    null_manager_join(&other);
    MUST(syncpt_commit());
}

struct sample measure_postgres(struct setting setting)
{
    make_table();
    pid_t node = start_node("node", text("RESOURCE NAME(COUNTS) TYPE(POSTGRESQL) "
                                         "OPEN('host=%s port=5432 user=shop dbname=shop')",
                                         directory));
    struct sample sample = load_run(&(struct load){setting.clients, start_other, update, NULL, 0});
    stop_child(node);
    check_table((double)sample.total);
    return sample;
}
