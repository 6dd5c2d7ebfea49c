/* A node that is asked to stop leaves nobody in doubt, if it can help it. */
#include "parties.h"

struct held_commit {
    struct cast cast;
    pid_t client;
    const char *unit;
};

/* A and the client have voted, and B is about to. */
static struct held_commit hold_a_commit(const char *statements, const char *environment)
{
    struct held_commit held = {
        .cast.node = node_start_with(text("NODE TIME_LIMIT(0) %s", statements), environment)};
    held.cast.a = server_start("A", NULL);
    held.cast.b = server_start("B", held_at("commit.before_vote"));
    held.client = client_start("", "A(put key 1); B(put key 1)");
    WAIT_UNTIL(is_held(held.cast.b) &&
               only_unit_has("pids", text("%d, %d", held.client, held.cast.a)));
    held.unit = unit_cell("unit");
    return held;
}

static void await_log(const char *part)
{
    WAIT_UNTIL(strstr(read_file("node.log"), part) != NULL);
}

static void begin_drain(struct held_commit held)
{
    kill(held.cast.node, SIGTERM);
    await_log(
        text("info: stopping: still waiting for unit %s (preparing), which waits for a vote on "
             "conversation 2\n",
             held.unit));
}

static void await_clean_end(pid_t node)
{
    WAIT_UNTIL(has_ended(node));
    node_stop();
}

TEST(a_commit_under_way_finishes_and_new_work_is_refused)
{
    const char *manager = under_service_manager(text("%s/notify", getcwd((char[256]){0}, 256)));
    struct held_commit held =
        hold_a_commit(text("DRAIN(600) %s", metrics_statement(METRICS_PORT)), manager);
    assert_string_equal(next_notice(), "READY=1\nSTATUS=Active, at epoch 1");
    begin_drain(held);
    assert_string_equal(next_notice(),
                        "STOPPING=1\nSTATUS=Stopping\nEXTEND_TIMEOUT_USEC=630000000");
    assert_string_equal(http_get(METRICS_PORT, "/health"), "stopping\n503");
    assert_int_equal(metric("node_state{state=\"stopping\"}"), 1);

    const char *const new_work[] = {"A(put other 1)", "exits OK OK OK"};
    for (size_t i = 0; i < COUNT_OF(new_work); i++) {
        struct result refused = client_run(new_work[i]);
        assert_int_equal(refused.code, RR_BACKED_OUT);
        assert_contains(refused.message, "the node is stopping");
    }

    release(held.cast.b);
    assert_int_equal(client_finish(held.client).code, RR_OK);
    await_clean_end(held.cast.node);
    assert_null(strstr(read_file("node.log"), "warning"));
    node_start();
    await_server("A");
    await_server("B");
    assert_string_equal(value_at("A", "key"), "1");
    assert_string_equal(value_at("B", "key"), "1");
    assert_string_equal(value_at("A", "other"), "");
}

static void assert_given_up(struct held_commit held)
{
    await_clean_end(held.cast.node);
    assert_contains(read_file("node.log"),
                    text("warning: stopping without unit %s (preparing)", held.unit));
    assert_contains(read_file("node.log"), " is backed out: a participant was lost");
    release(held.cast.b);
    node_start();
    await_server("A");
    await_server("B");
    assert_false(is_committed_code(client_finish(held.client).code));
    assert_string_equal(value_at("A", "key"), "");
    assert_string_equal(value_at("B", "key"), "");
}

TEST(the_drain_has_a_limit)
{
    struct held_commit held = hold_a_commit("DRAIN(1)", NULL);
    kill(held.cast.node, SIGTERM);
    assert_given_up(held);
}

TEST(a_second_signal_ends_the_drain)
{
    struct held_commit held = hold_a_commit("DRAIN(600)", NULL);
    begin_drain(held);
    kill(held.cast.node, SIGTERM);
    assert_given_up(held);
}

TEST(what_cannot_finish_by_itself_is_named_and_not_waited_for)
{
    node_start_with("NODE DRAIN(600)", under_service_manager(text("@syncpt-test-%d", getpid())));
    assert_contains(next_notice(), "READY=1");
    assert_int_equal(client_run("exits OK PENDING OK").code, RR_COMMITTED_OUTCOME_PENDING);
    WAIT_UNTIL(only_unit_has("waiting_for", "SCRIPTED.CLIENT"));
    const char *line = text("info: the journal holds unit %s (committed), which waits for "
                            "SCRIPTED.CLIENT\n",
                            unit_cell("unit"));
    node_stop();
    assert_contains(read_file("node.log"), line);
    write_file("node.log", "");
    node_start();
    assert_contains(read_file("node.log"), line);
}
