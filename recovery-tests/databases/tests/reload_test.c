/* RESOURCE statements that `syncpt reload` adds, changes and removes. */
#include "moments.h"
#include "servers.h"

static const char *resource(const char *name, const char *more)
{
    return text("RESOURCE NAME(%s) TYPE(POSTGRESQL) OPEN('%s %s')\n", name, postgres_open(), more);
}

static void reload_with(const char *configuration)
{
    write_file("node/syncpt.conf", configuration);
    assert_ok(run("syncpt reload").status);
}

static bool next_unit_has_name(const char *wanted)
{
    bool has_it = strcmp(pg(lent_postgres("PG"), "SHOW application_name"), wanted) == 0;
    assert_ok(syncpt_commit());
    return has_it;
}

static bool has_session(const char *name)
{
    return *ask_postgres(
        text("SELECT pid FROM pg_stat_activity WHERE application_name = '%s'", name));
}

TEST(a_running_program_and_the_resolver_follow_a_changed_resource)
{
    postgres_start("");
    pid_t node = node_start_with("", NULL);
    assert_status(syncpt_postgres_connection("PG", &(PGconn *){0}), SYNCPT_NOT_FOUND);
    reload_with(resource("PG", "application_name=first"));
    WAIT_UNTIL(has_session("first"));
    insert_in_postgres("PG", 1);
    join_to_act_before_decision(NULL);

    reload_with(resource("PG", "application_name=second"));
    WAIT_UNTIL(has_session("second"));
    insert_in_postgres("PG", 2);
    assert_ok(syncpt_commit());
    assert_string_equal(keys_in_postgres(), "1,2");
    WAIT_UNTIL(next_unit_has_name("second"));
    /* The first resolver has ended, and has been reaped. */
    WAIT_UNTIL(atoi(run("pgrep -c -P %d", node).out) == 1);

    reload_with("");
    WAIT_UNTIL(syncpt_postgres_connection("PG", &(PGconn *){0}) == SYNCPT_NOT_FOUND);
    syncpt_backout(NULL);
    reload_with(resource("PG", "application_name=second"));
    assert_true(next_unit_has_name("second"));
}

static void write_a_key(const char *key)
{
    insert_in_postgres("PG", atoi(key));
    join_to_act_before_decision(NULL);
    syncpt_commit();
}

TEST(a_removed_resource_is_watched_until_its_branches_are_finished)
{
    postgres_start("");
    node_start_with(text("%s%s", resource("PG", ""), resource("IDLE", "")), NULL);
    pid_t decided = stop_after_decision(write_a_key, "1");
    pid_t undecided = stop_before_decision(write_a_key, "2");
    reload_with("");
    WAIT_UNTIL(show_count("resources") == 1);
    assert_string_equal(resource_text("PG", "state"), "removed");
    kill_and_wait(decided);
    kill_and_wait(undecided);
    WAIT_UNTIL(show_count("resources") == 0);
    assert_int_equal(prepared_in_postgres(), 0);
    assert_string_equal(keys_in_postgres(), "1");
}
