/* A unit that spans two nodes, when one or both are restored from a backup. */
#include <sys/wait.h>

#include "recovery-tests/links/tests/sites.h"

static pid_t server;

static void commit_at_b(const char *unused)
{
    (void)unused;
    ask(open_at('B'), "k=1");
    syncpt_commit();
    wait_to_be_killed();
}

static void back_up(char site)
{
    assert_ok(run("%s syncpt backup copy-%c", at(site), site).status);
}

static void put_back(char site)
{
    assert_ok(run("cp copy-%c/journal.mdb %s", site, site_directory(site)).status);
}

static void start_both(void)
{
    site_start_with('B', text("%s%s", site_statements('B', ""), partners("A")), NULL);
    site_start_with('A', text("%s%s", site_statements('A', ""), partners("B")),
                    "SYNCPT_CRASH_AT=link.before_sending_outcome");
    server = serve_at('B', "");
}

/* Leaves B in doubt, and A down with a decision to commit. */
static void strand_b(void)
{
    pid_t client = spawn(commit_at_b, NULL);
    assert_ok(waitid(P_PID, site_pid('A'), &(siginfo_t){0}, WEXITED | WNOWAIT));
    site_kill('A');
    kill_and_wait(client);
    assert_string_equal(unit_at('B', "state"), "in doubt");
}

static void restore_b(void)
{
    kill_and_wait(server);
    site_kill('B');
    put_back('B');
    assert_ok(run("syncpt accept-loss B0.store").status);
    site_start('B');
    server = serve_at('B', "");
}

static void assert_b_commits(void)
{
    WAIT_UNTIL(count_at('A', "units") + count_at('B', "units") == 0);
    assert_string_equal(stored_at('B', "k"), "1");
    assert_null(strstr(text("%s%s", site_log('A'), site_log('B')), "malformed"));
    sites_finish();
}

TEST(a_restored_superior_finishes_the_decision_that_it_holds)
{
    start_both();
    strand_b();
    back_up('A');
    put_back('A');
    site_start('A');
    assert_b_commits();
}

TEST(a_restored_superior_presumes_nothing_of_a_later_unit)
{
    start_both();
    back_up('A');
    strand_b();
    put_back('A');
    site_start('A');
    WAIT_UNTIL(strstr(unit_at('B', "waiting_for"), "an earlier journal of NET.A") != NULL);
    assert_ok(run("syncpt ping B").status);
    assert_string_equal(unit_at('B', "state"), "in doubt");
    resolve_at('B', "commit");
    WAIT_UNTIL(strcmp(unit_at('B', "waiting_for"), "[\"an earlier journal of NET.A\"]") == 0);
    resolve_at('B', "forget --force");
    assert_b_commits();
}

static void restore_in_doubt(bool superior_too)
{
    start_both();
    strand_b();
    back_up('B');
    restore_b();
    if (superior_too) {
        back_up('A');
        put_back('A');
    }
    site_start('A');
    assert_b_commits();
}

TEST(a_restored_subordinate_learns_an_outcome_that_its_superior_holds)
{
    restore_in_doubt(false);
}

SLOW_TEST(two_restored_nodes_finish_a_unit_that_both_hold)
{
    restore_in_doubt(true);
}

TEST(a_restored_subordinate_does_not_take_a_forgotten_commit_for_a_backout)
{
    start_both();
    strand_b();
    back_up('B');
    site_start('A');
    WAIT_UNTIL(count_at('A', "units") + count_at('B', "units") == 0);
    restore_b();
    WAIT_UNTIL(is_linked('B', 'A'));
    /* This follows B's question on the link, and its answer would follow A's. */
    WAIT_UNTIL(run("%s syncpt ping A", at('B')).status == 0);
    assert_string_equal(unit_at('B', "state"), "in doubt");
    resolve_at('B', "commit");
    WAIT_UNTIL(strcmp(unit_at('B', "waiting_for"), "[\"the node of NET.A\"]") == 0);
    resolve_at('B', "forget --force");
    assert_b_commits();
}
