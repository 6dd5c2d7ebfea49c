/* PostgreSQL as a program uses it. */
#include "moments.h"
#include "servers.h"

static void start_both(void)
{
    postgres_start("");
    node_start_for_databases("");
}

/* Each of these is tried in one phase, and then in two. */
#define FOR_BOTH_PROTOCOLS(is_in_two) for (int is_in_two = 0; is_in_two < 2; is_in_two++)

static int commit_in(bool two_phases)
{
    if (two_phases)
        join_to_act_before_decision(NULL);
    return syncpt_commit();
}

TEST(work_commits_or_backs_out_on_a_pooled_connection)
{
    start_both();
    PGconn *first = lent_postgres("pg");
    const char *backend = pg(first, "SELECT pg_backend_pid()");
    insert_in_postgres("PG", 1);
    assert_ptr_equal(lent_postgres("PG"), first);
    assert_ok(syncpt_commit());
    assert_int_equal(forced_writes(), 0);

    pg(lent_postgres("PG"), "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
    insert_in_postgres("PG", 2);
    assert_ok(syncpt_backout(NULL));

    assert_string_equal(pg(lent_postgres("PG"), "SELECT count(*) FROM t"), "1");
    assert_string_equal(pg(lent_postgres("PG2"), "SELECT count(*) FROM t"), "1");
    assert_ok(syncpt_commit());
    assert_int_equal(forced_writes(), 0);

    insert_in_postgres("PG", 3);
    assert_string_equal(pg(lent_postgres("PG"), "SELECT pg_backend_pid()"), backend);
    assert_ok(commit_in(true));
    assert_int_equal(forced_writes(), 1);
    assert_true(pg_fails(first, "INSERT INTO t VALUES (4)"));
    assert_string_equal(keys_in_postgres(), "1,3");
    await_all_finished();
}

TEST(a_wrong_request_is_refused_and_the_unit_goes_on)
{
    postgres_start("");
    node_start_for_databases("RESOURCE NAME(AWAY) TYPE(POSTGRESQL) OPEN('host=/nonexistent')");
    insert_in_postgres("PG", 1);
    PGconn *connection;
    assert_status(syncpt_postgres_connection("NOSUCH", &connection), SYNCPT_NOT_FOUND);
    assert_contains(syncpt_error(), "NAME(NOSUCH)");
    assert_null(connection);
    assert_status(syncpt_postgres_connection("SEVENTEEN_LETTERS", &connection), SYNCPT_INVALID);
    assert_status(syncpt_postgres_connection(NULL, &connection), SYNCPT_INVALID);
    assert_status(syncpt_postgres_connection("PG", NULL), SYNCPT_INVALID);
    assert_status(syncpt_mariadb_connection("PG", &(MYSQL *){0}), SYNCPT_INVALID);
    assert_contains(syncpt_error(), "TYPE(POSTGRESQL)");
    assert_status(syncpt_postgres_connection("AWAY", &connection), SYNCPT_TRY_AGAIN);
    assert_contains(syncpt_error(), "/nonexistent");
    assert_ok(syncpt_commit());
    assert_string_equal(keys_in_postgres(), "1");
    WAIT_UNTIL(strcmp(resource_text("AWAY", "state"), "down") == 0);
    WAIT_UNTIL(strcmp(resource_text("PG", "state"), "up") == 0);

    /* The pooled connection dies with the server. */
    postgres_kill();
    postgres_start("");
    insert_in_postgres("PG", 2);
    assert_ok(syncpt_commit());
}

static syncpt_id context;

static void go_on_in_the_context(void)
{
    assert_ok(syncpt_context_switch(&context));
    assert_string_equal(pg(lent_postgres("PG"), "SELECT count(*) FROM t"), "1");
    insert_in_postgres("PG", 2);
    assert_ok(syncpt_context_end(&context, SYNCPT_END_COMMITTING));
}

TEST(a_connection_moves_with_its_private_context)
{
    start_both();
    syncpt_manager *owner;
    assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    insert_in_postgres("PG", 1);
    assert_ok(syncpt_context_switch(NULL));
    assert_string_equal(pg(lent_postgres("PG"), "SELECT count(*) FROM t"), "0");
    on_another_thread(go_on_in_the_context);
    assert_ok(syncpt_backout(NULL));
    assert_string_equal(keys_in_postgres(), "1,2");
}

TEST(the_time_limit_frees_locks_while_the_program_sleeps_or_waits)
{
    start_both();
    insert_in_postgres("PG", 1);
    PGconn *connection = lent_postgres("PG");
    assert_ok(syncpt_set_time_limit(1));
    ask_postgres("INSERT INTO t VALUES (1, 7)");
    assert_true(pg_fails(connection, "INSERT INTO t VALUES (2)"));
    assert_status(syncpt_postgres_connection("PG", &connection), SYNCPT_MUST_BACK_OUT);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);

    assert_ok(syncpt_set_time_limit(SYNCPT_NO_TIME_LIMIT));
    PGconn *blocker = postgres_session();
    pg(blocker, "BEGIN; UPDATE t SET v = 8");
    insert_in_postgres("PG", 3);
    connection = lent_postgres("PG");
    pg(connection, "SET client_connection_check_interval = 0");
    assert_true(PQsendQuery(connection, "UPDATE t SET v = 9"));
    WAIT_UNTIL(*ask_postgres("SELECT pid FROM pg_locks WHERE NOT granted") != '\0');
    assert_ok(syncpt_set_time_limit(1));
    ask_postgres("INSERT INTO t VALUES (3, 7)");
    assert_ok(syncpt_backout(NULL));
    PQfinish(blocker);
    assert_string_equal(ask_postgres("SELECT sum(v) FROM t"), "14");
}

