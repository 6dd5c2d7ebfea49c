/* Heuristic and mixed outcomes, and the operator's commands. */
#include "base/call.h"
#include "base/id.h"
#include "base/library.h"
#include "rrs/messages.h"

#include "parties.h"

static void assert_shown_as_mixed(const char *state, const char *manager)
{
    WAIT_UNTIL(only_unit_has("waiting_for", "the operator"));
    assert_true(only_unit_has("state", state));
    assert_true(only_unit_has("mixed_by", manager));
}

TEST(each_heuristic_gives_its_code_at_the_root)
{
    static const struct {
        const char *answers, *other_vote;
        int code;
    } cases[] = {
        {"OK HC OK", "OK", RR_OK},
        {"HC OK OK", "OK", RR_OK},
        {"OK HR OK", "OK", RR_COMMITTED_OUTCOME_MIXED},
        {"OK HM OK", "OK", RR_COMMITTED_OUTCOME_MIXED},
        {"HR OK OK", "OK", RR_BACKED_OUT},
        {"HM OK OK", "OK", RR_BACKED_OUT_OUTCOME_MIXED},
        {"OK OK HR", "NO", RR_BACKED_OUT},
        {"OK OK HC", "NO", RR_BACKED_OUT_OUTCOME_MIXED},
        {"OK OK HM", "NO", RR_BACKED_OUT_OUTCOME_MIXED},
        {"HC OK OK", "NO", RR_BACKED_OUT_OUTCOME_MIXED},
    };
    static const struct {
        const char *before, *after, *manager;
    } places[] = {
        {"", "; A(put key 1; B(put key 1))", "SCRIPTED.CLIENT"},
        {"A(", "; put key 1; B(put key 1))", "SCRIPTED.A"},
        {"A(put key 1; B(", "; put key 1))", "SCRIPTED.B"},
    };
    cast_start((struct environments){0});
    for (size_t i = 0; i < COUNT_OF(cases) * COUNT_OF(places); i += stride(4)) {
        size_t place = i % COUNT_OF(places), which = i / COUNT_OF(places);
        const char *script =
            text("%sexits %s; exits %s OK OK%s", places[place].before, cases[which].answers,
                 cases[which].other_vote, places[place].after);
        fprintf(stderr, "%s\n", script);
        int code = client_run(script).code;
        assert_int_equal(code, cases[which].code);
        if (code == RR_COMMITTED_OUTCOME_MIXED || code == RR_BACKED_OUT_OUTCOME_MIXED) {
            assert_shown_as_mixed(code == RR_COMMITTED_OUTCOME_MIXED ? "committed, mixed"
                                                                     : "backed out, mixed",
                                  places[place].manager);
            assert_ok(resolve(row_text(live("units"), 0, "unit"), "forget").status);
        }
        assert_nothing_left();
    }
}

TEST(a_heuristic_commit_beside_another_servers_no_is_mixed)
{
    cast_start((struct environments){0});
    assert_int_equal(client_run("A(exits OK OK HC); B(exits NO OK OK)").code,
                     RR_BACKED_OUT_OUTCOME_MIXED);
    assert_shown_as_mixed("backed out, mixed", "SCRIPTED.A");
}

TEST(a_heuristic_on_the_programs_own_backout_is_shown)
{
    cast_start((struct environments){0});
    assert_int_equal(client_run("exits OK OK HC; fail").code, RR_BACKED_OUT_OUTCOME_MIXED);
    assert_shown_as_mixed("backed out, mixed", "SCRIPTED.CLIENT");
    assert_ok(resolve(unit_cell("unit"), "forget").status);

    /* Such a backout does not wait for the servers. */
    assert_int_equal(client_run("B(exits OK OK HM); fail").code, RR_BACKED_OUT);
    assert_shown_as_mixed("backed out, mixed", "SCRIPTED.B");
}

static void assert_stays_until_forgotten(const char *script, int code, const char *state)
{
    struct cast cast = cast_start((struct environments){0});
    assert_int_equal(client_run(script).code, code);
    node_kill();
    assert_string_equal(unit_cell("state"), state);
    patient_node_start(NULL);
    assert_shown_as_mixed(state, "SCRIPTED.B");
    const char *unit = unit_cell("unit");
    assert_contains(read_file("node.log"), "has a mixed outcome");
    assert_contains(resolve(unit, "commit").err, "already");
    assert_contains(resolve(unit, "backout").err, "already");
    await_server("A");
    await_server("B");
    assert_int_equal(client_run(put_both("2")).code, RR_OK);
    cast_stop(cast);
    assert_string_equal(unit_cell("state"), state);
    assert_string_equal(unit_cell("waiting_for"), "the operator");

    patient_node_start(NULL);
    pid_t operator= start("exec syncpt resolve %s forget", unit);
    assert_ok(wait_for(operator));
    node_kill();
    assert_int_equal(show_count("units"), 0);
    const json_t *verdicts = show("verdicts");
    assert_int_equal(json_array_size(verdicts), 1);
    assert_string_equal(row_text(verdicts, 0, "unit"), unit);
    assert_string_equal(row_text(verdicts, 0, "verdict"), "forgotten");
    assert_string_equal(row_text(verdicts, 0, "state_before"), state);
    assert_string_equal(row_text(verdicts, 0, "mixed_by"), "SCRIPTED.B");
    assert_int_equal(row_number(verdicts, 0, "unix_user"), geteuid());
    assert_int_equal(row_number(verdicts, 0, "pid"), operator);
}

