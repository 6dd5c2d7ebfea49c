/* Commit and backout within one process. */
#include <pthread.h>

#include "rrs/tests/probe.h"

TEST(two_managers_commit_with_one_forced_write)
{
    node_start();
    probe_join(probe_start("A"), "a");
    probe_join(probe_start("B"), "b");
    assert_ok(syncpt_commit());
    assert_exits("A", "PC[a]");
    assert_exits("B", "PC[b]");
    assert_int_equal(forced_writes(), 1);
    WAIT_UNTIL(show_count("units") == 0);
}

TEST(a_no_backs_everybody_out_and_writes_nothing)
{
    node_start();
    probe_join(probe_start("A"), "a");
    probe_join(probe_start_as((struct probe){"B", SYNCPT_VOTE_NO}), "b");
    probe_join(probe_start("C"), "c");
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_string_equal(syncpt_error(), "the resource manager B voted no: as it was told");
    assert_exits("A", "PB");
    assert_exits("B", "PB");
    assert_exits("C", "B");
    assert_int_equal(row_number(show("journal"), 0, "writes"), 0);
}

TEST(read_only_work_writes_nothing)
{
    node_start();
    probe_join(probe_start_as((struct probe){"A", SYNCPT_VOTE_READ_ONLY}), "");
    probe_join(probe_start_as((struct probe){"B", SYNCPT_VOTE_FORGET}), "");
    assert_ok(syncpt_commit());
    assert_exits("A", "PC");
    assert_exits("B", "P");
    assert_int_equal(row_number(show("journal"), 0, "writes"), 0);
}

TEST(nothing_to_commit_needs_no_node)
{
    assert_ok(syncpt_commit());
    assert_ok(syncpt_backout(NULL));
}

TEST(one_phase_is_for_a_lone_interest_in_a_native_context)
{
    node_start();
    struct probe *alone =
        probe_start_as((struct probe){"A", SYNCPT_VOTE_YES, .has_one_phase = true});
    static const int outcomes[] = {SYNCPT_OK, SYNCPT_BACKED_OUT, SYNCPT_COMMITTED_PENDING,
                                   SYNCPT_OUTCOME_UNKNOWN};
    for (size_t i = 0; i < 4; i++) {
        alone->one_phase_outcome = outcomes[i];
        probe_join(alone, "");
        assert_status(syncpt_commit(), outcomes[i]);
    }
    assert_exits("A", "AAAA");
    assert_int_equal(forced_writes(), 0);

    probe_join(alone, "");
    probe_join(probe_start_as((struct probe){"B", SYNCPT_VOTE_FORGET}), "");
    assert_ok(syncpt_commit());
    syncpt_id context;
    assert_ok(syncpt_context_begin(alone->manager, &context));
    assert_ok(syncpt_context_switch(&context));
    probe_join(alone, "");
    assert_ok(syncpt_commit());
    assert_exits("A", "AAAAPCPC");
}

static bool unit_waits_only_for(const char *manager)
{
    const json_t *waits = json_object_get(json_array_get(show("units"), 0), "waiting_for");
    return json_array_size(waits) == 1 &&
           strcmp(json_string_value(json_array_get(waits, 0)), manager) == 0;
}

TEST(a_record_stays_until_its_interest_is_durable)
{
    node_start();
    struct probe *probe = probe_start_as((struct probe){"A", SYNCPT_VOTE_YES, SYNCPT_EXIT_DONE});
    syncpt_interest *interest = probe_join(probe, "a");
    assert_ok(syncpt_commit());
    WAIT_UNTIL(unit_waits_only_for("A"));
    syncpt_interest_durable(interest);
    WAIT_UNTIL(show_count("units") == 0);
}