TEST(a_change_of_role_is_allowed_and_a_standby_is_not)
{
    postgres_start("");
    ask_postgres("CREATE ROLE tenant; CREATE USER clerk IN ROLE tenant; GRANT ALL ON t TO tenant");
    node_start_with(
        text("RESOURCE NAME(PG) TYPE(POSTGRESQL) OPEN('%s user=clerk')", postgres_open()), NULL);
    pg(lent_postgres("PG"), "SET LOCAL ROLE tenant");
    insert_in_postgres("PG", 1);
    assert_ok(commit_in(true));
    assert_string_equal(keys_in_postgres(), "1");

    postgres_kill();
    write_file("postgres/standby.signal", "");
    postgres_start("");
    assert_status(syncpt_postgres_connection("PG", &(PGconn *){0}), SYNCPT_TRY_AGAIN);
    assert_contains(syncpt_error(), "the server is a standby");
}

static void insert_and_fork(const char *unused)
{
    (void)unused;
    insert_in_postgres("PG", 1);
    if (fork() == 0)
        raise_flag("forked");
    wait_to_be_killed();
}

TEST(a_child_does_not_keep_its_dead_parents_locks)
{
    start_both();
    pid_t parent = spawn(insert_and_fork, NULL);
    await_flag("forked");
    kill_and_wait(parent);
    ask_postgres("INSERT INTO t VALUES (1, 7)");
    assert_string_equal(ask_postgres("SELECT v FROM t"), "7");
}

TEST(a_program_that_ends_the_transaction_gets_no_false_commit)
{
    start_both();
    FOR_BOTH_PROTOCOLS(is_in_two)
    {
        insert_in_postgres("PG", 1);
        pg(lent_postgres("PG"), "ROLLBACK");
        assert_true(pg_fails(lent_postgres("PG"), "INSERT INTO t VALUES (2)"));
        pg(lent_postgres("PG"), "BEGIN READ WRITE; INSERT INTO t VALUES (3)");
        assert_status(commit_in(is_in_two), SYNCPT_BACKED_OUT);
        assert_contains(syncpt_error(), "the program ended the transaction itself");

        insert_in_postgres("PG", 10 + is_in_two);
        pg(lent_postgres("PG"), "COMMIT");
        assert_status(commit_in(is_in_two), SYNCPT_BACKED_OUT_MIXED);

        assert_true(PQsendQuery(lent_postgres("PG"), "INSERT INTO t VALUES (4)"));
        assert_status(commit_in(is_in_two), SYNCPT_BACKED_OUT);
        assert_contains(syncpt_error(), "has not read the results");
    }
    assert_string_equal(keys_in_postgres(), "10,11");
    assert_int_equal(show_count("units"), 2);
    assert_string_equal(row_text(show("units"), 0, "state"), "backed out, mixed");
}

TEST(a_failed_statement_that_is_ignored_backs_everything_out)
{
    start_both();
    FOR_BOTH_PROTOCOLS(is_in_two)
    {
        if (is_in_two)
            insert_in_postgres("PG2", 2);
        insert_in_postgres("PG", 1);
        assert_true(pg_fails(lent_postgres("PG"), "SELECT 1 / 0"));
        assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
        assert_contains(syncpt_error(), "a statement failed");
    }
    assert_string_equal(keys_in_postgres(), "");
    assert_int_equal(prepared_in_postgres(), 0);
}

TEST(a_deferred_constraint_is_a_plain_backout)
{
    start_both();
    ask_postgres("ALTER TABLE t ADD CONSTRAINT one_each UNIQUE (v) INITIALLY DEFERRED");
    const char *backend = pg(lent_postgres("PG"), "SELECT pg_backend_pid()");
    FOR_BOTH_PROTOCOLS(is_in_two)
    {
        pg(lent_postgres("PG"), "INSERT INTO t VALUES (1, 5), (2, 5)");
        assert_status(commit_in(is_in_two), SYNCPT_BACKED_OUT);
        assert_contains(syncpt_error(), "violates unique constraint \"one_each\"");
    }
    assert_string_equal(pg(lent_postgres("PG"), "SELECT pg_backend_pid()"), backend);
    insert_in_postgres("PG", 3);
    assert_ok(commit_in(true));
    assert_string_equal(keys_in_postgres(), "3");
    await_all_finished();
    assert_null(strstr(read_file("node.log"), "warning"));
}

