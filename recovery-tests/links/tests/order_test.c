/* Rare orders of events between nodes, with this process in the part of the other node. */
#include <sys/wait.h>

#include "recovery-tests/links/tests/impostor.h"

enum { COMMIT = 1, BACK_OUT = 2, DONE = 2 };

/* The node has then taken in all that was sent before. */
static void catch_up(struct impostor *link)
{
    impostor_begin(link, HEARTBEAT, 0);
    impostor_send(link);
    assert_non_null(impostor_await(link, HEARTBEAT_ANSWER));
}

TEST(a_lower_timeout_reaches_a_link_that_is_idle)
{
    site_start_with('B', site_statements('B', "TIMEOUT(3600)"), NULL);
    struct impostor *link = impostor_link('B', 'C');
    catch_up(link);
    site_reload('B', site_statements('B', "TIMEOUT(8)"));
    assert_non_null(impostor_await(link, HEARTBEAT));
    catch_up(link);
}

/* ---- As the superior ---- */

static struct impostor *first;
static syncpt_id unit;

static pid_t put_b_in_doubt(const char *environment)
{
    site_start_with('B', site_statements('B', ""), environment);
    pid_t server = serve_at('B', "");
    first = impostor_link('B', 'C');
    unit = impostor_prepare(first, impostor_allocate(first, "NET.C", "NET.B", "B"), "k=1");
    return server;
}

static void tell_commit(struct impostor *link)
{
    struct buffer *out = impostor_begin(link, OUTCOME, 0);
    put_id(out, unit);
    put_u32(out, COMMIT);
    put_u8(out, 1);
    impostor_send(link);
}

static void assert_done_is_reported_on(struct impostor *link)
{
    serve_at('B', "");
    struct reader *report = impostor_await(link, REPORT);
    assert_true(id_equal(get_id(report), unit));
    assert_int_equal(get_u32(report), DONE);
    sites_finish();
}

TEST(an_outcome_that_comes_late_on_an_old_link_does_not_divert_the_report)
{
    kill_and_wait(put_b_in_doubt(NULL));
    struct impostor *second = impostor_link('B', 'C');
    tell_commit(second);
    catch_up(second);
    tell_commit(first);
    catch_up(first);
    assert_done_is_reported_on(second);
}

TEST(a_report_goes_on_the_link_that_is_left)
{
    kill_and_wait(put_b_in_doubt(NULL));
    struct impostor *second = impostor_link('B', 'C');
    catch_up(second);
    tell_commit(first);
    catch_up(first);
    close(first->socket);
    WAIT_UNTIL(strstr(site_log('B'), "has ended") != NULL);
    assert_done_is_reported_on(second);
}

TEST(a_record_that_a_restart_finds_finished_is_erased)
{
    /* The prepared record and the guess are forced. The truth is only awaited. */
    put_b_in_doubt("SYNCPT_CRASH_AT=journal.after_awaited_write");
    resolve_at('B', "commit");
    WAIT_UNTIL(strcmp(unit_at('B', "waiting_for"), "[\"the node of NET.C\"]") == 0);
    tell_commit(first);
    assert_ok(waitid(P_PID, site_pid('B'), &(siginfo_t){0}, WEXITED | WNOWAIT));
    site_kill('B');
    site_start('B');
    assert_int_equal(count_at('B', "units"), 0);
}

/* ---- As a subordinate ---- */

static syncpt_id root;
static uint64_t stream;

static void link_to_a(void)
{
    site_start_with('A', text("%sPARTNER LU(NET.C)\n", site_statements('A', "")), NULL);
    first = impostor_link('A', 'C');
    catch_up(first);
}

static void be_called_by_this_process(void)
{
    link_to_a();
    open_at('C');
    assert_non_null(impostor_await(first, ALLOCATE));
    stream = first->heard.tag;
    syncpt_unit current;
    assert_ok(syncpt_unit_current(&current));
    root = current.id;
    unit = unit_id_make(&first->origin, 1);
}

static void vote(bool is_prepared)
{
    struct buffer *out = impostor_begin(first, VOTE, stream);
    put_id(out, unit);
    put_id(out, root);
    put_u8(out, is_prepared);
    put_u32(out, 1);
    put_u64(out, 0);
    put_u64(out, 600000);
    impostor_send(first);
}

/* A subordinate that has guessed a commit says nothing on the conversation. */
TEST(a_root_does_not_wait_for_a_vote_that_its_node_has_refused)
{
    be_called_by_this_process();
    vote(true);
    struct buffer *out = impostor_begin(first, ASK, 0);
    put_id(out, unit);
    put_id(out, root);
    put_id(out, first->link);
    impostor_send(first);
    struct reader *outcome = impostor_await(first, OUTCOME);
    assert_true(id_equal(get_id(outcome), unit));
    assert_int_equal(get_u32(outcome), BACK_OUT);
    syncpt_set_wait_for_outcome(false);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_contains(syncpt_error(), "a participant on another node");
}

TEST(a_repeated_vote_is_ignored)
{
    be_called_by_this_process();
    vote(false);
    vote(false);
    catch_up(first);
    assert_ok(syncpt_commit());
}

TEST(a_link_brings_only_so_many_records_of_mixed_outcomes)
{
    enum { MOST = 10000, AT_ONCE = 500 };
    link_to_a();
    for (int sent = 1; sent <= MOST + AT_ONCE; sent++) {
        struct buffer *out = impostor_begin(first, REPORT, 0);
        put_id(out, unit_id_make(&first->origin, sent));
        put_u32(out, DONE);
        put_u32(out, BACK_OUT);
        put_u8(out, 1);
        impostor_send(first);
        if (sent % AT_ONCE == 0)
            catch_up(first);
    }
    assert_int_equal(count_at('A', "units"), MOST);
}