TEST(acknowledgements_that_the_node_lost_are_made_good_without_running_exits_again)
{
    pid_t node = node_start_with(NULL, "SYNCPT_CRASH_AT=node.before_acknowledgement:stop");
    probe_join(probe_start("A"), "a");
    syncpt_interest *open =
        probe_join(probe_start_as((struct probe){"B", SYNCPT_VOTE_YES, SYNCPT_EXIT_DONE}), "b");
    assert_ok(syncpt_commit());
    wait_until_stopped(node);
    node_kill();
    node_start();
    WAIT_UNTIL(unit_waits_only_for("B"));
    syncpt_interest_durable(open);
    WAIT_UNTIL(show_count("units") == 0);
    assert_exits("A", "PC[a]");
}

TEST(an_exit_that_cannot_finish_makes_the_outcome_pending)
{
    node_start();
    struct probe *probe = probe_start_as(
        (struct probe){"A", SYNCPT_VOTE_YES, SYNCPT_EXIT_PENDING, SYNCPT_EXIT_PENDING});
    probe_join(probe, "a");
    assert_status(syncpt_backout(NULL), SYNCPT_BACKED_OUT_PENDING);
    probe_join(probe, "a");
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
    assert_ok(syncpt_manager_unregister(probe->manager));
    probe_start("A");
    assert_exits("A", "BPC[a]R[a]C[a]");
    assert_int_equal(show_count("units"), 0);
}

TEST(the_time_limit_backs_out_a_program_that_sleeps)
{
    node_start();
    struct probe *probe = probe_start("A");
    probe_join(probe, "a");
    assert_ok(syncpt_set_time_limit(30));
    await_exits("A", "B");
    syncpt_interest *interest;
    assert_status(syncpt_interest_express(probe->manager, &interest), SYNCPT_MUST_BACK_OUT);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_contains(syncpt_error(), "time limit");

    assert_ok(syncpt_set_time_limit(SYNCPT_NO_TIME_LIMIT));
    assert_true(syncpt_interest_unit(probe_join(probe, "b")).time_left_ms == INT64_MAX);
    assert_ok(syncpt_commit());
    assert_exits("A", "BPC[b]");
}

TEST(the_default_time_limit_is_the_nodes)
{
    node_start_with("NODE TIME_LIMIT(500)", NULL);
    syncpt_unit unit;
    assert_ok(syncpt_unit_current(&unit));
    assert_in_range(unit.time_left_ms, 400000, 500000);
}

static void outlast_the_limit(syncpt_interest *interest)
{
    (void)interest;
    assert_ok(syncpt_set_time_limit(1));
    await_exits("A", "PB");
}

TEST(a_slow_prepare_does_not_keep_the_others_locks_past_the_limit)
{
    node_start();
    probe_join(probe_start("A"), "a");
    probe_join(
        probe_start_as((struct probe){"B", SYNCPT_VOTE_YES, .during_prepare = outlast_the_limit}),
        "b");
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_exits("A", "PB");
    assert_exits("B", "PB");
}

static struct probe *meddler;

static void meddle(syncpt_interest *interest)
{
    syncpt_interest *another;
    assert_status(syncpt_commit(), SYNCPT_WRONG_STATE);
    assert_status(syncpt_backout(NULL), SYNCPT_WRONG_STATE);
    assert_status(syncpt_context_end(NULL, SYNCPT_END_BACKING_OUT), SYNCPT_WRONG_STATE);
    assert_status(syncpt_manager_unregister(meddler->manager), SYNCPT_WRONG_STATE);
    assert_status(syncpt_interest_express(meddler->manager, &another), SYNCPT_WRONG_STATE);
    syncpt_interest_durable(interest);
    assert_ok(syncpt_interest_set_data(interest, syncpt_text("late")));
}

TEST(an_exit_cannot_pull_the_unit_from_under_itself)
{
    node_start();
    meddler = probe_start_as((struct probe){"A", SYNCPT_VOTE_YES, .during_prepare = meddle});
    probe_join(meddler, "");
    assert_ok(syncpt_commit());
    assert_exits("A", "PC[late]");
}

