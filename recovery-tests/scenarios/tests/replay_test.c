/* A manager that restarts is given each unit that it has yet to finish, in the order of decision.
 */
#include "parties.h"

/* B's pending interest keeps the first unit's record. The node notes A's acknowledgement in it only
 * after a while, and dies before that, just as it has erased the second unit's. */
static bool leave_only_the_later_acknowledged(const char *earlier, const char *later)
{
    struct cast cast = cast_start((struct environments){
        .node = killed_at("journal.after_deferred_write"), .a = under_faults("a")});
    struct fault *slow_sync = &faults_named("a")->slow_sync;
    fail_from(slow_sync, 1);
    assert_int_equal(client_run(text("A(put key %s); B(exits OK PENDING OK)", earlier)).code,
                     RR_COMMITTED_OUTCOME_PENDING);
    bool is_as_planned =
        is_committed_code(client_run(text("impatient; A(put key %s)", later)).code);
    disarm(slow_sync);
    WAIT_UNTIL(has_ended(cast.node));
    kill_and_wait(cast.a);
    kill_and_wait(cast.b);
    node_kill();
    return is_as_planned && show_count("units") == 1 &&
           strstr(unit_cell("waiting_for"), "STORE.A") != NULL;
}

TEST(replay_of_an_earlier_unit_does_not_undo_a_later_one)
{
    /* On a busy machine the node may get to its note first. */
    for (int attempt = 0; !leave_only_the_later_acknowledged("earlier", "later"); attempt++) {
        assert_true(attempt < 20);
        assert_ok(run("rm -r node A.store B.store").status);
    }
    cast_start((struct environments){0});
    assert_contains(read_file("node.log"), "restarts with 1 committed unit");
    assert_string_equal(value_at("A", "key"), "later");
    assert_nothing_left();
}

TEST(units_that_never_reached_the_file_are_replayed_in_order)
{
    enum { UNITS = 12 };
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
    assert_ok(perform("exits OK PENDING OK", NULL, NULL));
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
}

static void resume_after_a_sleep(const char *unused)
{
    (void)unused;
    scripted_manager_start("M");
    raise(SIGSTOP);
    await_flag("resumed");
    /* This comes after the word that it has nothing unfinished. */
    assert_ok(perform("exits OK OK OK", NULL, NULL));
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
    WAIT_UNTIL(show_count("managers") == 0);
    release(process);
    WAIT_UNTIL(show_count("managers") == 1);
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
