/* What managers and callers find when a process or the node has died. */
#include "rrs/tests/probe.h"

static void commit_once(const char *data)
{
    probe_join(probe_start("A"), data);
    exit(syncpt_commit());
}

static void die_at(const char *point, const char *data)
{
    assert_int_equal(wait_for(spawn_with(text("SYNCPT_CRASH_AT=%s", point), commit_once, data)),
                     128 + SIGKILL);
}

TEST(a_manager_that_died_before_the_decision_is_told_nothing)
{
    node_start();
    die_at("commit.before_request", "x");
    probe_start("A");
    assert_exits("A", "P");
}

TEST(a_manager_that_died_after_the_decision_commits_at_restart)
{
    node_start();
    die_at("exit.before_commit", "x");
    node_kill();
    assert_int_equal(show_count("units"), 1);
    node_start();
    probe_start("A");
    assert_exits("A", "PR[x]C[x]");
    assert_int_equal(show_count("units"), 0);
}

static void restart_a(const char *unused)
{
    (void)unused;
    probe_start("A");
}

TEST(a_restart_waits_for_a_decision_that_is_being_written)
{
    pid_t tracer = slow_down_syncs(node_start(), 500);
    die_at("commit.after_request", "x");
    assert_int_equal(wait_for(spawn(restart_a, NULL)), 0);
    assert_exits("A", "PR[x]C[x]");
    stop_tracing(tracer);
}

static void leave_three_undurable(const char *unused)
{
    (void)unused;
    struct probe *probe = probe_start_as((struct probe){"A", SYNCPT_VOTE_YES, SYNCPT_EXIT_DONE});
    for (int i = 1; i <= 3; i++) {
        probe_join(probe, text("%d", i));
        assert_ok(syncpt_commit());
    }
}

TEST(interests_come_back_in_the_order_of_their_decisions)
{
    node_start();
    assert_int_equal(wait_for(spawn(leave_three_undurable, NULL)), 0);
    node_kill();
    node_start();
    write_file("A.exits", "");
    probe_start("A");
    assert_exits("A", "R[1]R[2]R[3]C[1]C[2]C[3]");
}

static void lose_the_node_in_mid_commit(const char *point, int outcome, const char *exits)
{
    pid_t node = node_start_with(NULL, text("SYNCPT_CRASH_AT=%s:stop", point));
    pid_t caller = spawn(commit_once, "x");
    wait_until_stopped(node);
    node_kill();
    node_start();
    assert_int_equal(wait_for(caller), outcome);
    assert_exits("A", exits);
    WAIT_UNTIL(show_count("units") == 0);
}

TEST(a_caller_that_lost_the_node_before_the_write_hears_backed_out)
{
    lose_the_node_in_mid_commit("journal.before_forced_write", SYNCPT_BACKED_OUT, "PB");
}

TEST(a_caller_that_lost_the_node_after_the_write_hears_committed)
{
    lose_the_node_in_mid_commit("journal.after_forced_write", SYNCPT_OK, "PC[x]");
}

static void give_up_and_be_told_later(const char *point, const char *exits)
{
    node_start_with(NULL, text("SYNCPT_CRASH_AT=%s", point));
    struct probe *probe = probe_start("A");
    syncpt_set_wait_for_outcome(0);
    probe_join(probe, "x");
    assert_status(syncpt_commit(), SYNCPT_OUTCOME_UNKNOWN);
    assert_exits("A", "P");
    node_kill();
    node_start();
    await_exits("A", exits);
    WAIT_UNTIL(show_count("units") == 0);
    probe_join(probe, "y");
    assert_ok(syncpt_commit());
}

TEST(an_unknown_outcome_commits_by_itself_when_the_node_returns)
{
    give_up_and_be_told_later("journal.after_forced_write", "PC[x]");
}

TEST(an_unknown_outcome_backs_out_by_itself_when_the_node_returns)
{
    give_up_and_be_told_later("journal.before_forced_write", "PB");
}

TEST(a_caller_waits_for_an_absent_node_no_longer_than_the_time_limit)
{
    node_start_with(NULL, "SYNCPT_CRASH_AT=journal.after_forced_write");
    assert_ok(syncpt_set_time_limit(2000));
    probe_join(probe_start("A"), "x");
    assert_status(syncpt_commit(), SYNCPT_OUTCOME_UNKNOWN);
    assert_exits("A", "P"); /* the limit must not back out what has voted */
    node_kill();
}

TEST(a_unit_from_an_earlier_epoch_cannot_commit)
{
    node_start();
    struct probe *probe = probe_start("A");
    probe_join(probe, "x");
    node_kill();
    node_start();
    WAIT_UNTIL(show_count("managers") == 1);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    probe_join(probe, "y");
    assert_ok(syncpt_commit());
    assert_exits("A", "BPC[y]");
}

TEST(a_backout_while_the_node_is_down_is_pending)
{
    node_start();
    struct probe *probe = probe_start("A");
    syncpt_interest *interest = probe_join(probe, "x");
    node_kill();
    WAIT_UNTIL(syncpt_interest_express(probe->manager, &interest) == SYNCPT_MUST_BACK_OUT);
    assert_status(syncpt_backout(NULL), SYNCPT_BACKED_OUT_PENDING);
    assert_status(syncpt_interest_express(probe->manager, &interest), SYNCPT_NO_NODE);
}

static void register_and_hold(const char *name)
{
    probe_start(name);
    raise_flag("registered");
    wait_to_be_killed();
}

TEST(a_returning_manager_does_not_answer_for_one_that_held_its_name_meanwhile)
{
    node_start();
    pid_t first = spawn(register_and_hold, "A");
    await_flag("registered");
    kill(first, SIGSTOP);
    wait_until_stopped(first);
    node_kill();
    node_start();
    die_at("exit.before_commit", "second");
    kill(first, SIGCONT);
    WAIT_UNTIL(show_count("managers") == 1);
    kill_and_wait(first);
    probe_start("A");
    assert_exits("A", "PR[second]C[second]");
}

TEST(a_manager_takes_no_work_once_the_journal_is_another)
{
    node_start();
    struct probe *probe = probe_start("A");
    node_stop();
    assert_int_equal(unlink("node/journal.mdb"), 0);
    node_start();
    WAIT_UNTIL(show_count("managers") == 1);
    syncpt_interest *interest;
    assert_status(syncpt_interest_express(probe->manager, &interest), SYNCPT_WRONG_STATE);
    assert_contains(syncpt_error(), "another journal");
}

static void commit_twice_and_die_with_the_node(const char *node)
{
    struct probe *a = probe_start("A");
    struct probe *slow =
        probe_start_as((struct probe){"SLOW", SYNCPT_VOTE_YES, .commit_result = SYNCPT_EXIT_DONE});
    struct probe *other = probe_start("OTHER");
    probe_join(a, "1");
    probe_join(slow, "");
    assert_ok(syncpt_commit());
    probe_join(a, "2");
    assert_ok(syncpt_commit());
    probe_join(other, ""); /* its write carries the second unit's deletion */
    assert_ok(syncpt_commit());
    kill(atoi(node), SIGKILL);
    raise(SIGKILL);
}

TEST(a_finished_commit_is_not_replayed_over_a_later_one)
{
    wait_for(spawn(commit_twice_and_die_with_the_node, text("%d", node_start())));
    node_kill();
    node_start();
    probe_start("A");
    assert_exits("A", "PC[1]PC[2]");
}
