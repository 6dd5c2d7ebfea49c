/* Every XA return code, from a scripted switch. The numbers are those of the X/Open specification.
 */
#include <ctxc.h>
#include <syncpt/scripted.h>
#include <syncpt/xa.h>

#include "moments.h"

int scripted_switch_work(void);

enum { RDONLY = 3, RETRY, HEURMIX, HEURRB, HEURCOM, HEURHAZ, NOMIGRATE, RBBASE = 100, RBEND = 107 };
enum { OUTSIDE = -9, DUPID, RMFAIL, PROTO, INVAL, NOTA, RMERR, ASYNC };

static const int codes[] = {0,     RDONLY, RETRY, HEURMIX, HEURRB, HEURCOM, HEURHAZ, NOMIGRATE,
                            100,   101,    102,   103,     104,    105,     106,     107,
                            ASYNC, RMERR,  NOTA,  INVAL,   PROTO,  RMFAIL,  DUPID,   OUTSIDE};
#define FOR_EACH_CODE(code)                                                                        \
    for (int i_ = 0, code; i_ < (int)(sizeof codes / sizeof *codes) && (code = codes[i_], 1); i_++)

static pid_t start_with(const char *name)
{
    return node_start_with(text("RESOURCE NAME(RM) TYPE(XA) LIBRARY('" BIN_DIR
                                "/../lib/libscripted_switch.so') "
                                "SWITCH(%s_switch) OPEN('the open string')",
                                name),
                           NULL);
}

static void script(const char *call, int code)
{
    write_file("next", text("%d", code));
    assert_int_equal(rename("next", text("xa.%s", call)), 0);
}

static const char *take_calls(void)
{
    const char *calls = read_file("xa.calls");
    unlink("xa.calls");
    return calls;
}

static bool is_rollback(int code)
{
    return code >= RBBASE && code <= RBEND;
}

static void await_nothing_prepared(void)
{
    WAIT_UNTIL(*run("ls xa.prepared").out == '\0');
}

/* Asserts the outcome for a code, and that the node shows a mixed one until it is forgotten. */
static void assert_ends(int code, int outcome, int expected)
{
    if (outcome != expected)
        fail_msg("code %d gave %d (%s), and not %d", code, outcome, syncpt_error(), expected);
    if (expected == SYNCPT_COMMITTED_MIXED || expected == SYNCPT_BACKED_OUT_MIXED) {
        assert_contains(row_text(show("units"), 0, "mixed_by"), "DB.RM.");
        assert_int_equal(run("syncpt resolve %s forget", row_text(show("units"), 0, "unit")).status,
                         0);
    }
    script("commit", 0);
    script("rollback", 0);
    await_nothing_prepared();
    WAIT_UNTIL(show_count("units") == 0);
}

static int commit_in_two_phases(void)
{
    assert_ok(syncpt_xa_join("RM"));
    join_to_act_before_decision(NULL);
    return syncpt_commit();
}

TEST(the_calls_come_in_order_with_their_flags)
{
    start_with("plain");
    assert_ok(syncpt_xa_join("RM"));
    assert_ok(commit_in_two_phases());
    assert_string_equal(take_calls(), "start:0 end:40 prepare:0 commit:0 ");
    assert_ok(syncpt_xa_join("RM"));
    assert_ok(syncpt_commit());
    assert_string_equal(take_calls(), "start:0 end:40 commit:400 ");
    assert_ok(syncpt_xa_join("RM"));
    assert_ok(syncpt_backout(NULL));
    assert_string_equal(take_calls(), "start:0 end:200 rollback:0 ");

    assert_ok(syncpt_xa_join("RM"));
    assert_ok(syncpt_set_time_limit(1));
    WAIT_UNTIL(strstr(read_file("xa.calls"), "rollback") != NULL);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_string_equal(take_calls(), "start:0 rollback:0 end:200 rollback:0 ");
}

TEST(every_code_from_open_start_end_and_recover)
{
    start_with("plain");
    FOR_EACH_CODE(code)
    {
        script("open", code);
        if (code != 0)
            assert_status(syncpt_xa_join("RM"), SYNCPT_FAILED);
    }
    assert_contains(syncpt_error(), "xa_open answered XAER_OUTSIDE");
    script("open", 0);
    FOR_EACH_CODE(code)
    {
        script("start", code);
        assert_status(syncpt_xa_join("RM"), code == 0 ? SYNCPT_OK : SYNCPT_TRY_AGAIN);
        assert_ok(syncpt_backout(NULL));
        script("start", 0);
        script("end", code);
        assert_status(commit_in_two_phases(), code == 0 ? SYNCPT_OK : SYNCPT_BACKED_OUT);
        assert_true((strstr(take_calls(), "prepare") != NULL) == (code == 0));
        script("end", 0);
    }
    script("recover", RMERR);
    await_scans("RM", 1);
    assert_contains(resource_text("RM", "problem"), "xa_recover answered XAER_RMERR");
}

