/* MariaDB as a program uses it. */
#include <mysqld_error.h>

#include "moments.h"
#include "servers.h"

static void start_both(void)
{
    mariadb_start("");
    node_start_for_databases("");
}

static const char *session_in(const char *state)
{
    const char *query =
        text("SELECT id FROM information_schema.processlist WHERE state LIKE '%s'", state);
    const char *id;
    WAIT_UNTIL(*(id = ask_mariadb(query)) != '\0');
    return id;
}

TEST(work_commits_or_backs_out_and_only_with_the_unit)
{
    start_both();
    MYSQL *connection = lent_mariadb("MY");
    const char *session = my(connection, "SELECT CONNECTION_ID()");
    insert_in_mariadb("MY", 1);
    assert_ok(syncpt_commit());
    assert_int_equal(forced_writes(), 0);

    insert_in_mariadb("MY", 2);
    assert_int_not_equal(mysql_query(connection, "COMMIT"), 0);
    assert_int_not_equal(mysql_query(connection, "CREATE TABLE u (k int)"), 0);
    assert_ok(syncpt_backout(NULL));

    insert_in_mariadb("MY", 3);
    insert_in_mariadb("MY2", 4);
    assert_string_equal(my(lent_mariadb("MY"), "SELECT CONNECTION_ID()"), session);
    assert_ok(syncpt_commit());
    assert_int_equal(forced_writes(), 1);

    /* A handle that was kept too long commits nothing, then or with the next unit. */
    my(connection, "INSERT INTO t (k) VALUES (5)");
    insert_in_mariadb("MY", 6);
    assert_ok(syncpt_commit());

    insert_in_mariadb("MY", 7);
    assert_int_equal(mysql_query(lent_mariadb("MY"), "SELECT 1"), 0);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_string_equal(keys_in_mariadb(), "1,3,4,6");
    await_all_finished();

    ask_mariadb("CREATE TABLE loose (k int) ENGINE = MyISAM");
    my(lent_mariadb("MY"), "INSERT INTO loose VALUES (1)");
    assert_status(syncpt_backout(NULL), SYNCPT_BACKED_OUT_MIXED);
}

TEST(the_time_limit_frees_the_locks_of_a_session_that_waits)
{
    start_both();
    MYSQL *blocker = mariadb_session();
    my(blocker, "BEGIN");
    my(blocker, "INSERT INTO t (k) VALUES (1)");
    insert_in_mariadb("MY", 2);
    MYSQL *connection = lent_mariadb("MY");
    my(connection, "SET innodb_lock_wait_timeout = 10000");
    const char *statement = "INSERT INTO t (k) VALUES (1)";
    assert_int_equal(mysql_send_query(connection, statement, strlen(statement)), 0);
    session_in("Update");
    assert_ok(syncpt_set_time_limit(1));
    ask_mariadb("INSERT INTO t VALUES (2, 7)");
    assert_int_not_equal(mysql_read_query_result(connection), 0);
    assert_int_not_equal(mysql_query(connection, "INSERT INTO t (k) VALUES (3)"), 0);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    mysql_close(blocker);
    assert_string_equal(keys_in_mariadb(), "2");
}

TEST(an_old_server_is_refused)
{
    mariadb_start("--version=10.5.1-MariaDB");
    node_start_for_databases("");
    assert_status(syncpt_mariadb_connection("MY", &(MYSQL *){0}), SYNCPT_TRY_AGAIN);
    assert_contains(syncpt_error(), "must be MariaDB 10.5.2 or later");
    WAIT_UNTIL(strstr(resource_text("MY", "problem"), "10.5.2") != NULL);
}

TEST(a_deadlocks_victim_backs_out_and_its_connection_goes_on)
{
    start_both();
    MYSQL *connection = lent_mariadb("MY");
    const char *session = my(connection, "SELECT CONNECTION_ID()");
    for (int is_in_two = 0; is_in_two < 2; is_in_two++) {
        /* The transaction with fewer changes is the victim. */
        MYSQL *rival = mariadb_session();
        my(rival, "BEGIN");
        my(rival, "INSERT INTO t (k) SELECT seq FROM seq_100_to_200");
        insert_in_mariadb("MY", 1);
        const char *statement = "INSERT INTO t (k) VALUES (1)";
        assert_int_equal(mysql_send_query(rival, statement, strlen(statement)), 0);
        mysql_query(connection, "INSERT INTO t (k) VALUES (100)");
        assert_int_equal(mysql_errno(connection), ER_LOCK_DEADLOCK);
        assert_int_equal(mysql_read_query_result(rival), 0);
        my(rival, "ROLLBACK");
        mysql_close(rival);
        if (is_in_two)
            insert_in_mariadb("MY2", 2);
        assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    }
    insert_in_mariadb("MY", 3);
    assert_string_equal(my(lent_mariadb("MY"), "SELECT CONNECTION_ID()"), session);
    assert_ok(syncpt_commit());
    assert_string_equal(keys_in_mariadb(), "3");
    await_all_finished();
}

static void commit_alone(const char *unused)
{
    (void)unused;
    insert_in_mariadb("MY", 1);
    raise_flag("inserted");
    await_flag("blocked");
    exit(syncpt_commit());
}

TEST(a_broken_one_phase_commit_is_unknown)
{
    start_both();
    pid_t program = spawn(commit_alone, NULL);
    await_flag("inserted");
    MYSQL *blocker = mariadb_session();
    my(blocker, "FLUSH TABLES WITH READ LOCK");
    raise_flag("blocked");
    session_in("Waiting for %lock");
    mariadb_kill();
    mysql_close(blocker);
    assert_status(wait_for(program), SYNCPT_OUTCOME_UNKNOWN);
}

static void write_and_read(const char *unused)
{
    (void)unused;
    insert_in_mariadb("MY", 1);
    my(lent_mariadb("MY2"), "SELECT count(*) FROM t");
    syncpt_commit();
}

TEST(the_decision_stays_while_the_preparing_session_lives)
{
    start_both();
    pid_t program = stop_after_decision(write_and_read, NULL);
    node_kill();
    node_start();
    await_scans("MY", 2);
    assert_string_equal(row_text(show("units"), 0, "state"), "committed");
    assert_int_equal(prepared_in_mariadb(), 2);
    assert_string_equal(row_text(show("branches"), 0, "state"), "committing");
    assert_contains(row_text(show("branches"), 0, "problem"), "has not ended yet");

    /* The branch that only read now answers XA_RBROLLBACK. */
    kill_and_wait(program);
    await_scans("MY", 1);
    await_scans("MY2", 1);
    await_all_finished();
    assert_string_equal(keys_in_mariadb(), "1");
    assert_null(strstr(read_file("node.log"), "warning"));
}

TEST(a_password_may_hold_any_character)
{
    mariadb_start("");
    ask_mariadb("GRANT ALL ON shop.* TO clerk@localhost IDENTIFIED BY 'a b;\"c''d'");
    node_start_for_databases("RESOURCE NAME(CLERK) TYPE(MARIADB) OPEN('socket=mariadb/socket; "
                             "USER=clerk; password=\"a b;\"\"c''d\"; database=shop')");
    assert_string_equal(my(lent_mariadb("CLERK"), "SELECT CURRENT_USER()"), "clerk@localhost");
    assert_ok(syncpt_commit());
}
