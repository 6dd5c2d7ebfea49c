/* Backups, with branches in a database and with the journal in one. */
#include "cluster.h"
#include "moments.h"

static void insert(const char *key)
{
    insert_in_postgres("PG", atoi(key));
    exit(syncpt_commit());
}

static void insert_twice(const char *key)
{
    insert_in_postgres("PG2", atoi(key) + 10);
    insert(key);
}

static void assert_only_the_later_unit_is_left(void)
{
    WAIT_UNTIL(show_count("units") == 0);
    await_scans("PG", 2);
    await_scans("PG2", 2);
    assert_string_equal(keys_in_postgres(), "1,11");
    assert_int_equal(prepared_in_postgres(), 2);
    const json_t *rows = show("branches");
    assert_int_equal(json_array_size(rows), 2);
    for (size_t i = 0; i < 2; i++)
        assert_string_equal(row_text(rows, i, "state"), "another journal's");
}

/* Leaves two decided units prepared, of which the backup has the first, and no node. */
static void back_up_between_two_units(void)
{
    pid_t held = stop_after_decision(insert_twice, "1");
    assert_ok(run("syncpt backup copy").status);
    pid_t later = stop_after_decision(insert_twice, "2");
    node_kill();
    kill_and_wait(held);
    kill_and_wait(later);
}

TEST(a_restored_journal_commits_the_branches_that_it_holds_and_lists_the_rest)
{
    postgres_start("");
    node_start_for_databases("");
    back_up_between_two_units();
    /* The branches carry the identity before the last. */
    assert_ok(
        run("syncpt run --dir copy -- syncpt backup again && cp again/journal.mdb node").status);
    node_start();
    assert_only_the_later_unit_is_left();
}

SLOW_TEST(a_journal_in_postgresql_is_copied_and_can_go_back_there)
{
    postgres_start("");
    configure_hosts("UNREPLICATED");
    node_start();
    const char *original = text("%s", row_text(show("journal"), 0, "identity"));
    back_up_between_two_units();
    WAIT_UNTIL(run("syncpt backup while-down").status == 0);
    assert_int_equal(json_array_size(show_in("while-down", "units")), 2);

    assert_ok(run("cp copy/journal.mdb node && mv node/syncpt.conf old.conf").status);
    assert_ok(run("syncpt run --dir node -- true && rm node/journal.postgres").status);
    configure_hosts("UNREPLICATED NAME(SECOND)");
    assert_ok(run("syncpt move-journal postgresql").status);
    node_start();
    assert_string_equal(row_text(show("journal"), 0, "restored_from"), original);
    assert_only_the_later_unit_is_left();
}

SLOW_TEST(a_newer_journal_in_postgresql_is_refused)
{
    postgres_start("");
    configure_hosts("UNREPLICATED");
    node_start();
    node_stop();
    const char *hex = "02000000"
                      "d608cafd5a4f6e34"; /* the format, and the record's checksum */
    ask_postgres(text("UPDATE syncpt.records SET value = '\\x%s'", hex));
    struct outcome refusal = run("exec syncpt node");
    assert_int_equal(refusal.status, 1);
    assert_contains(refusal.err, "has format 2, and this release reads up to 1");
    assert_string_equal(ask_postgres("SELECT encode(value, 'hex') FROM syncpt.records"), hex);
}
