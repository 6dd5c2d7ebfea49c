/* What the skeleton does for a handler, under each model. */
#include "framework/server/tests/relay.h"

#define TEST_EACH_MODEL(name)                                                                      \
    static void name(const char *model);                                                           \
    TEST(name##_empowerment)                                                                       \
    {                                                                                              \
        name(models[0]);                                                                           \
    }                                                                                              \
    TEST(name##_directed)                                                                          \
    {                                                                                              \
        name(models[1]);                                                                           \
    }                                                                                              \
    TEST(name##_unmanaged)                                                                         \
    {                                                                                              \
        name(models[2]);                                                                           \
    }                                                                                              \
    static void name(const char *model)

static int threads_of(pid_t process)
{
    return atoi(strstr(read_file(text("/proc/%d/status", process)), "Threads:") +
                strlen("Threads:"));
}

static syncpt_conversation open_unprotected(syncpt_sync_level level)
{
    syncpt_conversation conversation;
    assert_ok(
        syncpt_allocate(&(syncpt_destination){.tp_name = "A", .sync_level = level}, &conversation));
    return conversation;
}

TEST_EACH_MODEL(one_conversation_carries_many_units)
{
    node_start();
    pid_t server = relay_start("A", model);
    syncpt_conversation a = open_to("A");
    ask(a, "k=1");
    assert_ok(syncpt_commit());
    assert_status(syncpt_call(a, syncpt_text("k=2 ?k fail"), NULL), SYNCPT_MUST_BACK_OUT);
    assert_string_equal(syncpt_error(), "A: the partner backed out: asked to fail");
    assert_ok(syncpt_backout(NULL));
    assert_ok(syncpt_send(a, syncpt_text("k=3 fail")));
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_contains(syncpt_error(), "asked to fail");
    assert_ok(syncpt_send(a, syncpt_text("?k")));
    assert_ok(syncpt_send(a, syncpt_text("k=4")));
    assert_string_equal(ask(a, "?k"), "14");
    assert_ok(syncpt_commit());
    assert_int_equal(show_count("conversations"), 1);
    assert_int_equal(show_count("managers"), strcmp(model, "directed") == 0 ? 3 : 2);
    terminate(server);
    WAIT_UNTIL(show_count("queues") + show_count("contexts") + show_count("units") == 0);
}

TEST_EACH_MODEL(an_unprotected_request_is_committed_before_its_reply)
{
    node_start();
    relay_start("A", model);
    syncpt_conversation a = open_unprotected(SYNCPT_CONFIRMABLE);
    assert_string_equal(ask(a, "k=1 ?k"), "1");
    assert_int_equal(forced_writes(), 1);
    assert_status(syncpt_call(a, syncpt_text("k=2 ?k no"), NULL), SYNCPT_PARTNER_ERROR);
    assert_contains(syncpt_error(), "voted no");
    syncpt_message message = {0};
    assert_ok(syncpt_receive(a, &message));
    assert_true(!message.has_record && message.prompt == SYNCPT_YOUR_TURN);
    syncpt_buffer_free(&message.record);
    assert_ok(syncpt_send(a, syncpt_text("other=3")));
    assert_ok(syncpt_deallocate(a));
    assert_string_equal(value_at("A", "k"), "1");
    assert_string_equal(value_at("A", "other"), "3");
}

TEST_EACH_MODEL(the_pool_grows_to_its_most_and_shrinks_to_its_least)
{
    node_start();
    pid_t server = relay_start_with("", "A", model, "min=2 max=6 idle=1");
    int at_rest = threads_of(server);
    syncpt_conversation open[7];
    for (int i = 0; i < 7; i++)
        open[i] = open_unprotected(SYNCPT_UNPROTECTED);
    for (int i = 0; i < 6; i++)
        ask(open[i], "");
    assert_int_equal(threads_of(server), at_rest + 4);
    assert_int_equal(row_number(show("queues"), 0, "depth"), 1);
    assert_ok(syncpt_deallocate(open[0]));
    ask(open[6], "");
    for (int i = 1; i < 7; i++)
        assert_ok(syncpt_deallocate(open[i]));
    WAIT_UNTIL(threads_of(server) == at_rest);

    for (int i = 0; i < 6; i++)
        ask(open_unprotected(SYNCPT_UNPROTECTED), "");
    terminate(server);
}

TEST_EACH_MODEL(sigterm_lets_an_open_unit_finish_and_ends_idle_conversations)
{
    node_start();
    pid_t server = relay_start_with("", "A", model, "drain=600");
    syncpt_conversation idle = open_unprotected(SYNCPT_UNPROTECTED);
    ask(idle, "");
    syncpt_conversation busy = open_to("A");
    ask(busy, "k=1");
    kill(server, SIGTERM);
    WAIT_UNTIL(show_count("queues") == 0);
    WAIT_UNTIL(syncpt_send(idle, syncpt_text("")) == SYNCPT_BROKEN);
    ask(busy, "other=2");
    assert_ok(syncpt_commit());
    assert_int_equal(wait_for(server), 0);
    syncpt_context_end(NULL, SYNCPT_END_BACKING_OUT);
    relay_start("A", model);
    assert_string_equal(value_at("A", "other"), "2");
}

TEST_EACH_MODEL(a_drain_has_a_time_limit)
{
    node_start();
    pid_t server = relay_start_with("", "A", model, "drain=1");
    ask(open_to("A"), "k=1");
    terminate(server);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
}

TEST_EACH_MODEL(it_registers_again_when_the_node_returns)
{
    node_start();
    pid_t server = relay_start("A", model);
    for (int i = 0; i < 3; i++) {
        syncpt_conversation a = open_to("A");
        ask(a, text("k=%d", i));
        assert_ok(syncpt_commit());
        ask(a, "k=lost");
        node_kill();
        assert_false(syncpt_is_committed(syncpt_commit()));
        node_start();
        await_queue("A");
        assert_status(syncpt_call(a, syncpt_text("?k"), NULL), SYNCPT_MUST_BACK_OUT);
        assert_ok(syncpt_backout(NULL));
        assert_string_equal(value_at("A", "k"), text("%d", i));
    }
    /* A server that had yet to hear an outcome would wait for the node before it stopped. */
    WAIT_UNTIL(show_count("units") == 0);
    node_kill();
    terminate(server);
}

TEST_EACH_MODEL(it_registers_again_while_every_worker_is_busy)
{
    node_start();
    relay_start("A", model);
    syncpt_conversation lasting = open_unprotected(SYNCPT_UNPROTECTED);
    ask(lasting, "k=1");
    node_kill();
    node_start();
    await_queue("A");
    assert_string_equal(value_at("A", "k"), "1");
}

TEST_EACH_MODEL(requests_wait_out_a_restart_within_the_keep_time)
{
    node_start();
    terminate(relay_start_with("", "A", model, "keep=600"));
    syncpt_conversation a = open_to("A");
    assert_ok(syncpt_send(a, syncpt_text("k=1")));
    assert_ok(syncpt_flush(a));
    relay_start("A", model);
    assert_string_equal(ask(a, "?k"), "1");
}

TEST(a_private_context_is_listed_after_its_server_and_the_node_were_killed)
{
    node_start();
    pid_t server = relay_start("A", "directed");
    syncpt_conversation a = open_to("A");
    ask(a, "note:first k=1");
    assert_ok(syncpt_commit());
    ask(a, "note:second k=2");
    WAIT_UNTIL(strstr(run("syncpt show contexts").out, "note=second") != NULL);
    syncpt_manager *barrier; /* its unregistering returns once all that came before is durable */
    assert_ok(syncpt_manager_register("BARRIER", &barrier));
    assert_ok(syncpt_manager_unregister(barrier));
    kill_and_wait(server);
    node_kill();

    const json_t *rows = show("contexts");
    size_t row = *row_text(rows, 0, "tp_name") != '\0' ? 0 : 1;
    assert_string_equal(row_text(rows, row, "state"), "left");
    assert_string_equal(row_text(rows, row, "outcome"), "backed out");
    assert_string_not_equal(row_text(rows, row, "committed_unit"), row_text(rows, row, "unit"));
    node_start();
    server = relay_start("A", "directed");
    assert_string_equal(read_file("left"),
                        "A from NET.LOCAL: latest backed out with second, last committed first\n");
    terminate(server);
    assert_int_equal(show_count("contexts"), 0);
}

static void note_and_commit(const char *unused)
{
    (void)unused;
    ask(open_to("A"), "note:only");
    syncpt_commit();
}

TEST(a_context_has_its_commit_even_if_all_die_the_moment_it_is_written)
{
    pid_t node = node_start_with(NULL, "SYNCPT_CRASH_AT=journal.after_forced_write:stop");
    pid_t server = relay_start("A", "directed");
    pid_t client = spawn(note_and_commit, NULL);
    wait_until_stopped(node);
    kill_and_wait(server);
    kill_and_wait(client);
    node_kill();
    node_start();
    relay_start("A", "directed");
    assert_string_equal(read_file("left"),
                        "A from NET.LOCAL: latest committed with only, last committed only\n");
}

TEST(each_directed_instance_has_its_own_stable_name)
{
    node_start();
    relay_start_with("", "A", "directed", "instance=1");
    pid_t second = relay_start_with("", "A", "directed", "instance=2");
    const char *names = run("syncpt show managers | grep -o '^A[^ ]*'").out;
    assert_int_equal(strlen(names), 2 * strlen("A.12345678.1\n"));
    kill_and_wait(second);
    relay_start_with("", "A", "directed", "instance=2");
    assert_string_equal(run("syncpt show managers | grep -o '^A[^ ]*'").out, names);
}

static void speak_first(syncpt_conversation conversation, void *greeting)
{
    syncpt_message message = {0};
    assert_ok(syncpt_receive(conversation, &message));
    syncpt_buffer_free(&message.record);
    assert_ok(syncpt_send(conversation, syncpt_text(greeting)));
    assert_ok(syncpt_deallocate(conversation));
}

static void on_own_signal(int signal)
{
    (void)signal;
    syncpt_stop_serving();
}

static void serve_two(const char *unused)
{
    (void)unused;
    signal(SIGINT, on_own_signal);
    syncpt_server servers[] = {
        {.tp_name = "A",
         .model = SYNCPT_DIRECTED,
         .on_conversation = speak_first,
         .data = (void *)"from A"},
        {.tp_name = "B",
         .model = SYNCPT_UNMANAGED,
         .on_conversation = speak_first,
         .data = (void *)"from B"},
    };
    assert_ok(syncpt_serve_all(servers, 2));
    assert_true(signal(SIGINT, SIG_DFL) == on_own_signal && signal(SIGTERM, SIG_DFL) == SIG_DFL);
}

TEST(one_process_serves_two_tps_and_keeps_its_own_signal_handling)
{
    node_start();
    pid_t server = spawn(serve_two, NULL);
    await_queue("A");
    await_queue("B");
    syncpt_conversation b;
    assert_ok(syncpt_allocate(
        &(syncpt_destination){.tp_name = "B", .sync_level = SYNCPT_UNPROTECTED}, &b));
    assert_string_equal(ask(b, ""), "from B");
    assert_string_equal(ask(open_unprotected(SYNCPT_UNPROTECTED), ""), "from A");
    kill(server, SIGINT);
    assert_int_equal(wait_for(server), 0);
}

TEST_EACH_MODEL(a_server_that_cannot_start_says_why)
{
    syncpt_server server = {.tp_name = "A", .on_conversation = speak_first};
    assert_ok(syncpt_model_named(model, &server.model));
    assert_status(syncpt_serve(&server), SYNCPT_NO_NODE);
    node_start();
    server.local_lu = "NOWHERE";
    assert_status(syncpt_serve(&server), SYNCPT_REJECTED);
    assert_contains(syncpt_error(), "NOWHERE");
    server.local_lu = "FARTOOLONG";
    assert_status(syncpt_serve(&server), SYNCPT_INVALID);
    server.on_conversation = NULL;
    assert_status(syncpt_serve(&server), SYNCPT_INVALID);
    assert_status(syncpt_model_named("chaotic", &server.model), SYNCPT_INVALID);
}
