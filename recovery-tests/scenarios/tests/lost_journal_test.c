/* One participant has committed, and then the journal is harmed. */
#include "parties.h"

struct split {
    struct cast cast;
    pid_t client;
};

/* The node dies when it has told the client and A, and before it tells B. */
static struct split leave_b_in_doubt(void)
{
    struct split split = {
        cast_start((struct environments){.node = killed_at("node.after_telling:2")})};
    split.client = client_start("", "A(put key 1; exits OK OK OK; B(put key 1; exits OK OK OK))");
    WAIT_UNTIL(has_ended(split.cast.node));
    node_kill();
    WAIT_UNTIL(strcmp(read_file("A.exits"), "commit ") == 0);
    return split;
}

static void assert_start_is_refused(const char *cause)
{
    const char *before = run("cksum " JOURNAL).out;
    const char *commands[] = {"node", "show units"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        struct outcome refusal = run("exec syncpt %s", commands[i]);
        assert_int_equal(refusal.status, 1);
        assert_contains(refusal.err, "is damaged");
        assert_contains(refusal.err, cause);
    }
    assert_string_equal(run("cksum " JOURNAL).out, before);
}

TEST(a_journal_that_was_emptied_or_cut_short_stops_the_start)
{
    struct split split = leave_b_in_doubt();
    assert_ok(run("cp " JOURNAL " whole").status);
    static const struct {
        const char *command, *cause;
    } harms[] = {
        {"truncate -s 0", "is empty"},     {"truncate -s 100", "does not begin as"},
        {"truncate -s 4096", "cut short"}, {"truncate -s -1", "cut short"},
        {"truncate -s 512K", "cut short"}, {"fallocate -p -l 1M", "does not begin as"},
    };
    for (size_t i = 0; i < COUNT_OF(harms); i++) {
        assert_ok(run("cp whole " JOURNAL " && %s " JOURNAL, harms[i].command).status);
        assert_start_is_refused(harms[i].cause);
    }
    assert_string_equal(read_file("B.exits"), "");
    assert_ok(run("cp whole " JOURNAL).status);
    patient_node_start(NULL);
    assert_int_equal(client_finish(split.client).code, RR_OK);
    assert_true(assert_one_outcome("1", RR_OK));
}

static void start_with_new_journal(struct split split)
{
    assert_int_equal(unlink(JOURNAL), 0);
    patient_node_start(NULL);
    assert_int_equal(client_finish(split.client).code, RR_COMMITTED_OUTCOME_PENDING);
    WAIT_UNTIL(only_unit_has("pids", text("%d", split.cast.b)));
}

static void assert_b_is_listed_in_doubt(void)
{
    assert_string_equal(unit_cell("state"), "in doubt");
    assert_string_equal(unit_cell("waiting_for"), "the operator");
    assert_string_equal(read_file("B.exits"), "");
}

/* A manager that ran under the old journal takes no work until it is started again. */
static void restart_servers(struct cast cast)
{
    terminate(cast.a);
    terminate(cast.b);
    server_start("A", NULL);
    server_start("B", NULL);
}

TEST(a_new_journal_presumes_nothing_and_lists_the_units)
{
    struct split split = leave_b_in_doubt();
    start_with_new_journal(split);
    assert_b_is_listed_in_doubt();
    assert_contains(read_file("node.log"), "belongs to another journal");
    assert_contains(resolve(unit_cell("unit"), "forget --force").err,
                    "a running program is waiting");
    node_stop();
    assert_b_is_listed_in_doubt();
    patient_node_start(NULL);
    await_server("B");
    assert_b_is_listed_in_doubt();
    assert_contains(client_run("B(put other 1)").message, "another journal");

    assert_ok(resolve(unit_cell("unit"), "commit").status);
    assert_nothing_left();
    assert_string_equal(read_file("B.exits"), "commit ");
    restart_servers(split.cast);
    assert_true(assert_one_outcome("1", RR_OK));
}

