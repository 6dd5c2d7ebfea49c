/* Two-phase commit over trees of nodes, and its recovery. */
#include <sys/wait.h>

#include "recovery-tests/links/tests/sites.h"

static pid_t server_b;

static void start_three(void)
{
    sites_start("ABC");
    serve_at('A', "");
    server_b = serve_at('B', "");
    serve_at('C', "");
}

static const char *values(const char *sites)
{
    const char *all = "";
    for (; *sites != '\0'; sites++)
        all = text("%s%s", all, stored_at(*sites, "k"));
    return all;
}

TEST(a_tree_of_nodes_commits_or_backs_out_whole)
{
    start_three();
    syncpt_conversation b = open_at('B');
    assert_string_equal(ask(b, "k=1 >C@NET.C k=1 >A@NET.A k=1 ?k"), "1");
    assert_ok(syncpt_commit());
    /* The root's decision; and under a superior, a prepared record and then the outcome. */
    assert_int_equal(forced_at('A'), 3);
    assert_int_equal(forced_at('B'), 2);
    assert_int_equal(forced_at('C'), 2);
    assert_string_equal(values("ABC"), "111");

    static const char *const refusals[] = {"k=2 no >C@C k=2 >A@A k=2", "k=2 >C@C k=2 no >A@A k=2",
                                           "k=2 >C@C k=2 >A@A k=2 no"};
    for (int i = 0; i < 3; i++) {
        ask(b, refusals[i]);
        assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
        assert_contains(syncpt_error(), "voted no");
    }
    ask(b, "k=3 >C@C k=3");
    assert_ok(syncpt_backout(NULL));
    assert_string_equal(values("ABC"), "111");

    syncpt_conversation c = open_at('C');
    ask(b, "k=4");
    ask(c, "k=4");
    assert_ok(syncpt_deallocate(b));
    assert_ok(syncpt_deallocate(c));
    assert_ok(syncpt_commit());
    assert_string_equal(values("ABC"), "144");
    WAIT_UNTIL(count_at('A', "conversations") + count_at('B', "conversations") == 0);
    sites_finish();
}

/* ---- A node dies at each step ---- */

static void commit_through_b_and_c(const char *outcome_file)
{
    syncpt_conversation b = open_at('B');
    ask(b, "k=1 >C@C k=1");
    int outcome = syncpt_commit();
    write_file(outcome_file, syncpt_is_committed(outcome)        ? "11"
                             : outcome == SYNCPT_OUTCOME_UNKNOWN ? "unknown"
                                                                 : "--");
}

static void kill_at(char site, const char *point, const char *expected)
{
    sites_start("ABC");
    site_stop(site);
    pid_t doomed = site_start_with(site, NULL, text("SYNCPT_CRASH_AT=%s", point));
    serve_at('B', "");
    serve_at('C', "");
    pid_t client = spawn(commit_through_b_and_c, "outcome");
    assert_ok(waitid(P_PID, doomed, &(siginfo_t){0}, WEXITED | WNOWAIT));
    site_kill(site);
    site_start(site);
    assert_ok(wait_for(client));
    assert_string_equal(read_file("outcome"), expected);
    assert_string_equal(values("BC"), expected);
    sites_finish();
}

#define KILLED(name, site, point, expected)                                                        \
    TEST(name)                                                                                     \
    {                                                                                              \
        kill_at(site, point, expected);                                                            \
    }

KILLED(the_leaf_dies_prepared_and_before_its_vote, 'C', "link.before_sending_vote", "--")
KILLED(the_middle_dies_prepared_and_before_its_vote, 'B', "link.before_sending_vote", "--")
KILLED(the_root_dies_as_the_vote_arrives, 'A', "link.before_taking_vote", "--")
KILLED(the_root_dies_with_its_decision_durable, 'A', "journal.after_forced_write", "11")
KILLED(the_middle_dies_as_the_outcome_arrives, 'B', "link.before_taking_outcome", "11")
KILLED(the_middle_dies_with_the_outcome_durable, 'B', "journal.after_forced_write:2", "11")
KILLED(the_leaf_dies_as_the_outcome_arrives, 'C', "link.before_taking_outcome", "11")
KILLED(the_leaf_dies_before_its_report, 'C', "link.before_sending_report", "11")
KILLED(the_root_dies_as_the_report_arrives, 'A', "link.before_taking_report", "11")

