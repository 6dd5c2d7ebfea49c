/* Fail-over under load, on a real primary and synchronous standby. Workers on both hosts commit
 * each key to two database branches and a store, and at the end compare those with what they were
 * told.
 *
 * The time from each fault to the next commit goes to takeover-times.txt in the build's directory.
 */
#include "cluster.h"

enum { WORKERS = 3, KEYS_PER_WORKER = 1000000, ENOUGH = 30, FROZEN_TAKEOVER_S = 3 };
enum told { TOLD_BACKED_OUT, TOLD_COMMITTED, TOLD_UNKNOWN };

static const char *const hosts[2] = {HOST_A, HOST_B};
static pid_t nodes[2], workers[2][WORKERS];
static int active;

/* ---- A worker ---- */

static bool inserts(const char *resource, int key)
{
    PGconn *connection;
    char statement[64];
    snprintf(statement, sizeof statement, "INSERT INTO t (k) VALUES (%d)", key);
    return syncpt_postgres_connection(resource, &connection) == SYNCPT_OK &&
           !pg_fails(connection, statement);
}

static enum told run_unit(syncpt_store *store, int key)
{
    if (syncpt_store_put(store, syncpt_view(&key, sizeof key), syncpt_text("")) != SYNCPT_OK ||
        !inserts("PG", key) || !inserts("PG2", -key)) {
        syncpt_backout(NULL);
        usleep(10000);
        return TOLD_BACKED_OUT;
    }
    int outcome = syncpt_commit();
    assert_int_not_equal(outcome, SYNCPT_COMMITTED_MIXED);
    assert_int_not_equal(outcome, SYNCPT_BACKED_OUT_MIXED);
    if (outcome == SYNCPT_OUTCOME_UNKNOWN)
        return TOLD_UNKNOWN;
    return syncpt_is_committed(outcome) ? TOLD_COMMITTED : TOLD_BACKED_OUT;
}

static bool store_has(syncpt_store *store, int key)
{
    static syncpt_buffer value;
    int status;
    WAIT_UNTIL((status = syncpt_store_get(store, syncpt_view(&key, sizeof key), &value),
                syncpt_backout(NULL), status == SYNCPT_OK || status == SYNCPT_NOT_FOUND));
    return status == SYNCPT_OK;
}

static void audit(syncpt_store *store, int first, const enum told *told, int count)
{
    WAIT_UNTIL(*ask_primary("SELECT gid FROM pg_prepared_xacts") == '\0');
    const char *rows = ask_primary(
        text("SELECT string_agg((SELECT count(*) FROM t WHERE k IN (n, -n))::text, '' ORDER BY n) "
             "FROM generate_series(%d, %d) n",
             first, first + count - 1));
    for (int i = 0; i < count; i++) {
        bool is_stored = store_has(store, first + i);
        if (rows[i] != (is_stored ? '2' : '0') ||
            told[i] == (is_stored ? TOLD_BACKED_OUT : TOLD_COMMITTED))
            fail_msg("key %d: told %d, stored %d, in %c rows", first + i, told[i], is_stored,
                     rows[i]);
    }
}

static void work(const char *number)
{
    static enum told told[KEYS_PER_WORKER];
    int first = (1 + atoi(number)) * KEYS_PER_WORKER;
    const char *name = text("store%s", number);
    syncpt_store *store;
    WAIT_UNTIL(syncpt_store_open(name, NULL, &store) == SYNCPT_OK);
    int count = 0;
    for (; !has_flag("stop") && count < KEYS_PER_WORKER; count++)
        told[count] = run_unit(store, first + count);
    audit(store, first, told, count);
    assert_ok(syncpt_store_close(store));
}

/* ---- The run ---- */

static long commits_on(int host)
{
    int first = (1 + host * WORKERS) * KEYS_PER_WORKER;
    return atol(ask_primary(text("SELECT count(*) FROM t WHERE k >= %d AND k < %d", first,
                                 first + WORKERS * KEYS_PER_WORKER)));
}

