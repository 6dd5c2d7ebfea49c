/* The ticket example: a CPI-C client and a scheduled CPI-C server, under each kind of scheduler. */
#include "base/tests/harness/harness.h"

#define CONFIGURATION SOURCE_DIR "/examples/scheduled/syncpt.conf"

static void take_tickets(const char *destination, int first, int last)
{
    for (int number = first; number <= last; number++)
        assert_string_equal(run("ticket-client %s", destination).out, text("ticket %d\n", number));
}

TEST(a_standard_server_commits_with_its_client)
{
    node_start_with(run("sed s/MULTI_TRANS/STANDARD/ " CONFIGURATION).out, NULL);
    take_tickets("TICKET", 1, 3);
    assert_int_equal(row_number(show("classes"), 0, "programs_started"), 3);
    WAIT_UNTIL(show_count("programs") == 0 && show_count("units") == 0);
}

TEST(a_multi_trans_server_commits_and_outlasts_no_node)
{
    node_start_with(read_file(CONFIGURATION), NULL);
    take_tickets("TICKET", 1, 3);
    assert_int_equal(row_number(show("classes"), 0, "programs_started"), 1);
    pid_t server = row_number(show("programs"), 0, "pid");
    node_stop();
    WAIT_UNTIL(run("grep -qs '^State:.[^Z]' /proc/%d/status", server).status != 0);
    node_start();
    take_tickets("TICKET", 4, 5);
}

TEST(it_runs_with_a_private_node)
{
    struct outcome outcome =
        run("syncpt run --dir own --config " CONFIGURATION " -- ticket-client");
    assert_string_equal(outcome.out, "ticket 1\n");
    assert_ok(outcome.status);
}

TEST(the_example_scheduler_runs_it_and_returns_with_the_node)
{
    pid_t scheduler = start("example-scheduler");
    for (int round = 0; round < 2; round++) {
        node_start_with(read_file(CONFIGURATION), NULL);
        WAIT_UNTIL(show_count("schedulers") == 2);
        take_tickets("TICKET2", 2 * round + 1, 2 * round + 2);
        assert_int_equal(row_number(show("classes"), 0, "programs_started"), 0);
        WAIT_UNTIL(show_count("programs") == 0);
        node_stop();
    }
    node_start();
    WAIT_UNTIL(show_count("schedulers") == 2);
    terminate(scheduler);
    assert_contains(run("ticket-client TICKET2").err, "CMRCV gave 10");
}
