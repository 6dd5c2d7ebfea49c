/* One commit over several processes. */
#include <atbpbc.h>

#include "framework/server/tests/relay.h"

static pid_t servers[3];

static void start_three(void)
{
    node_start();
    for (int i = 0; i < 3; i++)
        servers[i] = relay_start(text("%c", 'A' + i), models[i]);
}

static const char *values(void)
{
    const char *a = value_at("A", "k");
    const char *b = value_at("B", "k");
    return text("%s%s%s", a, b, value_at("C", "k"));
}

TEST(a_tree_three_deep_commits_or_backs_out_whole)
{
    start_three();
    syncpt_conversation a = open_to("A");
    assert_string_equal(ask(a, "k=1 >B k=1 >C k=1 ?k"), "1");
    assert_ok(syncpt_commit());
    assert_int_equal(forced_writes(), 1);
    assert_string_equal(values(), "111");

    ask(a, "k=2 >B k=2 >C k=2");
    assert_ok(syncpt_backout(NULL));
    assert_status(syncpt_call(a, syncpt_text("k=3 >B k=3 >C k=3 fail"), NULL),
                  SYNCPT_MUST_BACK_OUT);
    assert_contains(syncpt_error(), "asked to fail");
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    static const char *const refusals[] = {"k=4 no >B k=4 >C k=4", "k=4 >B k=4 no >C k=4",
                                           "k=4 >B k=4 >C k=4 no"};
    for (int i = 0; i < 3; i++) {
        ask(a, refusals[i]);
        assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    }
    assert_string_equal(values(), "111");
    assert_int_equal(forced_writes(), 1);

    ask(a, "k=5 >B >C k=5");
    assert_ok(syncpt_deallocate(a));
    assert_ok(syncpt_commit());
    assert_string_equal(values(), "515");
    WAIT_UNTIL(show_count("units") + show_count("conversations") == 0);
    for (int i = 0; i < 3; i++)
        terminate(servers[i]);
}

TEST(a_tree_may_be_32_programs_deep_and_no_more)
{
    node_start();
    relay_start("A", "empowerment");
    const char *hops = "k=1";
    for (int depth = 2; depth < SYNCPT_TREE_DEPTH_MAX; depth++)
        hops = text(">A %s", hops);
    syncpt_conversation a = open_to("A");
    ask(a, hops);
    assert_ok(syncpt_commit());
    assert_status(syncpt_call(a, syncpt_text(text(">A %s", hops)), NULL), SYNCPT_MUST_BACK_OUT);
    assert_ok(syncpt_backout(NULL));
    assert_string_equal(value_at("A", "k"), "1");
}

static syncpt_conversation east, west;

static void back_out_and_read(void)
{
    for (int i = 0; i < 10; i++) {
        ask(east, "k=1");
        ask(west, i % 2 ? "k=1 no" : "k=1");
        assert_status(i % 2 ? syncpt_commit() : syncpt_backout(NULL),
                      i % 2 ? SYNCPT_BACKED_OUT : SYNCPT_OK);
        ask(east, "?k");
        ask(west, "?k");
        assert_ok(syncpt_commit());
    }
}

TEST(forced_writes_are_one_for_a_commit_and_none_otherwise)
{
    pid_t node = node_start();
    relay_start("EAST", "empowerment");
    relay_start("WEST", "unmanaged");
    east = open_to("EAST");
    west = open_to("WEST");
    pid_t tracer = slow_down_syncs(node, 0);
    back_out_and_read();
    assert_int_equal(stop_tracing(tracer), 0);
    for (int commits = 1; commits <= 5; commits++) {
        ask(east, "k=1");
        ask(west, "k=1");
        assert_ok(syncpt_commit());
        assert_int_equal(forced_writes(), commits);
    }
}

enum { CLIENTS = 32, COMMITS_EACH = 20 };