static void await_load(void)
{
    long goal = commits_on(active) + (testing_all() ? 5 * ENOUGH : ENOUGH);
    WAIT_UNTIL(commits_on(active) >= goal);
}

/* Each worker may have had one unit decided before the fault, so those do not count. */
static void time_takeover(const char *fault, int64_t began, long commits_before)
{
    WAIT_UNTIL(commits_on(active) > commits_before + WORKERS);
    assert_ok(run("echo '%s: %lld ms' >>'" BIN_DIR "/../takeover-times.txt'", fault,
                  (long long)(now_ms() - began))
                  .status);
}

static void begin(const char *keywords)
{
    cluster_start();
    configure_hosts(keywords);
    nodes[0] = host_start(HOST_A);
    for (int host = 0; host < 2; host++) {
        go_to(hosts[host]);
        for (int i = 0; i < WORKERS; i++)
            workers[host][i] = spawn(work, text("%d", host * WORKERS + i));
    }
    await_load();
}

/* A host's programs can finish only while its own node is active. */
static void finish(void)
{
    raise_flag("stop");
    for (int turn = 0; turn < 2; turn++) {
        for (int i = 0; i < WORKERS; i++)
            assert_ok(wait_for(workers[active][i]));
        if (turn == 1)
            break;
        terminate(nodes[active]);
        active = !active;
        nodes[active] = host_start(hosts[active]);
    }
    go_to(hosts[active]);
    WAIT_UNTIL(show_count("units") == 0);
    terminate(nodes[active]);
    assert_string_equal(
        ask_primary("SELECT count(*) FROM syncpt.records WHERE get_byte(key, 0) = 1"), "0");
}

static int rounds(void)
{
    return testing_all() ? 3 : 1;
}

static void lose_active_node(int signal, const char *fault)
{
    int standby = !active;
    nodes[standby] = host_start_as_standby(hosts[standby]);
    await_load();
    long before = commits_on(standby);
    int64_t began = now_ms();
    assert_ok(kill(nodes[active], signal));
    active = standby;
    time_takeover(fault, began, before);
}

TEST(the_active_node_is_killed)
{
    begin("");
    for (int round = 0; round < rounds(); round++) {
        lose_active_node(SIGKILL, "node killed");
        wait_for(nodes[!active]);
        await_load();
    }
    finish();
}

TEST(the_active_node_is_frozen_and_continued_after_the_takeover)
{
    begin(text("TAKEOVER(%d)", FROZEN_TAKEOVER_S));
    for (int round = 0; round < rounds(); round++) {
        lose_active_node(SIGSTOP, text("node frozen, with TAKEOVER(%d)", FROZEN_TAKEOVER_S));
        size_t fenced = times_logged(hosts[!active], "is fenced");
        assert_ok(kill(nodes[!active], SIGCONT));
        assert_int_equal(wait_for(nodes[!active]), 1);
        assert_int_equal(times_logged(hosts[!active], "is fenced"), fenced + 1);
        await_load();
    }
    finish();
}

/* The server behind the promoted one becomes its synchronous standby. */
TEST(the_primary_is_killed_and_its_standby_promoted)
{
    begin("");
    for (int primary = 0; primary < rounds(); primary++) {
        replica_start(primary + 2);
        nodes[!active] = host_start_as_standby(hosts[!active]);
        await_load();
        size_t before[2] = {times_active(HOST_A), times_active(HOST_B)};
        int64_t began = now_ms();
        server_kill(primary);
        promote(primary + 1);
        long commits[2] = {commits_on(0), commits_on(1)};
        /* The last owner has a head start, and no more than that. */
        WAIT_UNTIL(times_active(HOST_A) + times_active(HOST_B) > before[0] + before[1]);
        active = times_active(HOST_B) > before[1];
        time_takeover("primary killed, and promoted at once", began, commits[active]);
        await_load();
        kill_and_wait(nodes[!active]);
    }
    finish();
}
