/* A manager that restarts is given each unit that it has yet to finish, in the order of decision.
 */
#include "parties.h"

/* A node that dies can lose its note of one acknowledgement and keep a later unit's deletion. That
 * needs luck, so the journal is made to look so: it is taken back to when it held the first unit.
 */
TEST(replay_of_an_earlier_unit_does_not_undo_a_later_one)
{
    struct cast cast = cast_start((struct environments){.a = under_faults("a")});
    struct fault *slow_sync = &faults_named("a")->slow_sync;
    fail_from(slow_sync, 1);
    assert_int_equal(client_run("A(put key earlier)").code, RR_OK);
    kill(cast.node, SIGSTOP);
    wait_until_stopped(cast.node);
    assert_ok(run("cp " JOURNAL " earlier").status);
    release(cast.node);
    assert_int_equal(client_run("A(put key later)").code, RR_OK);
    disarm(slow_sync);
    assert_nothing_left();
    kill_and_wait(cast.a);
    node_kill();

    assert_ok(run("mv earlier " JOURNAL).status);
    assert_contains(unit_cell("waiting_for"), "STORE.A");
    patient_node_start(NULL);
    server_start("A", NULL);
    assert_contains(read_file("node.log"), "restarts with 1 unit");
    assert_string_equal(value_at("A", "key"), "later");
    assert_nothing_left();
}

TEST(units_that_never_reached_the_file_are_replayed_in_order)
{
    enum { UNITS = 6 };
    struct cast cast = cast_start((struct environments){.a = under_faults("a")});
    fail_from(&faults_named("a")->slow_sync, 1);
    for (int i = 1; i <= UNITS; i++) {
        assert_int_equal(client_run(put_both(text("%d", i))).code, RR_OK);
        if (i == UNITS / 2)
            node_replace(NULL);
    }
    kill_and_wait(cast.a);
    assert_int_equal(show_count("units"), UNITS);
    server_start("A", NULL);
    assert_true(assert_one_outcome(text("%d", UNITS), RR_OK));
}

static void commit_after_a_sleep(const char *unused)
{
    (void)unused;
    scripted_manager_start("M");
    raise(SIGSTOP);
    await_flag("registered");
    assert_ok(script_run("exits OK PENDING OK", NULL, NULL));
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
}

static void resume_after_a_sleep(const char *unused)
{
    (void)unused;
    scripted_manager_start("M");
    raise(SIGSTOP);
    await_flag("resumed");
    /* This comes after the word that it has nothing unfinished. */
    assert_ok(script_run("exits OK OK OK", NULL, NULL));
    assert_ok(syncpt_commit());
}

static pid_t sleep_through_a_restart(void (*actor)(const char *argument))
{
    pid_t process = spawn(actor, NULL);
    wait_until_stopped(process);
    node_kill();
    patient_node_start(NULL);
    return process;
}

static void wake_and_finish(pid_t process, const char *flag)
{
    WAIT_UNTIL(live_count("managers") == 0);
    release(process);
    WAIT_UNTIL(live_count("managers") == 1);
    raise_flag(flag);
    assert_ok(wait_for(process));
}

TEST(a_manager_cannot_answer_for_a_unit_that_it_was_never_shown)
{
    patient_node_start(NULL);
    pid_t first = sleep_through_a_restart(commit_after_a_sleep);
    pid_t second = sleep_through_a_restart(resume_after_a_sleep);
    wake_and_finish(first, "registered");
    wake_and_finish(second, "resumed");
    node_stop();
    assert_string_equal(unit_cell("waiting_for"), "SCRIPTED.M");
}