/* ---- In doubt ---- */

static void commit_at_b(const char *outcome_file)
{
    syncpt_conversation b = open_at('B');
    ask(b, "k=1 note:first");
    write_file(outcome_file, text("%d", syncpt_commit()));
}

/* Leaves B in doubt and A down, with or without a decision to commit in A's journal. */
static pid_t strand_b(bool committed, const char *a_knows, const char *b_knows)
{
    site_start_with('B', text("%s%s", site_statements('B', ""), partners(b_knows)), NULL);
    pid_t a = site_start_with('A', text("%s%s", site_statements('A', ""), partners("B")),
                              committed ? "SYNCPT_CRASH_AT=link.before_sending_outcome"
                                        : "SYNCPT_CRASH_AT=link.before_taking_vote");
    server_b = relay_start_with(at('B'), "B", "directed", "lock_wait=200");
    pid_t client = spawn(commit_at_b, "outcome");
    assert_ok(waitid(P_PID, a, &(siginfo_t){0}, WEXITED | WNOWAIT));
    site_kill('A');
    write_file("node/syncpt.conf",
               text("%s%s", site_statements('A', ""),
                    *a_knows != '\0' ? partners(a_knows) : "PARTNER LU(NET.B)\n"));
    WAIT_UNTIL(!is_linked('B', 'A'));
    assert_string_equal(unit_at('B', "state"), "in doubt");
    assert_string_equal(unit_at('B', "waiting_for"), "[\"the node of NET.A (not linked)\"]");
    return client;
}

static int outcome_of(pid_t client)
{
    assert_ok(wait_for(client));
    return atoi(read_file("outcome"));
}

TEST(a_unit_in_doubt_shows_in_the_metrics_and_holds_up_no_stop)
{
    pid_t client = strand_b(true, "B", "A");
    site_reload('B', text("%s%s%sNODE DRAIN(600)", site_statements('B', ""), partners("A"),
                          metrics_statement(METRICS_PORT)));
    assert_int_equal(metric("units_in_doubt"), 1);
    assert_int_equal(metric("partner_up{lu=\"NET.A\"}"), 0);
    site_stop('B');
    assert_contains(site_log('B'), "(in doubt), which waits for the node of NET.A");
    site_start('B');
    site_start('A');
    assert_true(syncpt_is_committed(outcome_of(client)));
    WAIT_UNTIL(metric("units_unfinished") == 0);
    assert_int_equal(metric("partner_up{lu=\"NET.A\"}"), 1);
    assert_int_equal(metric("commits_total"), 1);
    sites_finish();
}

static void resynchronise(bool committed, const char *a_knows, const char *b_knows)
{
    pid_t client = strand_b(committed, a_knows, b_knows);
    site_start('A');
    assert_int_equal(syncpt_is_committed(outcome_of(client)), committed);
    WAIT_UNTIL(count_at('B', "units") == 0);
    assert_string_equal(stored_at('B', "k"), committed ? "1" : "-");
    sites_finish();
}

TEST(a_commit_reaches_a_subordinate_that_cannot_dial)
{
    resynchronise(true, "B", "");
}

TEST(a_backout_reaches_a_subordinate_that_cannot_dial)
{
    resynchronise(false, "B", "");
}

TEST(a_commit_is_fetched_from_a_superior_that_cannot_dial)
{
    resynchronise(true, "", "A");
}

TEST(a_backout_is_fetched_from_a_superior_that_cannot_dial)
{
    resynchronise(false, "", "A");
}