TEST(every_code_from_prepare)
{
    start_with("plain");
    FOR_EACH_CODE(code)
    {
        script("prepare", code);
        int outcome = commit_in_two_phases();
        assert_true((strstr(take_calls(), "commit") != NULL) == (code == 0));
        assert_ends(code, outcome, code == 0 || code == RDONLY ? SYNCPT_OK : SYNCPT_BACKED_OUT);
    }
}

TEST(every_code_from_commit)
{
    start_with("plain");
    FOR_EACH_CODE(code)
    {
        bool is_heuristic = code >= HEURMIX && code <= HEURHAZ;
        bool is_mixed =
            (is_heuristic && code != HEURCOM) || is_rollback(code) || code == RMERR || code == NOTA;
        script("commit", code);
        int outcome = commit_in_two_phases();
        assert_true(strstr(take_calls(), "forget") != NULL || !is_heuristic);
        assert_ends(code, outcome,
                    is_mixed                       ? SYNCPT_COMMITTED_MIXED
                    : code == 0 || code == HEURCOM ? SYNCPT_OK
                                                   : SYNCPT_COMMITTED_PENDING);
    }
}

TEST(every_code_from_a_one_phase_commit)
{
    start_with("plain");
    FOR_EACH_CODE(code)
    {
        bool is_undone = is_rollback(code) || code == HEURRB || (code <= ASYNC && code >= PROTO);
        script("commit", code);
        assert_ok(syncpt_xa_join("RM"));
        assert_ends(code, syncpt_commit(),
                    code == 0 || code == HEURCOM         ? SYNCPT_OK
                    : code == HEURMIX || code == HEURHAZ ? SYNCPT_BACKED_OUT_MIXED
                    : is_undone                          ? SYNCPT_BACKED_OUT
                                                         : SYNCPT_OUTCOME_UNKNOWN);
    }
}

TEST(a_forget_or_an_early_rollback_that_fails_is_pending)
{
    start_with("plain");
    script("commit", HEURCOM);
    script("forget", RMFAIL);
    assert_status(commit_in_two_phases(), SYNCPT_COMMITTED_PENDING);
    script("forget", 0);
    await_nothing_prepared();
    WAIT_UNTIL(show_count("units") == 0);

    script("rollback", RMFAIL);
    assert_ok(syncpt_xa_join("RM"));
    assert_status(syncpt_backout(NULL), SYNCPT_BACKED_OUT_PENDING);
    WAIT_UNTIL(strstr(read_file("node.log"), "could not be rolled back") != NULL);
}

static void doom_the_unit(void)
{
    assert_ok(syncpt_set_time_limit(1));
    WAIT_UNTIL(strstr(read_file("xa.calls"), "rollback") != NULL);
}

TEST(every_code_from_the_rollback_of_a_prepared_branch)
{
    start_with("plain");
    FOR_EACH_CODE(code)
    {
        bool is_done = code == 0 || is_rollback(code) || code == HEURRB || code == NOTA;
        bool is_mixed = code == HEURMIX || code == HEURCOM || code == HEURHAZ;
        script("rollback", code);
        take_calls();
        assert_ok(syncpt_set_time_limit(SYNCPT_NO_TIME_LIMIT));
        assert_ok(syncpt_xa_join("RM"));
        join_to_act_before_decision(doom_the_unit);
        assert_ends(code, syncpt_commit(),
                    is_done    ? SYNCPT_BACKED_OUT
                    : is_mixed ? SYNCPT_BACKED_OUT_MIXED
                               : SYNCPT_BACKED_OUT_PENDING);
    }
}

static void commit_in_a_private_context(const char *unused)
{
    (void)unused;
    syncpt_manager *owner;
    syncpt_id context;
    assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    assert_ok(syncpt_xa_join("RM"));
    syncpt_commit();
}

TEST(the_node_records_a_heuristic_outcome_and_then_forgets_it)
{
    start_with("plain");
    script("commit", HEURRB);
    kill_and_wait(stop_after_decision(commit_in_a_private_context, NULL));
    await_nothing_prepared();
    node_kill();
    node_start();
    assert_string_equal(row_text(show("units"), 0, "state"), "committed, mixed");

    script("rollback", HEURCOM);
    kill_and_wait(stop_before_decision(commit_in_a_private_context, NULL));
    await_nothing_prepared();
    assert_string_equal(row_text(show("units"), 1, "state"), "backed out, mixed");
}