static void commit_many(const char *key)
{
    east = open_to("EAST");
    west = open_to("WEST");
    ask(east, "");
    ask(west, "");
    raise_flag(key);
    await_flag("go");
    for (int i = 1; i <= COMMITS_EACH; i++) {
        ask(east, text("%s=%d", key, i));
        ask(west, text("%s=%d", key, i));
        assert_ok(syncpt_commit());
    }
}

TEST(thirty_two_clients_share_their_forced_writes)
{
    /* A sync as slow as a disk's, so that the count does not depend on what this one is made of. */
    pid_t node = node_start();
    relay_start("EAST", "empowerment");
    relay_start("WEST", "directed");
    pid_t tracer = slow_down_syncs(node, 30);
    pid_t clients[CLIENTS];
    for (int i = 0; i < CLIENTS; i++)
        clients[i] = spawn(commit_many, text("c%d", i));
    for (int i = 0; i < CLIENTS; i++)
        await_flag(text("c%d", i));
    raise_flag("go");
    for (int i = 0; i < CLIENTS; i++)
        assert_int_equal(wait_for(clients[i]), 0);
    long forced = forced_writes();
    assert_true(stop_tracing(tracer) >= forced);
    assert_in_range(forced, COMMITS_EACH, CLIENTS * COMMITS_EACH / 3);
    assert_string_equal(value_at("WEST", "c31"), text("%d", COMMITS_EACH));
}

static void transfer_one_way(const char *first)
{
    const char *second = strcmp(first, "EAST") == 0 ? "WEST" : "EAST";
    syncpt_conversation one = open_to(first);
    syncpt_conversation other = open_to(second);
    ask(one, text("k=%s", first));
    raise_flag(first);
    await_flag(second);
    syncpt_call(other, syncpt_text(text("k=%s", first)), NULL);
    exit(syncpt_commit());
}

TEST(two_transfers_that_deadlock_across_servers_end_with_one_backed_out)
{
    node_start();
    relay_start_with("", "EAST", "empowerment", "");
    relay_start_with("", "WEST", "directed", "");
    pid_t eastward = spawn(transfer_one_way, "WEST");
    pid_t westward = spawn(transfer_one_way, "EAST");
    int from_west = wait_for(eastward);
    assert_int_equal(from_west + wait_for(westward), SYNCPT_OK + SYNCPT_BACKED_OUT);
    const char *winner = from_west == SYNCPT_OK ? "WEST" : "EAST";
    assert_string_equal(value_at("EAST", "k"), winner);
    assert_string_equal(value_at("WEST", "k"), winner);
}

static void commit_on_a_and_b(const char *unused)
{
    (void)unused;
    ask(open_to("A"), "k=1");
    ask(open_to("B"), "k=1");
    exit(syncpt_commit());
}

TEST(a_server_lost_before_its_vote_backs_the_unit_out)
{
    node_start();
    relay_start("A", "empowerment");
    pid_t b = relay_start_with("SYNCPT_CRASH_AT=commit.before_vote", "B", "empowerment", "");
    assert_int_equal(wait_for(spawn(commit_on_a_and_b, NULL)), SYNCPT_BACKED_OUT);
    wait_for(b);
    relay_start("B", "empowerment");
    assert_string_equal(value_at("A", "k"), "-");
    assert_string_equal(value_at("B", "k"), "-");
}

TEST(the_root_waits_for_a_server_lost_after_the_decision)
{
    node_start();
    relay_start("A", "empowerment");
    pid_t b = relay_start_with("SYNCPT_CRASH_AT=exit.before_commit", "B", "empowerment", "");
    pid_t client = spawn(commit_on_a_and_b, NULL);
    wait_for(b);
    assert_string_equal(value_at("A", "k"), "1");
    WAIT_UNTIL(show_count("units") == 1); /* the unit that read has gone */
    relay_start("B", "empowerment");
    assert_int_equal(wait_for(client), SYNCPT_OK);
    assert_string_equal(value_at("B", "k"), "1");
}

