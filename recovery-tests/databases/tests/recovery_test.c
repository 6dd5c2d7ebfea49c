/* The node finishes what programs leave in real databases, and leaves alone what it must. */
#include "moments.h"
#include "servers.h"

static void start_all(void)
{
    postgres_start("");
    mariadb_start("");
    node_start_for_databases("");
}

/* Inserts the key in both servers, and ends with the outcome. */
static void write_both(const char *key)
{
    insert_in_postgres("PG", atoi(key));
    insert_in_mariadb("MY", atoi(key));
    exit(syncpt_commit());
}

/* The first branch may have to wait at the gate. */
static void write_twice_in_postgres(const char *key)
{
    pg(lent_postgres("PG"), "SET client_connection_check_interval = 0");
    insert_in_postgres("PG", atoi(key));
    insert_in_postgres("PG2", 1);
    exit(syncpt_commit());
}

static void assert_both_have(const char *keys)
{
    await_all_finished();
    assert_string_equal(keys_in_postgres(), keys);
    assert_string_equal(keys_in_mariadb(), keys);
}

TEST(the_node_finishes_what_a_dead_program_left)
{
    start_all();
    kill_and_wait(stop_after_decision(write_both, "1"));
    kill_and_wait(stop_before_decision(write_both, "2"));
    assert_both_have("1");

    /* The same when everything has died. */
    pid_t decided = stop_after_decision(write_both, "3");
    pid_t undecided = stop_before_decision(write_both, "4");
    node_kill();
    kill_and_wait(decided);
    kill_and_wait(undecided);
    postgres_kill();
    mariadb_kill();
    postgres_start("");
    mariadb_start("");
    assert_int_equal(prepared_in_postgres() + prepared_in_mariadb(), 4);
    node_start();
    assert_both_have("1,3");
}

TEST(a_prepared_branch_is_left_alone_while_another_hangs)
{
    postgres_start("");
    close_postgres_gate();
    node_start_for_databases("");
    pid_t program = spawn(write_twice_in_postgres, "100");
    /* The second is prepared while the first still waits, so they do not go in turn. */
    WAIT_UNTIL(is_anybody_at_postgres_gate() && prepared_in_postgres() == 1);
    await_scans("PG2", 3);
    assert_string_equal(row_text(show("branches"), 0, "state"), "in use");
    open_postgres_gate();
    assert_ok(wait_for(program));
    assert_string_equal(keys_in_postgres(), "1,100");
    await_all_finished();
}

static void await_rollback_of_late_prepare(void)
{
    assert_true(is_anybody_at_postgres_gate());
    open_postgres_gate();
    WAIT_UNTIL(strstr(read_file("node.log"), "PG has rolled back its branch") != NULL);
    await_all_finished();
    ask_postgres("INSERT INTO t VALUES (100, 7)");
    assert_string_equal(keys_in_postgres(), "100");
}

TEST(a_prepare_that_lands_after_the_restarts_scan_is_rolled_back)
{
    postgres_start("");
    close_postgres_gate();
    node_start_for_databases("");
    pid_t program = spawn(write_twice_in_postgres, "100");
    WAIT_UNTIL(is_anybody_at_postgres_gate());
    node_kill();
    kill_and_wait(program);
    node_start();
    WAIT_UNTIL(resource_number("PG", "scans") > 0);
    await_rollback_of_late_prepare();
}

TEST(a_prepare_that_lands_after_its_rollback_is_rolled_back)
{
    postgres_start("");
    close_postgres_gate();
    /* This user cannot end the session that hangs. */
    ask_postgres("CREATE USER clerk; GRANT ALL ON t TO clerk;"
                 "REVOKE EXECUTE ON FUNCTION pg_terminate_backend FROM PUBLIC");
    node_start_with(
        text("NODE TIME_LIMIT(3) RESOURCE NAME(PG) TYPE(POSTGRESQL) OPEN('%s user=clerk')",
             postgres_open()),
        NULL);
    pg(lent_postgres("PG"), "SET client_connection_check_interval = 0");
    insert_in_postgres("PG", 100);
    join_to_act_before_decision(NULL);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT_PENDING);
    assert_contains(read_file("postgres.log"), ":syncpt:PG\" does not exist");
    await_rollback_of_late_prepare();
}