static void try_keys_at_b(const char *unused)
{
    (void)unused;
    syncpt_conversation b = open_to("B");
    assert_status(syncpt_call(b, syncpt_text("?k"), NULL), SYNCPT_MUST_BACK_OUT);
    assert_contains(syncpt_error(), "lock");
    assert_ok(syncpt_backout(NULL));
    ask(b, "other=1");
    assert_ok(syncpt_deallocate(b));
    assert_ok(syncpt_commit());
}

static void restart_all_of_b_in_doubt(bool committed)
{
    pid_t client = strand_b(committed, "B", "A");
    for (int i = 0; i < 2; i++) {
        kill_and_wait(server_b);
        site_kill('B');
        assert_string_equal(unit_at('B', "state"), "in doubt");
        site_start('B');
        server_b = relay_start_with(at('B'), "B", "directed", "lock_wait=200");
        assert_ok(wait_for(spawn_with(at('B'), try_keys_at_b, NULL)));
    }
    assert_contains(read_file("left"), "latest in doubt with first");
    site_start('A');
    assert_int_equal(syncpt_is_committed(outcome_of(client)), committed);
    WAIT_UNTIL(count_at('B', "units") == 0);
    assert_string_equal(stored_at('B', "k"), committed ? "1" : "-");
    terminate(server_b);
    serve_at('B', "");
    assert_string_equal(stored_at('B', "k"), committed ? "1" : "-");
    assert_string_equal(stored_at('B', "other"), "1");
}

TEST(a_unit_in_doubt_gets_its_locks_back_and_then_commits)
{
    restart_all_of_b_in_doubt(true);
    sites_finish();
}

TEST(a_unit_in_doubt_gets_its_locks_back_and_then_backs_out)
{
    restart_all_of_b_in_doubt(false);
    sites_finish();
}

TEST(a_context_left_in_doubt_gets_its_data_with_the_commit)
{
    strand_b(true, "B", "A");
    kill_and_wait(server_b);
    site_kill('B');
    site_start('B');
    site_start('A');
    WAIT_UNTIL(strcmp(unit_at('B', "state"), "committed") == 0);
    relay_start_with(at('B'), "B", "directed", "");
    assert_contains(read_file("left"), "latest committed with first, last committed first");
    sites_finish();
}

/* ---- The operator's hand ---- */

static void guess(bool committed, const char *verdict, bool is_wrong)
{
    pid_t client = strand_b(committed, "B", "A");
    const char *unit = unit_at('B', "unit");
    resolve_at('B', verdict);
    assert_int_equal(run("%s syncpt resolve %s forget", at('B'), unit).status, 1);
    site_kill('B');
    site_start('B');
    site_start('A');
    int outcome = outcome_of(client);
    assert_string_equal(stored_at('B', "k"), strcmp(verdict, "commit") == 0 ? "1" : "-");
    if (!is_wrong) {
        assert_true(committed ? outcome == SYNCPT_OK : !syncpt_is_committed(outcome));
        sites_finish();
        assert_null(strstr(site_log('A'), "mixed"));
        assert_null(strstr(site_log('B'), "mixed"));
        return;
    }
    assert_true(!committed || outcome == SYNCPT_COMMITTED_MIXED);
    for (int restarts = 0; restarts < 2; restarts++) {
        WAIT_UNTIL(strcmp(unit_at('B', "waiting_for"), "[\"the operator\"]") == 0);
        assert_string_equal(unit_at('A', "state"),
                            committed ? "committed, mixed" : "backed out, mixed");
        assert_string_equal(unit_at('A', "mixed_by"), "NET.B");
        assert_string_equal(unit_at('B', "state"),
                            committed ? "backed out, mixed" : "committed, mixed");
        assert_string_equal(unit_at('B', "mixed_by"), "NET.A");
        site_kill('A');
        site_kill('B');
        site_start('A');
        site_start('B');
    }
    assert_contains(site_log('A'), "has a mixed outcome");
    assert_contains(site_log('B'), "has a mixed outcome");
    WAIT_UNTIL(strcmp(unit_at('B', "waiting_for"), "[\"the operator\"]") == 0);
    resolve_at('B', "forget");
    resolve_at('A', "forget");
    sites_finish();
}

