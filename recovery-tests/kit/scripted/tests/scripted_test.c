/* The scripted manager, and arming one crash point, as users' own tests do. */
#include <syncpt/scripted.h>

#include "base/tests/harness/harness.h"

static syncpt_scripted *join(const char *name, syncpt_script script)
{
    syncpt_scripted *scripted;
    assert_ok(syncpt_scripted_start(name, &scripted));
    assert_ok(syncpt_scripted_join(scripted, &script));
    return scripted;
}

/* Gives the prepares, commits, backouts and recoveries that it saw. */
static const char *stop(syncpt_scripted *scripted)
{
    syncpt_scripted_calls calls = syncpt_scripted_get_calls(scripted);
    assert_ok(syncpt_scripted_stop(scripted));
    return text("%u %u %u %u", calls.prepares, calls.commits, calls.backouts, calls.recoveries);
}

static const char *restart(const char *name)
{
    syncpt_scripted *scripted;
    WAIT_UNTIL(syncpt_scripted_start(name, &scripted) == SYNCPT_OK);
    return stop(scripted);
}

TEST(a_yes_commits_with_one_forced_write)
{
    node_start();
    long before = forced_writes();
    syncpt_scripted *scripted = join("A", (syncpt_script){0});
    assert_ok(syncpt_commit());
    assert_int_equal(forced_writes() - before, 1);
    assert_string_equal(stop(scripted), "1 1 0 0");
}

TEST(a_no_backs_the_others_out)
{
    node_start();
    syncpt_scripted *willing = join("A", (syncpt_script){0});
    syncpt_scripted *refusing = join("B", (syncpt_script){.vote = SYNCPT_SCRIPT_VOTES_NO});
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_contains(syncpt_error(), "B voted no: its script says so");
    assert_string_equal(stop(willing), "1 0 1 0");

    /* A script holds for one unit. */
    assert_ok(syncpt_scripted_join(refusing, NULL));
    assert_ok(syncpt_commit());
    assert_string_equal(stop(refusing), "2 1 1 0");
}

TEST(read_only_votes_cost_no_write)
{
    node_start();
    long before = forced_writes();
    syncpt_scripted *reader = join("A", (syncpt_script){.vote = SYNCPT_SCRIPT_VOTES_READ_ONLY});
    syncpt_scripted *leaver = join("B", (syncpt_script){.vote = SYNCPT_SCRIPT_VOTES_FORGET});
    assert_ok(syncpt_commit());
    assert_int_equal(forced_writes(), before);
    assert_string_equal(stop(reader), "1 1 0 0");
    assert_string_equal(stop(leaver), "1 0 0 0");
}

TEST(a_heuristic_ending_is_mixed_either_way)
{
    node_start();
    const syncpt_script script = {.ending = SYNCPT_SCRIPT_ENDS_HEURISTICALLY};
    syncpt_scripted *scripted = join("A", script);
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_MIXED);
    assert_string_equal(row_text(show("units"), 0, "mixed_by"), "A");
    assert_ok(syncpt_scripted_join(scripted, &script));
    assert_status(syncpt_backout(NULL), SYNCPT_BACKED_OUT_MIXED);
    assert_string_equal(stop(scripted), "1 1 1 0");
}

TEST(a_pending_commit_comes_back_at_the_next_start)
{
    node_start();
    syncpt_scripted *scripted = join("A", (syncpt_script){.ending = SYNCPT_SCRIPT_ENDS_PENDING});
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
    assert_string_equal(stop(scripted), "1 1 0 0");
    assert_string_equal(restart("A"), "0 1 0 1");
    WAIT_UNTIL(show_count("units") == 0);
}

TEST(a_slow_prepare_outlasts_the_time_limit)
{
    node_start();
    syncpt_scripted *scripted = join("A", (syncpt_script){.prepare_ms = 600});
    assert_ok(syncpt_set_time_limit(500));
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_contains(syncpt_error(), "time limit");
    assert_int_equal(syncpt_scripted_get_calls(scripted).commits, 0);
    stop(scripted);
}

TEST(mistakes_are_refused)
{
    syncpt_scripted *scripted;
    assert_status(syncpt_scripted_start("A", &scripted), SYNCPT_NO_NODE);
    assert_ok(syncpt_scripted_stop(scripted));
    node_start();
    assert_status(syncpt_scripted_start("A", NULL), SYNCPT_INVALID);
    assert_status(syncpt_scripted_start(NULL, &scripted), SYNCPT_INVALID);
    assert_status(syncpt_scripted_join(NULL, NULL), SYNCPT_INVALID);
    assert_ok(syncpt_scripted_start("A", &scripted));
    assert_status(syncpt_scripted_join(scripted, &(syncpt_script){.vote = 9}), SYNCPT_INVALID);
    assert_status(syncpt_scripted_join(scripted, &(syncpt_script){.ending = 9}), SYNCPT_INVALID);
    assert_string_equal(stop(scripted), "0 0 0 0");
}

static void commit_twice(const char *unused)
{
    (void)unused;
    syncpt_scripted *scripted = join("A", (syncpt_script){0});
    assert_ok(syncpt_commit());
    raise_flag("first");
    assert_ok(syncpt_scripted_join(scripted, NULL));
    assert_ok(syncpt_commit());
    stop(scripted);
}

TEST(an_armed_point_kills_at_its_pass)
{
    node_start();
    assert_int_equal(
        wait_for(spawn_with("SYNCPT_CRASH_AT=exit.before_commit:2", commit_twice, NULL)),
        128 + SIGKILL);
    assert_true(has_flag("first"));
    assert_string_equal(restart("A"), "0 1 0 1");
}

TEST(an_armed_point_can_hold_the_process)
{
    node_start();
    pid_t held = spawn_with("SYNCPT_CRASH_AT=exit.before_commit:stop", commit_twice, NULL);
    wait_until_stopped(held);
    assert_false(has_flag("first"));
    assert_string_equal(row_text(show("units"), 0, "state"), "committed");
    kill(held, SIGCONT);
    assert_int_equal(wait_for(held), 0);
}
