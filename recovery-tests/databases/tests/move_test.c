/* `syncpt move-journal`, in both directions and killed at each step. */
#include "cluster.h"
#include "moments.h"

#define IN_DATABASE "--config " HOST_B "/syncpt.conf"
#define IN_FILE "--config /dev/null"

static void store_a_key(const char *unused)
{
    (void)unused;
    syncpt_store *store;
    assert_ok(syncpt_store_open("store", NULL, &store));
    assert_ok(syncpt_store_put(store, syncpt_text("key"), syncpt_text("kept")));
    syncpt_commit();
}

/* Leaves a journal file whose one unit a store has yet to carry out, and gives that unit. */
static const char *begin(void)
{
    postgres_start("");
    configure_hosts("UNREPLICATED");
    node_start_with("", NULL);
    kill_and_wait(stop_after_decision(store_a_key, ""));
    node_stop();
    return row_text(show("units"), 0, "unit");
}

static struct outcome move_to(const char *engine, const char *point)
{
    return run("SYNCPT_CRASH_AT=%s exec syncpt move-journal %s " IN_DATABASE, point, engine);
}

/* Whether a node starts with this configuration. If it does, it must have the unit. */
static bool is_live(const char *config, const char *unit)
{
    struct outcome shown = run("syncpt run --dir " HOST_A " %s -- syncpt show units", config);
    if (shown.status == 0)
        assert_contains(shown.out, unit);
    return shown.status == 0;
}

static void assert_unit_finishes(void)
{
    node_start();
    syncpt_store *store;
    static syncpt_buffer value;
    assert_ok(syncpt_store_open("store", NULL, &store));
    assert_ok(syncpt_store_get(store, syncpt_text("key"), &value));
    assert_ok(syncpt_commit());
    assert_ok(syncpt_store_close(store));
    WAIT_UNTIL(show_count("units") == 0);
}

TEST(a_move_that_is_killed_never_leaves_two_journals_and_can_be_finished)
{
    static const struct {
        const char *point;
        bool source_is_live, destination_is_live;
    } steps[] = {
        {"move.before_marking", true, false}, {"move.before_copying", true, false},
        {"move.before_leaving", true, false}, {"move.before_arriving", false, false},
        {"move.after_arriving", false, true},
    };
    const char *unit = begin();
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        for (int back = 0; back < 2; back++) {
            const char *engine = back ? "lmdb" : "postgresql";
            const char *source = back ? IN_DATABASE : IN_FILE;
            const char *destination = back ? IN_FILE : IN_DATABASE;
            assert_int_equal(move_to(engine, steps[i].point).status, 128 + SIGKILL);
            assert_int_equal(is_live(source, unit), steps[i].source_is_live);
            assert_int_equal(is_live(destination, unit), steps[i].destination_is_live);
            assert_ok(move_to(engine, "").status);
            assert_false(is_live(source, unit));
            assert_true(is_live(destination, unit));
        }
    }
    assert_unit_finishes();
}

SLOW_TEST(only_the_copy_that_the_move_chose_can_become_the_journal)
{
    const char *unit = begin();
    assert_contains(run("syncpt node " IN_DATABASE).err, "syncpt move-journal postgresql");
    assert_ok(move_to("postgresql", "").status);
    assert_contains(run("syncpt node").err, "has been moved to PostgreSQL");
    pid_t node = host_start(HOST_B);
    assert_contains(move_to("lmdb", "").err, "the journal has an active node");
    go_to(HOST_B);
    assert_contains(move_to("lmdb", "").err, "a node is already running");
    terminate(node);

    /* Both hosts now get a whole copy, and the second move is the one that is decided. */
    assert_int_equal(move_to("lmdb", "move.before_leaving").status, 128 + SIGKILL);
    go_to(HOST_A);
    WAIT_UNTIL(move_to("lmdb", "move.before_arriving").status == 128 + SIGKILL);
    assert_contains(move_to("postgresql", "").err, "finish that one first");
    go_to(HOST_B);
    WAIT_UNTIL(strstr(move_to("lmdb", "").err, "it has been moved elsewhere") != NULL);
    assert_contains(run("syncpt node " IN_FILE).err, "cut short");
    assert_contains(run("syncpt node").err, "moved out of PostgreSQL");
    go_to(HOST_A);
    assert_ok(move_to("lmdb", "").status);
    assert_true(is_live(IN_FILE, unit));
    assert_unit_finishes();
}

SLOW_TEST(a_move_overwrites_no_journal)
{
    const char *unit = begin();
    assert_ok(run("cp " HOST_A "/journal.mdb copy").status);
    assert_ok(move_to("postgresql", "").status);
    assert_ok(run("cp copy " HOST_A "/journal.mdb").status);
    assert_contains(move_to("postgresql", "").err, "copied by hand");
    assert_contains(move_to("lmdb", "").err, "copied by hand");
    assert_ok(run("rm " HOST_A "/journal.mdb; syncpt run --dir third -- true;"
                  "cp third/journal.mdb " HOST_A)
                  .status);
    assert_contains(move_to("postgresql", "").err, "different journals");
    assert_contains(move_to("lmdb", "").err, "different journals");
    assert_ok(unlink(HOST_A "/journal.mdb"));
    assert_true(is_live(IN_DATABASE, unit));
    assert_contains(run("syncpt move-journal lmdb").err, "must name the database");
    assert_int_equal(run("syncpt move-journal").status, 2);
}