static void set_options(syncpt_int vote_read_only, syncpt_int wait_for_outcome)
{
    syncpt_int reason = 0;
    syncpt_int rc = -1;
    atbsso4(&vote_read_only, &wait_for_outcome, &(syncpt_int){ATB_NO_CHANGE}, &reason, &rc);
    assert_ok(rc);
}

TEST(without_wait_for_outcome_such_a_commit_is_pending)
{
    node_start();
    pid_t b = relay_start_with("SYNCPT_CRASH_AT=exit.before_commit", "B", "empowerment", "");
    ask(open_to("B"), "k=1");
    set_options(ATB_NO_CHANGE, ATB_NO);
    assert_status(syncpt_commit(), SYNCPT_COMMITTED_PENDING);
    wait_for(b);
    syncpt_context_end(NULL, SYNCPT_END_BACKING_OUT);
    relay_start("B", "empowerment");
    assert_string_equal(value_at("B", "k"), "1");
}

/* False if the machine was so slow that the limit expired before both had their locks. */
static bool work_within(int64_t limit_ms)
{
    assert_ok(syncpt_set_time_limit(limit_ms));
    syncpt_conversation a;
    return syncpt_allocate(&(syncpt_destination){.tp_name = "A"}, &a) == SYNCPT_OK &&
           syncpt_call(a, syncpt_text("k=silent >B k=silent"), NULL) == SYNCPT_OK;
}

static void work_and_fall_silent(const char *unused)
{
    (void)unused;
    for (int64_t limit_ms = 1000; !work_within(limit_ms); limit_ms *= 2) {
        assert_true(limit_ms < 30000);
        syncpt_context_end(NULL, SYNCPT_END_BACKING_OUT);
    }
    raise_flag("silent");
    wait_to_be_killed();
}

TEST(a_clients_time_limit_frees_the_locks_of_its_whole_tree)
{
    node_start_with("NODE TIME_LIMIT(0)", NULL);
    relay_start("A", "empowerment");
    relay_start("B", "empowerment");
    spawn(work_and_fall_silent, NULL);
    await_flag("silent");
    assert_string_equal(value_at("B", "k"), "-");
    assert_string_equal(value_at("A", "k"), "-");
}

TEST(a_partner_that_never_answers_holds_a_commit_only_until_the_limit)
{
    node_start();
    relay_start("A", "empowerment");
    pid_t b = relay_start("B", "empowerment");

    ask(open_to("A"), "k=1");
    ask(open_to("B"), "k=1");
    kill(b, SIGSTOP);
    wait_until_stopped(b);
    assert_ok(syncpt_set_time_limit(1000));
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    kill(b, SIGCONT);

    assert_ok(syncpt_context_end(NULL, SYNCPT_END_BACKING_OUT));
    assert_string_equal(value_at("B", "k"), "-");
    assert_string_equal(value_at("A", "k"), "-");
}

static int do_nothing(syncpt_request *request, void *unused)
{
    (void)request, (void)unused;
    set_options(ATB_YES, ATB_NO_CHANGE);
    return 0;
}

static void serve_read_only(const char *unused)
{
    (void)unused;
    assert_ok(syncpt_serve(&(syncpt_server){.tp_name = "IDLE", .on_request = do_nothing}));
}

TEST(a_read_only_partner_that_leaves_early_stays_in_step)
{
    node_start();
    relay_start("A", "empowerment");
    spawn(serve_read_only, NULL);
    await_queue("IDLE");
    syncpt_conversation idle = open_to("IDLE");
    syncpt_conversation a = open_to("A");
    for (int i = 0; i < 20; i++) {
        ask(idle, "anything");
        ask(a, i % 3 == 1 ? "k=no no" : text("k=%d", i));
        assert_status(syncpt_commit(), i % 3 == 1 ? SYNCPT_BACKED_OUT : SYNCPT_OK);
    }
    assert_string_equal(ask(a, "?k"), "18");
    WAIT_UNTIL(show_count("units") == 0);
}
