#include "base/tests/harness/harness.h"

TEST(visits_are_counted_across_a_kill)
{
    node_start();
    pid_t server = start("hello-server");
    await_queue("HELLO");
    assert_string_equal(run("hello-client").out, "Hello, world! Visit 1.\n");
    assert_string_equal(run("hello-client Ada").out, "Hello, Ada! Visit 1.\n");
    kill_and_wait(server);
    server = start("hello-server");
    await_queue("HELLO");
    assert_string_equal(run("hello-client").out, "Hello, world! Visit 2.\n");
    terminate(server);
    assert_int_equal(show_count("units"), 0);
}

TEST(the_client_says_what_is_missing)
{
    struct outcome outcome = run("hello-client");
    assert_int_equal(outcome.status, 1);
    assert_contains(outcome.err, "no node is running");
    assert_contains(run("hello-server").err, "no node is running");
    node_start();
    assert_contains(run("hello-client").err, "no server has registered");
}

TEST(the_callable_server_follows_the_seven_steps)
{
    node_start();
    pid_t server = start("directed-server 12");
    await_queue("RESERVE");
    assert_string_equal(run("directed-client 'row 7'").out, "reserved: row 7\n");
    assert_int_equal(forced_writes(), 1);
    assert_contains(run("directed-client $(printf %%0300d 1)").err, "return code 100");
    pid_t clients[10];
    for (int i = 0; i < 10; i++)
        clients[i] = start("directed-client");
    for (int i = 0; i < 10; i++)
        assert_int_equal(wait_for(clients[i]), 0);
    assert_int_equal(wait_for(server), 0);
    assert_int_equal(show_count("contexts"), 0);
}
