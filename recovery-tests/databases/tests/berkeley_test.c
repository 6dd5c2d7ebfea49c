/* A real XA switch: Berkeley DB's. */
#include <db.h>
#include <syncpt/xa.h>
#include <sys/stat.h>

#include "moments.h"

static DB *table;

static void start_node(void)
{
    assert_int_equal(mkdir("berkeley", 0700), 0);
    /* A drain would wait out its limit for a program that a case holds in mid-commit. */
    node_start_with("NODE DRAIN(0)\n"
                    "RESOURCE NAME(BDB) TYPE(XA) LIBRARY('" BERKELEY_DB "') SWITCH(db_xa_switch) "
                    "OPEN(berkeley)",
                    NULL);
    WAIT_UNTIL(strcmp(resource_text("BDB", "state"), "up") == 0);
}

static void close_table(void)
{
    table->close(table, 0);
}

static void open_table(void)
{
    assert_ok(syncpt_xa_open("BDB"));
    assert_int_equal(db_create(&table, NULL, DB_XA_CREATE), 0);
    assert_int_equal(table->open(table, NULL, "table", NULL, DB_BTREE,
                                 DB_CREATE | DB_AUTO_COMMIT | DB_THREAD, 0600),
                     0);
    atexit(close_table);
}

static void put(const char *key)
{
    DBT both = {.data = (void *)key, .size = strlen(key)};
    assert_ok(syncpt_xa_join("BDB"));
    assert_int_equal(table->put(table, NULL, &both, &both, 0), 0);
}

static bool has(const char *key)
{
    char room[16];
    assert_ok(syncpt_xa_join("BDB"));
    int error = table->get(table, NULL, &(DBT){.data = (void *)key, .size = strlen(key)},
                           &(DBT){.data = room, .ulen = sizeof room, .flags = DB_DBT_USERMEM}, 0);
    assert_true(error == 0 || error == DB_NOTFOUND);
    assert_ok(syncpt_commit());
    return error == 0;
}

TEST(work_commits_in_one_phase_or_two_or_backs_out)
{
    start_node();
    open_table();
    put("alone");
    assert_ok(syncpt_commit());
    put("together");
    join_to_act_before_decision(NULL);
    assert_ok(syncpt_commit());
    put("undone");
    assert_ok(syncpt_backout(NULL));
    assert_true(has("alone") && has("together") && !has("undone"));
}

static void put_in_a_private_context(const char *key)
{
    open_table();
    syncpt_manager *owner;
    syncpt_id context;
    assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    put(key);
    assert_ok(syncpt_context_switch(NULL));
    assert_ok(syncpt_context_end(&context, SYNCPT_END_COMMITTING));
}

static void put_with_another_manager(const char *key)
{
    open_table();
    put(key);
    join_to_act_before_decision(NULL);
    assert_ok(syncpt_commit());
}

/* Opening it after an unclean end would run its recovery, which ends all who have it open. */
TEST(a_program_that_exits_does_not_look_like_a_crash)
{
    start_node();
    open_table();
    assert_int_equal(wait_for(spawn(put_with_another_manager, "first")), 0);
    assert_int_equal(wait_for(spawn(put_in_a_private_context, "second")), 0);
    assert_true(has("first") && has("second"));
}

static void commit_and_die(const char *key)
{
    open_table();
    put(key);
    assert_ok(syncpt_commit());
    raise(SIGKILL);
}

TEST(a_commit_survives_its_recovery)
{
    start_node();
    assert_int_equal(wait_for(spawn(commit_and_die, "kept")), 128 + SIGKILL);
    open_table();
    assert_true(has("kept"));
}

TEST(the_node_finishes_what_dead_programs_left)
{
    start_node();
    assert_int_equal(wait_for(spawn(put_in_a_private_context, "whole")), 0);
    kill_and_wait(stop_after_decision(put_in_a_private_context, "decided"));
    WAIT_UNTIL(strstr(read_file("node.log"), "BDB has committed its branch") != NULL);
    pid_t undecided = stop_before_decision(put_in_a_private_context, "undecided");
    await_scans("BDB", 2);
    assert_string_equal(resource_text("BDB", "state"), "up");
    kill_and_wait(undecided);
    WAIT_UNTIL(strstr(read_file("node.log"), "BDB has rolled back its branch") != NULL);
    open_table();
    assert_true(has("whole") && has("decided") && !has("undecided"));
    WAIT_UNTIL(show_count("units") == 0);
}

/* After its own recovery, Berkeley DB lists a prepared branch and refuses XA's calls on it. */
TEST(a_branch_that_the_switch_cannot_finish_keeps_its_decision)
{
    start_node();
    pid_t program = stop_after_decision(put_in_a_private_context, "decided");
    node_stop();
    kill_and_wait(program);
    node_start();
    await_scans("BDB", 1);
    assert_string_equal(row_text(show("units"), 0, "state"), "committed");
    assert_string_equal(row_text(show("branches"), 0, "state"), "committing");
    assert_contains(row_text(show("branches"), 0, "problem"), "XAER_PROTO");
}