TEST(an_operator_who_rightly_commits_leaves_no_trace)
{
    guess(true, "commit", false);
}

TEST(an_operator_who_rightly_backs_out_leaves_no_trace)
{
    guess(false, "backout", false);
}

TEST(a_wrong_backout_is_shown_as_mixed_at_both_ends)
{
    guess(true, "backout", true);
}

TEST(a_wrong_commit_is_shown_as_mixed_at_both_ends)
{
    guess(false, "commit", true);
}

/* ---- A new journal ---- */

TEST(nothing_is_presumed_of_a_superior_with_a_new_journal)
{
    kill_and_wait(strand_b(true, "B", "A"));
    assert_ok(unlink("node/journal.mdb"));
    site_start('A');
    WAIT_UNTIL(strstr(unit_at('B', "waiting_for"), "an earlier journal of NET.A") != NULL);
    assert_contains(site_log('B'), "LU NET.A has come back with a new journal");
    assert_contains(site_log('B'), "1 unit waits for an earlier journal of NET.A");
    assert_string_equal(stored_at('B', "other"), "-");
    WAIT_UNTIL(count_at('B', "units") == 1);
    assert_string_equal(unit_at('B', "state"), "in doubt");
    resolve_at('B', "commit");
    assert_string_equal(stored_at('B', "k"), "1");
    WAIT_UNTIL(strcmp(unit_at('B', "waiting_for"), "[\"an earlier journal of NET.A\"]") == 0 &&
               count_at('B', "units") == 1);
    resolve_at('B', "forget --force");
    sites_finish();
}

TEST(nothing_is_presumed_of_a_subordinate_with_a_new_journal)
{
    kill_and_wait(strand_b(true, "B", "A"));
    kill_and_wait(server_b);
    site_kill('B');
    assert_ok(unlink("node-B/journal.mdb"));
    site_start('B');
    site_start('A');
    WAIT_UNTIL(strcmp(unit_at('A', "waiting_for"), "[\"an earlier journal of NET.B\"]") == 0);
    assert_contains(site_log('A'), "LU NET.B has come back with a new journal");
    assert_string_equal(unit_at('A', "state"), "committed");
    resolve_at('A', "forget --force");
    sites_finish();
}

/* ---- Set_Syncpt_Options ---- */

static void start_with_b_to_die_at(const char *point)
{
    sites_start("AB");
    site_stop('B');
    site_start_with('B', NULL, text("SYNCPT_CRASH_AT=%s", point));
    server_b = serve_at('B', "");
}

TEST(without_wait_for_outcome_a_lost_partner_leaves_a_commit_pending)
{
    start_with_b_to_die_at("link.before_taking_outcome");
    syncpt_set_wait_for_outcome(false);
    syncpt_conversation b = open_at('B');
    ask(b, "k=1");
    assert_ok(syncpt_deallocate(b));
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
    assert_contains(unit_at('A', "waiting_for"), "the node of NET.B (not linked)");
    site_kill('B');
    site_start('B');
    assert_string_equal(stored_at('B', "k"), "1");
    sites_finish();
}

TEST(wait_for_outcome_lasts_no_longer_than_the_time_limit)
{
    start_with_b_to_die_at("link.before_taking_outcome");
    ask(open_at('B'), "k=1");
    assert_ok(syncpt_set_time_limit(3000));
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
}

TEST(wait_for_outcome_waits_for_a_lost_partner)
{
    start_with_b_to_die_at("link.before_taking_outcome");
    pid_t client = spawn(commit_at_b, "outcome");
    WAIT_UNTIL(strstr(unit_at('A', "waiting_for"), "not linked") != NULL);
    site_kill('B');
    site_start('B');
    assert_int_equal(outcome_of(client), SYNCPT_OK);
    sites_finish();
}

TEST(a_backout_is_pending_if_a_partner_that_may_have_prepared_is_lost)
{
    start_with_b_to_die_at("link.before_sending_vote");
    ask(open_at('B'), "k=1");
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT_PENDING);
    assert_contains(syncpt_error(), "link to NET.B was lost");
}