TEST(a_lack_of_prepared_transactions_names_the_setting)
{
    for (int allowed = 0; allowed < 2; allowed++) {
        postgres_start(text("-c max_prepared_transactions=%d", allowed));
        if (allowed == 0)
            node_start_for_databases("");
        insert_in_postgres("PG", 1);
        insert_in_postgres("PG2", 2);
        assert_status(commit_in(true), SYNCPT_BACKED_OUT);
        assert_contains(syncpt_error(), "max_prepared_transactions");
        insert_in_postgres("PG", 3);
        assert_ok(syncpt_backout(NULL));
        insert_in_postgres("PG", 10 + allowed);
        assert_ok(syncpt_commit());
        assert_string_equal(keys_in_postgres(), allowed ? "10,11" : "10");
        assert_int_equal(prepared_in_postgres(), 0);
        postgres_kill();
    }
}

static const char *doomed_backend;

static void terminate_backend(void)
{
    assert_string_equal(
        ask_postgres(text("SELECT pg_terminate_backend(%s, 60000)", doomed_backend)), "t");
}

TEST(a_terminated_backend_commits_over_another)
{
    start_both();
    insert_in_postgres("PG", 1);
    doomed_backend = pg(lent_postgres("PG"), "SELECT pg_backend_pid()");
    join_to_act_before_decision(terminate_backend);
    assert_ok(syncpt_commit());
    assert_string_equal(keys_in_postgres(), "1");
    assert_string_not_equal(pg(lent_postgres("PG"), "SELECT pg_backend_pid()"), doomed_backend);
    assert_ok(syncpt_commit());
    await_all_finished();
}

static void commit_alone(const char *key)
{
    insert_in_postgres("PG", atoi(key));
    exit(syncpt_commit());
}

static pid_t terminate_commit_in(const char *wait_event, const char *key)
{
    pid_t program = spawn(commit_alone, key);
    const char *query =
        text("SELECT pid FROM pg_stat_activity WHERE wait_event = '%s'", wait_event);
    WAIT_UNTIL(*(doomed_backend = ask_postgres(query)) != '\0');
    terminate_backend();
    return program;
}

TEST(a_broken_one_phase_commit_tells_the_truth)
{
    start_both();
    close_postgres_gate();
    assert_status(wait_for(terminate_commit_in("advisory", "100")), SYNCPT_BACKED_OUT);

    /* With a standby that never answers, a commit is durable and then waits. So does the inquiry.
     */
    ask_postgres("ALTER SYSTEM SET synchronous_standby_names = absent");
    postgres_kill();
    postgres_start("");
    pid_t program = terminate_commit_in("SyncRep", "1");
    WAIT_UNTIL(*ask_postgres("SELECT pid FROM pg_stat_activity "
                             "WHERE wait_event = 'SyncRep' AND query LIKE '%emit_message%'") !=
               '\0');
    ask_postgres("ALTER SYSTEM RESET synchronous_standby_names");
    ask_postgres("SELECT pg_reload_conf()");
    assert_ok(wait_for(program));
    assert_string_equal(keys_in_postgres(), "1");
}

TEST(no_password_is_ever_shown)
{
    postgres_start("");
    node_start_for_databases(
        "RESOURCE NAME(A) TYPE(POSTGRESQL) OPEN('host=/nonexistent password=hunter2')\n"
        "RESOURCE NAME(B) TYPE(POSTGRESQL) OPEN('password=my hunter2')\n"
        "RESOURCE NAME(C) TYPE(POSTGRESQL) OPEN('postgresql://me:hunter2/x@%2Fnonexistent/db')\n"
        "RESOURCE NAME(D) TYPE(MARIADB) OPEN('socket=/nonexistent password=my hunter2')\n"
        "RESOURCE NAME(E) TYPE(XA) LIBRARY(/nonexistent) SWITCH(s) OPEN('P=me/hunter2')");
    for (const char *name = "ABCDE"; *name != '\0'; name++) {
        WAIT_UNTIL(strcmp(resource_text(text("%c", *name), "state"), "down") == 0);
        assert_int_not_equal(syncpt_postgres_connection(text("%c", *name), &(PGconn *){0}), 0);
        assert_null(strstr(syncpt_error(), "hunter2"));
    }
    assert_contains(resource_text("D", "problem"), "setting 3 of its OPEN is wrong");
    const char *shown = run("syncpt show resources; syncpt show branches; cat node.log; "
                            "syncpt check node/syncpt.conf; ps -o args --ppid $(pgrep -g 0 -xf "
                            "'syncpt node')")
                            .out;
    assert_contains(shown, "RESOURCE NAME(A) TYPE(POSTGRESQL) OPEN(...)");
    assert_contains(shown, "user=shop dbname=shop");
    assert_contains(shown, "syncpt resolver A");
    assert_null(strstr(shown, "hunter2"));
}