TEST(a_database_that_stops_is_caught_up_with_no_more_work)
{
    start_all();
    insert_in_postgres("PG", 1);
    insert_in_mariadb("MY", 1);
    join_to_act_before_decision(postgres_kill);
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
    assert_string_equal(keys_in_mariadb(), "1");
    WAIT_UNTIL(strcmp(resource_text("PG", "state"), "down") == 0);

    /* The program's return to a new node must not count as having finished it. */
    node_kill();
    node_start();
    insert_in_mariadb("MY", 2);
    join_to_act_before_decision(mariadb_kill);
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
    assert_int_equal(show_count("units"), 2);
    postgres_start("");
    mariadb_start("");
    await_all_finished();
    assert_string_equal(keys_in_postgres(), "1");
    assert_string_equal(keys_in_mariadb(), "1,2");
}

TEST(another_journals_branches_are_listed_and_left_alone)
{
    start_all();
    pid_t decided = stop_after_decision(write_both, "1");
    pid_t undecided = stop_before_decision(write_both, "2");
    node_kill();
    kill_and_wait(decided);
    kill_and_wait(undecided);
    assert_int_equal(rename("node", "first"), 0);
    node_start_for_databases("");
    assert_ok(wait_for(spawn(write_both, "3")));
    await_scans("PG", 2);
    await_scans("MY", 2);
    const json_t *rows = show("branches");
    assert_int_equal(json_array_size(rows), 4);
    for (size_t i = 0; i < 4; i++)
        assert_string_equal(row_text(rows, i, "state"), "another journal's");
    assert_int_equal(prepared_in_postgres() + prepared_in_mariadb(), 4);

    node_stop();
    assert_int_equal(run("rm -r node && mv first node").status, 0);
    node_start();
    assert_both_have("1,3");
}

static void prepare_in_mariadb(const char *xid, int key)
{
    MYSQL *session = mariadb_session();
    my(session, text("XA START %s", xid));
    my(session, text("INSERT INTO t (k) VALUES (%d)", key));
    my(session, text("XA END %s", xid));
    my(session, text("XA PREPARE %s", xid));
    mysql_close(session);
}

static void write_longest_names(const char *unused)
{
    (void)unused;
    insert_in_postgres("POSTGRES_SIXTEEN", 1);
    insert_in_mariadb("MARIADB__SIXTEEN", 1);
    syncpt_commit();
}

TEST(xids_come_back_byte_for_byte)
{
    postgres_start("");
    mariadb_start("");
    /* Identifiers with NUL, quote and 0xFF bytes: in our form, and raw in somebody else's XIDs. */
    const char *awkward = "0027ff220027ff220027ff220027ff5c";
    prepare_in_mariadb(text("'%s%s', ':syncpt:MARIADB__SIXTEEN', 0x53594E43", awkward, awkward), 2);
    prepare_in_mariadb(
        text("X'%s%s%s%s', X'27ff00', 0x53594E43", awkward, awkward, awkward, awkward), 3);
    ask_postgres("BEGIN; INSERT INTO t VALUES (3); PREPARE TRANSACTION 'it''s \xC3\xBF'");
    node_start_with(text("RESOURCE NAME(POSTGRES_SIXTEEN) TYPE(POSTGRESQL) OPEN('%s')\n"
                         "RESOURCE NAME(MARIADB__SIXTEEN) TYPE(MARIADB) OPEN('%s')",
                         postgres_open(), mariadb_open()),
                    NULL);
    pid_t program = stop_after_decision(write_longest_names, NULL);
    /* So no host's name is in it, and a change of that changes nothing. */
    const char *journal =
        run("syncpt show journal --json | grep -oE '[-0-9a-f]{36}' | tr -d '\\n-'").out;
    assert_string_equal(
        ask_postgres("SELECT gid FROM pg_prepared_xacts WHERE gid LIKE '%SIXTEEN'"),
        text("%s%s:syncpt:POSTGRES_SIXTEEN", journal, row_text(show("units"), 0, "unit")));
    kill_and_wait(program);
    WAIT_UNTIL(show_count("units") == 0);
    assert_string_equal(keys_in_postgres(), "1");
    assert_string_equal(keys_in_mariadb(), "1");
    assert_int_equal(prepared_in_postgres() + prepared_in_mariadb(), 3);
    assert_int_equal(resource_number("POSTGRES_SIXTEEN", "other_branch_count"), 1);
    assert_int_equal(resource_number("MARIADB__SIXTEEN", "other_branch_count"), 1);
    assert_int_equal(show_count("branches"), 1);
    assert_string_equal(row_text(show("branches"), 0, "unit"), awkward);
}