TEST(a_scan_takes_any_number_of_branches_and_outlives_its_resolver)
{
    assert_int_equal(
        run("mkdir xa.prepared; touch $(printf 'xa.prepared/%%064x:syncpt:RM ' $(seq 128))").status,
        0);
    start_with("plain");
    WAIT_UNTIL(show_count("branches") == 128);
    assert_int_equal(kill(atoi(run("pgrep -g 0 -xf 'syncpt resolver RM'").out), SIGKILL), 0);
    kill_and_wait(stop_after_decision(commit_in_a_private_context, NULL));
    WAIT_UNTIL(show_count("units") == 0);
    assert_string_equal(take_calls(), "start:0 end:40 prepare:0 commit:0 ");
}

TEST(a_users_manager_with_a_like_name_keeps_its_own_work)
{
    start_with("plain");
    syncpt_scripted *own;
    assert_ok(syncpt_scripted_start("DB.RM.MAIN", &own));
    assert_ok(syncpt_scripted_join(own, &(syncpt_script){.ending = SYNCPT_SCRIPT_ENDS_PENDING}));
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
    node_kill();
    node_start();
    await_scans("RM", 2);
    assert_int_equal(show_count("units"), 1);
}

static syncpt_id context;

static void begin_context(void)
{
    static syncpt_manager *owner;
    if (owner == NULL)
        assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    assert_ok(syncpt_xa_join("RM"));
}

static void commit_the_context(void)
{
    assert_ok(syncpt_context_switch(&context));
    assert_ok(syncpt_context_end(&context, SYNCPT_END_COMMITTING));
}

static void be_refused_the_context(void)
{
    int32_t code;
    syncpt_id before;
    assert_status(syncpt_context_switch(&context), SYNCPT_WRONG_STATE);
    ctxswch(&code, (void *)&context, (void *)&before);
    assert_int_equal(code, 0x801);
}

TEST(a_branch_migrates_with_its_context_unless_the_switch_says_no)
{
    start_with("plain");
    begin_context();
    assert_ok(syncpt_context_switch(NULL));
    on_another_thread(commit_the_context);
    assert_string_equal(take_calls(), "start:0 end:21 start:80 end:40 prepare:0 commit:0 ");

    begin_context();
    script("end", NOMIGRATE);
    assert_ok(syncpt_context_switch(NULL));
    script("end", 0);
    on_another_thread(be_refused_the_context);
    commit_the_context();
}

static void begin_and_leave_context(void)
{
    begin_context();
    assert_ok(syncpt_context_switch(NULL));
}

TEST(a_context_that_cannot_leave_its_thread_ends_with_it)
{
    start_with("settled");
    on_another_thread(begin_and_leave_context);
    assert_string_equal(take_calls(), "start:0 end:20 start:80 end:200 rollback:0 ");
    assert_status(syncpt_context_switch(&context), SYNCPT_NOT_FOUND);
}

TEST(tmnomigrate_keeps_a_context_on_its_thread)
{
    start_with("settled");
    begin_context();
    assert_ok(syncpt_context_switch(NULL));
    on_another_thread(be_refused_the_context);
    assert_ok(syncpt_context_switch(&context));
    assert_ok(syncpt_commit());
    assert_string_equal(take_calls(), "start:0 end:20 start:80 end:40 prepare:0 commit:0 ");

    /* Between units it is free to move. */
    assert_ok(syncpt_context_switch(NULL));
    on_another_thread(commit_the_context);
}

TEST(a_dynamic_switch_joins_when_it_is_used)
{
    enum { TM_OK, TM_RESUME, TMER_PROTO = -3 };
    start_with("dynamic");
    begin_context();
    assert_ok(syncpt_commit());
    assert_string_equal(take_calls(), "");
    assert_int_equal(scripted_switch_work(), TM_OK);
    assert_int_equal(scripted_switch_work(), TMER_PROTO);
    assert_ok(syncpt_context_switch(NULL));
    assert_ok(syncpt_context_switch(&context));
    assert_int_equal(scripted_switch_work(), TM_RESUME);
    assert_ok(syncpt_commit());
    assert_string_equal(take_calls(), "end:21 end:40 prepare:0 commit:0 ");
}

/* A private context takes two phases, with no other manager that the unit would wait for. */
static void end_with_outcome(const char *unused)
{
    (void)unused;
    syncpt_manager *owner;
    assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    assert_ok(syncpt_xa_join("RM"));
    exit(syncpt_commit());
}

/* A standby may have taken over from the frozen node, and committed the branch. */
TEST(a_branch_that_has_gone_is_not_mixed_unless_the_node_is_still_in_charge)
{
    pid_t node = start_with("plain");
    pid_t program = stop_after_decision(end_with_outcome, "");
    script("commit", NOTA);
    kill(node, SIGSTOP);
    kill(program, SIGCONT);
    WAIT_UNTIL(strstr(read_file("xa.calls"), "commit") != NULL);
    usleep(100000); /* only gives a wrong answer its chance */
    node_kill();
    node_start();
    assert_ends(NOTA, wait_for(program), SYNCPT_OK);
}
