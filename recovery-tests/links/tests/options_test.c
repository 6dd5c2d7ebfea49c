/* Set_Syncpt_Options, and restart in doubt, as a program that uses the callable services sees them.
 */
#include <atbpbc.h>
#include <atrrc.h>
#include <crgc.h>
#include <sys/wait.h>

#include "recovery-tests/links/tests/impostor.h"
#include "rrs/tests/probe.h"

#define INT(value) ((syncpt_int[]){value})

static struct probe *books;

/* A request that is not empty is work for the manager BOOKS. Notes each commit's result in "told".
 */
static void converse(syncpt_conversation conversation, void *unused)
{
    (void)unused;
    syncpt_message message = {0};
    int status;
    while ((status = syncpt_receive(conversation, &message)) == SYNCPT_OK ||
           status == SYNCPT_MUST_BACK_OUT) {
        if (status != SYNCPT_OK) {
            syncpt_backout(NULL);
            continue;
        }
        if (message.has_record && message.record.size > 0)
            probe_join(books, message.record.data);
        if (message.prompt == SYNCPT_TAKE_COMMIT)
            run("echo %d >>told", syncpt_commit());
    }
    syncpt_buffer_free(&message.record);
}

static void set_options(void *digits)
{
    const char *options = digits;
    syncpt_int reason;
    syncpt_int code;
    atbsso4(INT(options[0] - '0'), INT(options[1] - '0'), INT(options[2] - '0'), &reason, &code);
    assert_ok(code);
    raise_flag("ready");
}

static void serve_with_options(const char *digits)
{
    books = probe_start("BOOKS");
    syncpt_serve(&(syncpt_server){.tp_name = "B",
                                  .on_conversation = converse,
                                  .on_ready = set_options,
                                  .data = (void *)digits});
}

/* A digit for each of Vote_Read_Only_Permitted, Wait_For_Outcome and Action_If_Problems. */
static pid_t serve(const char *digits)
{
    pid_t server = spawn_with(at('B'), serve_with_options, digits);
    await_flag("ready");
    return server;
}

static void await_told(int outcome)
{
    WAIT_UNTIL(strcmp(read_file("told"), text("%d\n", outcome)) == 0);
}

static void read_only(const char *digits, long forced_above, long forced_below)
{
    sites_start("AB");
    serve(digits);
    syncpt_conversation b = open_at('B');
    for (int i = 0; i < 3; i++) {
        assert_ok(syncpt_send(b, syncpt_text("")));
        assert_ok(syncpt_commit());
    }
    assert_int_equal(forced_at('A'), forced_above);
    assert_int_equal(forced_at('B'), forced_below);
    assert_ok(syncpt_send(b, syncpt_text("work")));
    assert_ok(syncpt_commit());
    assert_exits("BOOKS", "PC[work]");
    assert_int_equal(forced_at('B'), forced_below + 2);
    sites_finish();
}

TEST(a_read_only_vote_costs_neither_node_a_write)
{
    read_only("200", 0, 0);
}

TEST(without_permission_a_reader_prepares_like_any_other)
{
    read_only("100", 3, 6);
}

TEST(a_read_only_vote_does_not_outlive_a_backout)
{
    sites_start("AB");
    serve("200");
    syncpt_conversation b = open_at('B');
    assert_ok(syncpt_send(b, syncpt_text("")));
    probe_join(probe_start_as((struct probe){"NO", SYNCPT_VOTE_NO}), "");
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_ok(syncpt_send(b, syncpt_text("work")));
    assert_ok(syncpt_commit());
    sites_finish();
}

/* ---- In doubt, under a superior that this process plays ---- */

static struct impostor *superior;
static syncpt_id unit;

static pid_t put_b_in_doubt(const char *digits)
{
    site_start_with('B', site_statements('B', ""), NULL);
    pid_t server = serve(digits);
    superior = impostor_link('B', 'C');
    unit = impostor_prepare(superior, impostor_allocate(superior, "NET.C", "NET.B", "B"), "work");
    return server;
}

static void say(uint16_t type, uint32_t word)
{
    struct buffer *out = impostor_begin(superior, type, 0);
    put_id(out, unit);
    put_u32(out, word);
    put_u8(out, 1);
    impostor_send(superior);
}

static void link_again(void)
{
    superior = impostor_link('B', 'C');
    assert_true(id_equal(get_id(impostor_await(superior, ASK)), unit));
}

TEST(a_subordinate_that_will_not_wait_is_told_unknown_and_finishes_later)
{
    put_b_in_doubt("010");
    close(superior->socket);
    await_told(SYNCPT_OUTCOME_UNKNOWN);
    assert_exits("BOOKS", "P");
    link_again();
    say(OUTCOME, 1);
    await_exits("BOOKS", "PC[work]");
    sites_finish();
}

TEST(a_subordinate_that_waits_is_told_the_truth)
{
    put_b_in_doubt("020");
    close(superior->socket);
    link_again();
    say(OUTCOME, 1);
    await_told(SYNCPT_OK);
    sites_finish();
}