TEST(the_branches_of_one_transaction_show_the_same_beginning)
{
    struct cast cast = cast_start((struct environments){.node = killed_at("node.after_vote:3")});
    pid_t client = client_start("", put_both("1"));
    WAIT_UNTIL(has_ended(cast.node));
    node_kill();
    assert_int_equal(unlink(JOURNAL), 0);
    patient_node_start(NULL);
    assert_int_equal(client_finish(client).code, ATR_WAS_NOT_AVAILABLE);
    WAIT_UNTIL(live_count("units") == 3);
    const json_t *rows = show("units");
    for (size_t i = 0; i < 3; i++) {
        assert_string_equal(row_text(rows, i, "began"), row_text(rows, 0, "began"));
        bool has_gone = strcmp(cell_text(rows, i, "pids"), text("%d", client)) == 0;
        assert_ok(resolve(row_text(rows, i, "unit"), has_gone ? "forget" : "backout").status);
    }
    assert_nothing_left();
    restart_servers(cast);
    assert_false(assert_one_outcome("1", RR_BACKED_OUT));
}

/* The node dies at `point` while it takes the verdict. */
static void resolve_through_a_crash(const char *verdict, const char *point, bool is_kept)
{
    struct split split = leave_b_in_doubt();
    start_with_new_journal(split);
    const char *unit = unit_cell("unit");
    node_stop();
    pid_t node = patient_node_start(killed_at(point));
    await_server("B");
    assert_int_equal(resolve(unit, verdict).status, 1);
    WAIT_UNTIL(has_ended(node));
    node_kill();
    assert_string_equal(read_file("B.exits"), "");
    assert_int_equal(show_count("verdicts"), is_kept);
    assert_int_equal(strcmp(unit_cell("state"), "in doubt") != 0, is_kept);

    patient_node_start(NULL);
    if (!is_kept)
        assert_ok(resolve(unit, verdict).status);
    assert_nothing_left();
    assert_string_equal(read_file("B.exits"), text("%s ", verdict));
    assert_int_equal(show_count("verdicts"), 1);
    assert_string_equal(row_text(show("verdicts"), 0, "state_before"), "in doubt");
    restart_servers(split.cast);
    assert_string_equal(value_at("B", "key"), strcmp(verdict, "commit") == 0 ? "1" : "");
}

TEST(a_verdict_to_commit_outlives_the_node)
{
    resolve_through_a_crash("commit", "journal.after_forced_write", true);
}

TEST(a_verdict_to_back_out_outlives_the_node)
{
    resolve_through_a_crash("backout", "journal.after_forced_write", true);
}

TEST(nobody_hears_a_verdict_that_is_not_yet_durable)
{
    resolve_through_a_crash("backout", "journal.before_forced_write", false);
}

TEST(a_store_that_crashed_opens_only_against_its_journal)
{
    struct split split = leave_b_in_doubt();
    kill_and_wait(split.cast.b);
    kill_and_wait(split.client);
    const char *identity = row_text(show("journal"), 0, "identity");
    assert_ok(run("mv " JOURNAL " whole").status);
    patient_node_start(NULL);
    const char *refusal = server_refusal("B");
    assert_contains(refusal, identity);
    assert_contains(refusal, "accept_lost_journal");

    node_stop();
    assert_ok(run("mv whole " JOURNAL).status);
    patient_node_start(NULL);
    server_start("B", NULL);
    assert_true(assert_one_outcome("1", RR_OK));
}

TEST(a_unit_in_doubt_whose_program_has_died_can_only_be_forgotten)
{
    struct split split = leave_b_in_doubt();
    start_with_new_journal(split);
    kill_and_wait(split.cast.b);
    const char *unit = unit_cell("unit");
    assert_contains(resolve(unit, "commit").err, "nobody could carry that out");
    assert_b_is_listed_in_doubt();
    assert_ok(resolve(unit, "forget").status);
    node_kill();
    assert_int_equal(show_count("units"), 0);

    patient_node_start(NULL);
    server_start("B", "ACCEPT_LOST_JOURNAL=1");
    assert_string_equal(value_at("B", "key"), "");
}

static void harm_under_a_running_node(const char *command, const char *cause)
{
    struct cast cast = cast_start((struct environments){0});
    assert_ok(run("%s " JOURNAL, command).status);
    pid_t client = client_start("", text("impatient; %s", put_both("1")));
    WAIT_UNTIL(has_ended(cast.node));
    node_kill();
    assert_contains(read_file("node.log"), cause);
    assert_int_equal(client_finish(client).code, ATR_WAS_NOT_AVAILABLE);
}

TEST(a_node_whose_journal_is_removed_decides_nothing_more)
{
    harm_under_a_running_node("rm", "was removed while the node was running");
}

TEST(a_node_whose_journal_is_emptied_decides_nothing_more)
{
    harm_under_a_running_node("truncate -s 0", "was cut short while the node was running");
}