TEST(a_mixed_commit_is_shown_across_restarts_until_it_is_forgotten)
{
    assert_stays_until_forgotten("A(put key 1); B(exits OK HR OK)", RR_COMMITTED_OUTCOME_MIXED,
                                 "committed, mixed");
}

TEST(a_mixed_backout_is_shown_across_restarts_until_it_is_forgotten)
{
    assert_stays_until_forgotten("A(put key 1); B(exits OK OK HC; exits NO OK OK)",
                                 RR_BACKED_OUT_OUTCOME_MIXED, "backed out, mixed");
}

/* B's exit runs while there is no node, and B has gone on to other things before one returns. */
static struct result go_mixed_without_a_node(const char *point, const char *script)
{
    struct cast cast = cast_start((struct environments){.b = held_at(point)});
    pid_t client = client_start("", script);
    WAIT_UNTIL(is_held(cast.b));
    node_kill();
    release(cast.b);
    WAIT_UNTIL(strlen(read_file("B.exits")) > strlen("backout "));
    patient_node_start(NULL);
    return client_finish(client);
}

TEST(a_mixed_commit_while_the_node_is_down_is_not_lost)
{
    struct result result =
        go_mixed_without_a_node("exit.before_commit", "B(exits OK HR OK; exits OK OK OK)");
    assert_int_equal(result.code, RR_COMMITTED_OUTCOME_MIXED);
    assert_shown_as_mixed("committed, mixed", "SCRIPTED.B");
}

TEST(a_mixed_backout_while_the_node_is_down_is_not_lost)
{
    struct result result =
        go_mixed_without_a_node("exit.before_backout", "B(exits OK OK HC; exits NO OK OK)");
    /* The node's death ended the conversation, so the root cannot hear how B's backout went. */
    assert_int_equal(result.code, RR_BACKED_OUT_OUTCOME_PENDING);
    assert_shown_as_mixed("backed out, mixed", "SCRIPTED.B");
}

TEST(a_root_that_has_yet_to_hear_is_told_mixed_even_once_that_is_forgotten)
{
    struct cast cast =
        cast_start((struct environments){.node = killed_at("journal.after_forced_write")});
    pid_t client = client_start(held_at("commit.after_request"), "B(exits OK HM OK)");
    WAIT_UNTIL(is_held(client) && has_ended(cast.node));
    node_replace(NULL);
    WAIT_UNTIL(only_unit_has("waiting_for", text("process %d, the operator", client)));
    assert_ok(resolve(unit_cell("unit"), "forget").status);
    node_replace(NULL);
    assert_string_equal(unit_cell("waiting_for"), text("process %d", client));
    release(client);
    assert_int_equal(client_finish(client).code, RR_COMMITTED_OUTCOME_MIXED);
    assert_nothing_left();
}

static int report_mixed(const char *unit_text, const char *manager)
{
    syncpt_id unit;
    assert_true(id_parse(unit_text, &unit));
    library_lock();
    struct call call;
    assert_ok(call_open(&call));
    struct buffer *message = call_begin(&call, MESSAGE_MIXED);
    put_id(message, unit);
    put_u8(message, true);
    put_text(message, manager);
    int status = call_run(&call);
    call_close(&call);
    return library_unlock_with(status);
}

TEST(a_manager_cannot_call_another_programs_unit_mixed)
{
    cast_start((struct environments){0});
    syncpt_manager *stranger;
    assert_ok(syncpt_manager_register("STRANGER", &stranger));
    assert_int_equal(client_run("B(exits OK PENDING OK)").code, RR_COMMITTED_OUTCOME_PENDING);
    const char *unit = unit_cell("unit");
    assert_status(report_mixed(unit, "STRANGER"), SYNCPT_WRONG_STATE);
    const char *of_a_later_session = text("%.14s7fffffff0000000001", unit);
    assert_status(report_mixed(of_a_later_session, "STRANGER"), SYNCPT_WRONG_STATE);
    assert_string_equal(unit_cell("state"), "committed");
    assert_ok(syncpt_manager_unregister(stranger));
}