static void meet_a_problem(const char *digits, uint16_t type, const char *exits, uint32_t truth)
{
    put_b_in_doubt(digits);
    say(type, 99);
    await_exits("BOOKS", exits);
    assert_string_equal(row_text(show_at('B', "verdicts"), 0, "by"), "Action_If_Problems");
    assert_non_null(impostor_await(superior, ASK));
    say(OUTCOME, truth);
}

TEST(action_if_problems_backs_out_by_default)
{
    meet_a_problem("000", OUTCOME, "PB", 2);
    sites_finish();
}

TEST(action_if_problems_can_commit_and_is_reported_if_wrong)
{
    meet_a_problem("001", 600, "PC[work]", 2);
    struct reader *report = impostor_await(superior, REPORT);
    assert_true(id_equal(get_id(report), unit));
    get_u32(report);
    assert_int_equal(get_u32(report), 2);
    assert_int_equal(get_u8(report), 1);
    assert_string_equal(unit_at('B', "state"), "committed, mixed");

    /* Even once the operator has forgotten it, the report is owed until it is taken. */
    resolve_at('B', "forget");
    site_kill('B');
    site_start('B');
    superior = impostor_link('B', 'C');
    assert_non_null(impostor_await(superior, REPORT));
    put_id(impostor_begin(superior, REPORT_TAKEN, 0), unit);
    impostor_send(superior);
    sites_finish();
}

TEST(action_if_problems_does_not_apply_to_what_is_ill_framed)
{
    put_b_in_doubt("001");
    put_id(impostor_begin(superior, OUTCOME, 0), unit);
    impostor_send(superior);
    assert_null(impostor_await(superior, REPORT));
    link_again();
    assert_exits("BOOKS", "P");
    assert_int_equal(count_at('B', "verdicts"), 0);
}

/* ---- A callable resource manager inherits the interest ---- */

static void any_exit(syncpt_int *code, syncpt_int *version, syncpt_int *number, void *token,
                     void *exit_manager, void *global, void *uri, void *data, syncpt_int *flags,
                     syncpt_int *v1, syncpt_int *v2, syncpt_int *v3, syncpt_int *v4, syncpt_int *v5)
{
    (void)version, (void)token, (void)exit_manager, (void)global, (void)uri, (void)data;
    (void)flags, (void)v1, (void)v2, (void)v3, (void)v4, (void)v5;
    raise_flag(*number == ATR_COMMIT_EXIT    ? "commit"
               : *number == ATR_BACKOUT_EXIT ? "backout"
                                             : "?");
    *code = ATRX_OK;
}

static void restart_books(const char *unused)
{
    (void)unused;
    static const char zeros[16];
    syncpt_id manager;
    syncpt_id context;
    syncpt_id uri;
    syncpt_id urid;
    syncpt_int code;
    syncpt_int role;
    syncpt_int state;
    syncpt_int length;
    char data[8] = "";
    CRGGRM(&code, "BOOKS", &manager, INT(CRG_UNREG_EOM), zeros);
    CRGSEIF(
        &code, &manager, INT(0), NULL, "ATR.EXITMGR.IBM", INT(4),
        (syncpt_int[]){ATR_PREPARE_EXIT, ATR_COMMIT_EXIT, ATR_BACKOUT_EXIT, ATR_EXIT_FAILED_EXIT},
        (syncpt_callable_exit *[]){any_exit, any_exit, any_exit, any_exit},
        (syncpt_int[]){1, 1, 1, 1}, INT(0), INT(0), INT(0));
    ATRIBRS(&code, &manager);
    ATRIRNI(&code, &manager, &context, &uri, &urid, &role, &state, INT(7), &length, data);
    assert_ok(code);
    assert_int_equal(state, ATR_IN_DOUBT);
    assert_string_equal(data, "work");
    ATRIRRI(&code, &uri, INT(ATR_RESPOND_COMPLETE), zeros);
    assert_int_equal(code, 0x385);
    ATRIRRI(&code, &uri, INT(ATR_RESPOND_CONTINUE), zeros);
    ATRIERS(&code, &manager);
    assert_ok(code);
    raise_flag("restarted");
    wait_to_be_killed();
}

static void inherit(uint32_t word, const char *exit, const char *other_exit)
{
    kill_and_wait(put_b_in_doubt("000"));
    spawn_with(at('B'), restart_books, NULL);
    await_flag("restarted");
    site_kill('B');
    site_start('B');
    link_again();
    assert_false(has_flag(exit));
    say(OUTCOME, word);
    await_flag(exit);
    sites_finish();
    assert_false(has_flag(other_exit));
}

TEST(a_restarted_manager_is_given_its_interest_in_doubt_and_then_the_commit)
{
    inherit(1, "commit", "backout");
}

TEST(a_restarted_manager_is_given_its_interest_in_doubt_and_then_the_backout)
{
    inherit(2, "backout", "commit");
}