static int write_for_client(syncpt_request *request, void *unused)
{
    (void)unused;
    insert_in_postgres("PG", atoi(request->data));
    insert_in_mariadb("MY", atoi(request->data));
    return SYNCPT_OK;
}

static void serve(const char *unused)
{
    (void)unused;
    assert_ok(syncpt_serve(&(syncpt_server){
        .tp_name = "WRITER", .model = SYNCPT_DIRECTED, .on_request = write_for_client}));
}

static void write_here_twice_and_in_server(const char *unused)
{
    (void)unused;
    syncpt_conversation server;
    assert_ok(syncpt_allocate(&(syncpt_destination){.tp_name = "WRITER"}, &server));
    assert_ok(syncpt_call(server, syncpt_text("3"), NULL));
    insert_in_postgres("PG2", 2);
    insert_in_mariadb("MY2", 2);
    write_both("1");
}

static size_t count_in_log(const char *part)
{
    return atol(run("grep -c '%s' node.log", part).out);
}

TEST(branches_on_one_server_are_each_resolved_once)
{
    start_all();
    pid_t server = spawn_with("SYNCPT_CRASH_AT=commit.after_outcome:1:stop", serve, NULL);
    await_queue("WRITER");
    pid_t client = stop_after_decision(write_here_twice_and_in_server, NULL);
    wait_until_stopped(server);
    assert_int_equal(prepared_in_postgres(), 3);
    assert_int_equal(prepared_in_mariadb(), 3);
    kill_and_wait(client);
    kill_and_wait(server);
    assert_both_have("1,2,3");
    assert_int_equal(count_in_log("has committed its branch"), 6);
}

static void roll_back_by_hand(void)
{
    ask_postgres(text("ROLLBACK PREPARED '%s'", ask_postgres("SELECT gid FROM pg_prepared_xacts")));
}

TEST(a_branch_rolled_back_by_hand_is_reported)
{
    start_all();
    pid_t program = stop_after_decision(write_both, "1");
    node_kill();
    kill_and_wait(program);
    mariadb_kill();
    roll_back_by_hand();
    node_start();
    WAIT_UNTIL(strcmp(row_text(show("units"), 0, "state"), "committed, mixed") == 0);
    assert_contains(row_text(show("units"), 0, "mixed_by"), "DB.PG.");
    assert_ok(wait_for(spawn(write_twice_in_postgres, "2")));

    insert_in_postgres("PG", 3);
    join_to_act_before_decision(roll_back_by_hand);
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_MIXED);
    mariadb_start("");
    WAIT_UNTIL(strcmp(keys_in_mariadb(), "1") == 0);
    WAIT_UNTIL(show_count("units") == 2);
}

TEST(a_resource_that_names_another_database_keeps_its_decisions)
{
    postgres_start("");
    node_start_for_databases("");
    pid_t program = stop_after_decision(write_twice_in_postgres, "2");
    node_kill();
    kill_and_wait(program);
    node_start_with(
        text("RESOURCE NAME(PG) TYPE(POSTGRESQL) OPEN('%s dbname=postgres')", postgres_open()),
        NULL);
    await_scans("PG", 1);
    assert_int_equal(
        json_array_size(json_object_get(json_array_get(show("units"), 0), "waiting_for")), 2);
    node_stop();
    node_start_for_databases("");
    await_all_finished();
    assert_string_equal(keys_in_postgres(), "1,2");
}

TEST(a_database_that_hangs_stalls_nothing_else)
{
    start_all();
    WAIT_UNTIL(strcmp(resource_text("MY", "state"), "up") == 0);
    pid_t program = stop_after_decision(write_both, "1");
    pid_t mariadb = atoi(read_file(ask_mariadb("SELECT @@pid_file")));
    assert_int_equal(kill(mariadb, SIGSTOP), 0);
    kill_and_wait(program);
    WAIT_UNTIL(strcmp(keys_in_postgres(), "1") == 0);
    insert_in_postgres("PG", 2);
    join_to_act_before_decision(NULL);
    assert_ok(syncpt_commit());
    assert_int_equal(kill(mariadb, SIGCONT), 0);
    await_all_finished();
    assert_string_equal(keys_in_mariadb(), "1");
}