TEST(a_pending_commit_is_shown_until_its_manager_restarts)
{
    struct cast cast = cast_start((struct environments){0});
    assert_int_equal(client_run("A(put key 1); B(exits OK PENDING OK)").code,
                     RR_COMMITTED_OUTCOME_PENDING);
    WAIT_UNTIL(only_unit_has("waiting_for", "SCRIPTED.B"));
    node_replace(NULL);
    WAIT_UNTIL(only_unit_has("waiting_for", "SCRIPTED.B"));
    const char *table = run("exec syncpt show units").out;
    assert_contains(table, "AGE_SECONDS");
    assert_contains(table, text("%s  committed", unit_cell("unit")));
    terminate(cast.b);
    server_start("B", NULL);
    assert_nothing_left();
    assert_string_equal(read_file("B.exits"), "commit commit ");
}

TEST(a_unit_that_is_preparing_names_the_conversation_that_it_waits_for)
{
    struct cast cast = cast_start((struct environments){.b = held_at("commit.before_vote")});
    pid_t client = client_start("", put_both("1"));
    WAIT_UNTIL(is_held(cast.b) && only_unit_has("pids", text("%d, %d", client, cast.a)));
    const json_t *rows = show("conversations");
    size_t row = strcmp(row_text(rows, 0, "tp_name"), "B") == 0 ? 0 : 1;
    long conversation = row_number(rows, row, "conversation");
    assert_string_equal(unit_cell("waiting_for"), text("a vote on conversation %ld", conversation));
    assert_string_equal(unit_cell("state"), "preparing");
    release(cast.b);
    assert_int_equal(client_finish(client).code, RR_OK);
}

TEST(only_force_gives_up_a_manager_that_is_gone_for_good)
{
    struct cast cast = cast_start((struct environments){.b = killed_at("exit.before_commit")});
    pid_t client = client_start("", "A(put key 1); B(exits OK OK OK)");
    assert_int_equal(wait_for(cast.b), 128 + SIGKILL);
    WAIT_UNTIL(only_unit_has("waiting_for", text("process %d, SCRIPTED.B", client)));
    const char *unit = unit_cell("unit");
    assert_contains(resolve(unit, "forget").err, "--force");
    assert_int_equal(resolve(unit, "backout --force").status, 2);
    assert_int_equal(show_count("verdicts"), 0);
    assert_false(has_ended(client));

    assert_ok(resolve(unit, "forget --force").status);
    assert_int_equal(client_finish(client).code, RR_COMMITTED_OUTCOME_MIXED);
    assert_nothing_left();
    node_kill();
    patient_node_start(NULL);
    server_start("B", NULL);
    assert_nothing_left();
    assert_string_equal(read_file("B.exits"), "");
    assert_string_equal(value_at("A", "key"), "1");
    assert_string_equal(row_text(show("verdicts"), 0, "verdict"), "forgotten by force");
    assert_contains(cell_text(show("verdicts"), 0, "waited_for"), "SCRIPTED.B");
    assert_contains(read_file("node.log"),
                    text("unit %s is forgotten by force by the operator", unit));
}

TEST(verdicts_are_listed_in_order_across_restarts)
{
    cast_start((struct environments){0});
    const char *units[3];
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        pid_t client = client_start(held_at("commit.before_request"), "A(put key 1)");
        WAIT_UNTIL(is_held(client) && only_unit_has("state", "preparing"));
        units[i] = unit_cell("unit");
        assert_ok(resolve(units[i], "backout").status);
        node_replace(NULL);
        kill_and_wait(client);
    }
    const json_t *verdicts = show("verdicts");
    assert_int_equal(json_array_size(verdicts), COUNT_OF(units));
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        assert_string_equal(row_text(verdicts, i, "unit"), units[i]);
        assert_string_equal(row_text(verdicts, i, "verdict"), "backed out");
    }
}

TEST(resolve_names_what_is_wrong_with_a_request)
{
    const char *unit = "0123456789abcdef0123456789abcdef";
    assert_contains(resolve(unit, "commit").err, "no node is running");
    patient_node_start(NULL);
    struct outcome unknown = resolve(unit, "commit");
    assert_int_equal(unknown.status, 1);
    assert_contains(unknown.err, "there is no unfinished unit");
    const char *misuses[][3] = {
        {"0123", "commit", "is not a unit"},
        {unit, "abort", "is not one of"},
        {unit, "", "give a unit"},
        {unit, "commit --force", "only with forget"},
    };
    for (size_t i = 0; i < COUNT_OF(misuses); i++) {
        struct outcome misuse = resolve(misuses[i][0], misuses[i][1]);
        assert_int_equal(misuse.status, 2);
        assert_contains(misuse.err, misuses[i][2]);
    }
}
