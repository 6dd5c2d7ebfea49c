/* Programs that die, or fall silent, with work open. */
#include <atbpbc.h>

#include "parties.h"

enum { LEAVERS_LIMIT_MS = 2500 };

/* More than there are workers, and than the queue holds. */
struct scale {
    int workers, queue_limit, abandoned;
};

static struct scale start_small_tables(void)
{
    struct scale scale = testing_all() ? (struct scale){32, 64, 300} : (struct scale){4, 4, 10};
    node_start_with(text("NODE TIME_LIMIT(0) QUEUE_LIMIT(%d)\n", scale.queue_limit), NULL);
    server_start("A", text("WORKERS=%d", scale.workers));
    server_start("B", text("WORKERS=%d", scale.workers));
    return scale;
}

static void assert_new_work_runs(int abandoned)
{
    for (int i = 0; i < abandoned; i += 1 + abandoned / 20) {
        assert_string_equal(value_at("A", text("k%d", i)), "");
        assert_string_equal(value_at("B", text("k%d", i)), "");
    }
    assert_int_equal(client_run(put_both("new")).code, RR_OK);
    assert_true(assert_one_outcome("new", RR_OK));
}

/* Every other one gets as far as the servers' votes. 0 if its time limit expired on the way. */
static pid_t abandon(int number, int limit_ms)
{
    bool has_votes = number % 2 == 1;
    pid_t client = client_start(has_votes ? held_at("commit.before_request") : "",
                                text("limit %d; A(put k%d x); B(put k%d x)%s", limit_ms, number,
                                     number, has_votes ? "" : "; hold"));
    WAIT_UNTIL(is_held(client) || has_ended(client));
    if (is_held(client))
        return client;
    client_finish(client);
    return 0;
}

TEST(units_abandoned_by_kill_free_their_locks_and_slots)
{
    struct scale scale = start_small_tables();
    for (int i = 0; i < scale.abandoned; i++) {
        pid_t client = abandon(i, 0);
        assert_int_not_equal(client, 0);
        kill_and_wait(client);
    }
    assert_new_work_runs(scale.abandoned);
    WAIT_UNTIL(live_count("conversations") == 0);
}

TEST(units_abandoned_by_silence_free_their_locks_and_slots)
{
    struct scale scale = start_small_tables();
    pid_t *silent = calloc(scale.abandoned, sizeof *silent);
    assert_non_null(silent);
    for (int i = 0; i < scale.abandoned; i++)
        for (int limit_ms = 300; (silent[i] = abandon(i, limit_ms)) == 0; limit_ms += 300)
            assert_true(limit_ms < 6000);
    assert_new_work_runs(scale.abandoned);
    for (int i = 0; i < 2; i++) {
        release(silent[i]);
        struct result late = client_finish(silent[i]);
        assert_int_equal(late.code, RR_BACKED_OUT);
        assert_contains(late.message, "time limit");
    }
    assert_new_work_runs(scale.abandoned);
    free(silent);
}

static void vote_and_leave(syncpt_conversation conversation, void *unused)
{
    (void)unused;
    syncpt_int reason, code;
    atbsso4(&(syncpt_int){ATB_YES}, &(syncpt_int){ATB_NO_CHANGE}, &(syncpt_int){ATB_NO_CHANGE},
            &reason, &code);
    assert_ok(code);
    syncpt_message message = {0};
    while (message.prompt != SYNCPT_TAKE_COMMIT)
        assert_ok(syncpt_receive(conversation, &message));
    assert_ok(syncpt_set_time_limit(LEAVERS_LIMIT_MS));
    assert_ok(syncpt_commit());
    raise_flag("left");
    assert_status(syncpt_receive(conversation, &message), SYNCPT_MUST_BACK_OUT);
    assert_ok(syncpt_backout(NULL));
}

static void serve_as_leaver(const char *unused)
{
    (void)unused;
    syncpt_serve(&(syncpt_server){.tp_name = "LEAVER", .on_conversation = vote_and_leave});
}

static void commit_with_leaver(const char *unused)
{
    (void)unused;
    syncpt_conversation conversation;
    assert_ok(syncpt_allocate(&(syncpt_destination){.tp_name = "LEAVER"}, &conversation));
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_contains(syncpt_error(), "time limit");
}

TEST(a_read_only_vote_that_expires_does_not_leave_its_superior_waiting)
{
    patient_node_start(NULL);
    spawn(serve_as_leaver, NULL);
    await_server("LEAVER");
    pid_t client = spawn_with(held_at("commit.before_request"), commit_with_leaver, NULL);
    await_flag("left");
    WAIT_UNTIL(is_held(client) && only_unit_has("state", "preparing"));
    int64_t expiry = now_ms() + LEAVERS_LIMIT_MS + 50;
    WAIT_UNTIL(now_ms() > expiry);
    assert_contains(resolve(unit_cell("unit"), "backout").err, "holds nothing");
    release(client);
    WAIT_UNTIL(has_ended(client));
    assert_ok(wait_for(client));
    assert_nothing_left();
}
