/* Whatever happens around the decision, there is one, and the caller hears it. */
#include "parties.h"

enum party { CLIENT, SERVER, NODE };
enum side { BEFORE_DECISION, AFTER_DECISION, EITHER };

static const struct step {
    const char *point;
    enum party party;
    enum side side;
} steps[] = {
    {"commit.before_prepare_message", CLIENT, BEFORE_DECISION},
    {"exit.before_prepare", SERVER, BEFORE_DECISION},
    {"commit.before_vote", SERVER, BEFORE_DECISION},
    {"commit.before_request", CLIENT, BEFORE_DECISION},
    {"node.before_vote:3", NODE, EITHER},
    {"commit.after_vote", SERVER, EITHER},
    {"commit.after_request", CLIENT, EITHER},
    {"journal.before_forced_write", NODE, AFTER_DECISION},
    {"journal.after_forced_write", NODE, AFTER_DECISION},
    {"node.after_telling", NODE, EITHER},
    {"exit.before_commit", SERVER, AFTER_DECISION},
    {"commit.before_done", SERVER, AFTER_DECISION},
};

struct play {
    struct cast cast;
    pid_t client, held;
};

static struct play begin_play(const struct step *step, const char *script)
{
    fprintf(stderr, "holding at %s\n", step->point);
    const char *environments[] = {"", "", ""};
    environments[step->party] = held_at(step->point);
    struct play play;
    play.cast =
        cast_start((struct environments){.node = environments[NODE], .b = environments[SERVER]});
    play.client = client_start(environments[CLIENT], script);
    play.held = (pid_t[]){play.client, play.cast.b, play.cast.node}[step->party];
    WAIT_UNTIL(is_held(play.held) || has_ended(play.client));
    return play;
}

static void await_time(int64_t when)
{
    WAIT_UNTIL(now_ms() > when);
}

/* False if the machine was so slow that the limit expired before the step. */
static bool expire_at(const struct step *step, int limit_ms)
{
    const char *value = text("%s-%d", step->point, limit_ms);
    struct play play = begin_play(step, text("limit %d; %s", limit_ms, put_both(value)));
    if (!is_held(play.held)) {
        wait_for(play.client);
        kill_and_wait(play.cast.a);
        kill_and_wait(play.cast.b);
        node_kill();
        assert_ok(run("rm -r node A.store B.store").status);
        return false;
    }
    await_time(now_ms() + limit_ms + 20);
    release(play.held);
    bool committed = assert_one_outcome(value, client_finish(play.client).code);
    if (step->side != EITHER)
        assert_int_equal(committed, step->side == AFTER_DECISION);
    cast_stop(play.cast);
    return true;
}

TEST(a_time_limit_at_each_step_gives_one_outcome)
{
    for (size_t i = 0; i < COUNT_OF(steps); i += stride(3))
        for (int limit_ms = 150; !expire_at(&steps[i], limit_ms); limit_ms *= 2)
            assert_true(limit_ms < 30000);
}

static bool shows_a_unit_that_is(const char *state)
{
    const json_t *rows = live("units");
    return json_array_size(rows) > 0 && strcmp(row_text(rows, 0, "state"), state) == 0;
}

static void operator_backs_out_at(const struct step *step)
{
    bool is_in_time = step->side == BEFORE_DECISION;
    struct play play = begin_play(step, put_both(step->point));
    WAIT_UNTIL(shows_a_unit_that_is(is_in_time ? "preparing" : "committed"));
    const char *unit = row_text(live("units"), 0, "unit");
    assert_contains(resolve(unit, "commit").err,
                    is_in_time ? "can only be backed out" : "already committed");
    struct outcome verdict = resolve(unit, "backout");
    assert_int_equal(verdict.status, is_in_time ? 0 : 1);
    release(play.held);
    struct result result = client_finish(play.client);
    assert_int_equal(result.code, is_in_time ? RR_BACKED_OUT : RR_OK);
    assert_contains(is_in_time ? result.message : verdict.err,
                    is_in_time ? "the operator backed the unit out" : "already committed");
    assert_one_outcome(step->point, result.code);
    cast_stop(play.cast);
}

TEST(an_operators_backout_at_each_step_gives_one_outcome)
{
    /* At the first step the node has heard of no unit, and a node that is held cannot be asked. */
    for (size_t i = 1; i < COUNT_OF(steps); i += stride(5))
        if (steps[i].party != NODE)
            operator_backs_out_at(&steps[i]);
}

TEST(nothing_stops_a_decision_that_is_on_its_way_to_the_disk)
{
    struct cast cast = cast_start((struct environments){.node = under_faults("node")});
    struct fault *slow_sync = &faults_named("node")->slow_sync;
    fail_from(slow_sync, 1);
    pid_t client = client_start("", text("%s; A(exits OK OK OK)", put_both("1")));
    WAIT_UNTIL(slow_sync->strikes > 0);
    assert_string_equal(unit_cell("state"), "deciding");
    assert_string_equal(unit_cell("waiting_for"), "the journal");
    assert_contains(resolve(unit_cell("unit"), "backout").err, "already on the way");
    assert_contains(resolve(unit_cell("unit"), "forget --force").err, "not decided yet");

    /* The others ask when they see it go, and its successor must wait for the write. */
    kill_and_wait(cast.b);
    WAIT_UNTIL(live_count("managers") == 2);
    assert_string_equal(unit_cell("state"), "deciding");
    assert_string_equal(read_file("A.exits"), "");
    assert_false(has_ended(client));
    disarm(slow_sync);
    server_start("B", NULL);
    assert_int_equal(client_finish(client).code, RR_OK);
    assert_true(assert_one_outcome("1", RR_OK));
    assert_int_equal(show_count("verdicts"), 0);
}

/* Leaves the client held, with its unit committed and finished by everybody else. */
static pid_t lose_node_after_decision(const char *script)
{
    struct cast cast =
        cast_start((struct environments){.node = killed_at("journal.after_forced_write")});
    pid_t client = client_start(held_at("commit.after_request"), script);
    WAIT_UNTIL(is_held(client) && has_ended(cast.node));
    node_replace(NULL);
    WAIT_UNTIL(only_unit_has("waiting_for", text("process %d", client)));
    return client;
}

TEST(a_caller_that_asks_after_the_servers_have_finished_hears_committed)
{
    pid_t client = lose_node_after_decision(put_both("1"));
    node_stop();
    assert_string_equal(unit_cell("waiting_for"), text("process %d", client));
    patient_node_start(NULL);
    assert_contains(resolve(unit_cell("unit"), "forget --force").err, "has yet to hear");
    release(client);
    assert_int_equal(client_finish(client).code, RR_OK);
    assert_true(assert_one_outcome("1", RR_OK));
}

TEST(a_caller_that_will_not_wait_is_never_told_backed_out)
{
    pid_t client = lose_node_after_decision(text("impatient; %s", put_both("1")));
    node_kill();
    release(client);
    assert_int_equal(client_finish(client).code, ATR_WAS_NOT_AVAILABLE);
    patient_node_start(NULL);
    assert_true(assert_one_outcome("1", ATR_WAS_NOT_AVAILABLE));
}

TEST(a_decision_is_not_kept_for_a_caller_that_has_died)
{
    kill_and_wait(lose_node_after_decision(put_both("1")));
    assert_true(assert_one_outcome("1", ATR_WAS_NOT_AVAILABLE));
}