TEST(unregistering_dooms_the_unit_and_runs_no_more_exits)
{
    node_start();
    struct probe *leaver = probe_start("A");
    probe_join(leaver, "a");
    probe_join(probe_start("B"), "b");
    assert_ok(syncpt_manager_unregister(leaver->manager));
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_contains(syncpt_error(), "A has unregistered");
    assert_exits("A", "");
    assert_exits("B", "B");
}

TEST(persistent_data_may_fill_16_mib_and_no_more)
{
    node_start();
    syncpt_interest *interest = probe_join(probe_start("A"), "");
    char *data = calloc(1, SYNCPT_INTEREST_DATA_MAX + 1);
    assert_status(
        syncpt_interest_set_data(interest, syncpt_view(data, SYNCPT_INTEREST_DATA_MAX + 1)),
        SYNCPT_OVER_LIMIT);
    assert_ok(syncpt_interest_set_data(interest, syncpt_view(data, SYNCPT_INTEREST_DATA_MAX)));
    free(data);
    assert_ok(syncpt_commit());
}

static void *work_and_end(void *probe)
{
    probe_join(probe, "t");
    return NULL;
}

static void work_and_exit(const char *name)
{
    probe_join(probe_start(name), "p");
}

TEST(a_thread_or_process_that_ends_with_work_is_backed_out_with_a_warning)
{
    node_start();
    pthread_t thread;
    pthread_create(&thread, NULL, work_and_end, probe_start("A"));
    pthread_join(thread, NULL);
    assert_exits("A", "B");
    WAIT_UNTIL(strstr(read_file("node.log"), "a thread ended with uncommitted work") != NULL);

    assert_int_equal(wait_for(spawn(work_and_exit, "B")), 0);
    WAIT_UNTIL(strstr(read_file("node.log"), "the process ended with uncommitted work") != NULL);
    probe_start("B");
    assert_exits("B", "");
}

TEST(ending_a_context_normally_commits)
{
    node_start();
    struct probe *probe = probe_start("A");
    probe_join(probe, "a");
    assert_ok(syncpt_context_end(NULL, SYNCPT_END_COMMITTING));
    probe_join(probe, "b");
    assert_ok(syncpt_context_end(NULL, SYNCPT_END_BACKING_OUT));
    probe->vote = SYNCPT_VOTE_NO;
    probe_join(probe, "c");
    assert_status(syncpt_context_end(NULL, SYNCPT_END_COMMITTING), SYNCPT_BACKED_OUT);
    assert_exits("A", "PC[a]BPB");
}

static void *switch_and_commit(void *context)
{
    assert_ok(syncpt_context_switch(context));
    assert_ok(syncpt_commit());
    assert_ok(syncpt_context_switch(NULL));
    return NULL;
}

TEST(a_unit_moves_with_its_context)
{
    node_start();
    struct probe *probe = probe_start("A");
    syncpt_id context;
    assert_ok(syncpt_context_begin(probe->manager, &context));
    assert_ok(syncpt_context_switch(&context));
    probe_join(probe, "private");
    assert_ok(syncpt_context_switch(NULL));
    probe_join(probe, "native");
    pthread_t thread;
    pthread_create(&thread, NULL, switch_and_commit, &context);
    pthread_join(thread, NULL);
    assert_ok(syncpt_backout(NULL));
    assert_exits("A", "PC[private]B");
}

/* The sanitizers' own locks do not survive a fork from several threads. */
#if !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
TEST(a_forked_child_starts_afresh_and_leaves_its_parent_alone)
{
    node_start();
    struct probe *probe = probe_start("A");
    probe_join(probe, "parent");
    pid_t child = fork();
    if (child == 0) {
        syncpt_interest *interest;
        assert_status(syncpt_interest_express(probe->manager, &interest), SYNCPT_INVALID);
        probe_join(probe_start("B"), "child");
        assert_ok(syncpt_commit());
        _exit(0);
    }
    assert_int_equal(wait_for(child), 0);
    assert_exits("A", "");
    assert_exits("B", "PC[child]");
    assert_ok(syncpt_commit());
    assert_exits("A", "PC[parent]");
}
#endif
