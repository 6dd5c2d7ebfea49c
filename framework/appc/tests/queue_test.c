/* Registering, receiving, querying and unregistering. */
#include <sys/resource.h>
#include <time.h>

#include "base/id.h"
#include "queue_calls.h"

static const char network[] = "LUADD ACBNAME(LOCAL) NOSCHED BASE\n"
                              "LUADD ACBNAME(OTHER) NOSCHED\n"
                              "LUADD ACBNAME(BATCH) SCHED(ASCH)\n"
                              "SIADD DESTNAME(NEAR) TPNAME(Orders) PARTNER_LU(NET.OTHER)\n"
                              "SIADD DESTNAME(FAR) TPNAME(Stock) PARTNER_LU(NET2.OTHER)\n"
                              "SIADD DESTNAME(NOWHERE) TPNAME(Stock)\n";

TEST(register_refuses_with_each_reason)
{
    static const struct {
        struct wanted wanted;
        int code, reason;
    } cases[] = {
        {{.lu = "LOCAL"}, 8, 2},
        {{.tp = "A B", .lu = "LOCAL"}, 8, 3},
        {{.tp = "caf\xC3\xA9", .lu = "LOCAL"}, 8, 3},
        {{.tp = "A2345678901234567890123456789012345678901234567890123456789012345", .lu = "LOCAL"},
         8,
         4},
        {{.tp = "A"}, 8, 5},
        {{.destination = "NOWHERE"}, 8, 5},
        {{.tp = "A", .lu = "LOCAL", .partner = "A.B.C"}, 8, 43},
        {{.tp = "A", .lu = "LOCAL", .partner = "NINELETTR"}, 8, 43},
        {{.tp = "A", .lu = "LOCAL", .partner = "NET."}, 8, 43},
        {{.tp = "A", .lu = "LOCAL", .partner = "1LU"}, 8, 43},
        {{.destination = "UNKNOWN", .tp = "A", .lu = "LOCAL"}, 16, 11},
        {{.tp = "A", .lu = "MISSING"}, 16, 12},
        {{.tp = "A", .lu = "local"}, 16, 12},
        {{.tp = "A", .lu = "BATCH"}, 16, 15},
    };
    node_start_with(network, NULL);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct token token;
        assert_codes(try_register(cases[i].wanted, &token), cases[i].code, cases[i].reason);
    }
    assert_contains(syncpt_error(), "NOSCHED");
    assert_int_equal(show_count("queues"), 0);
}

static void assert_serves(struct token token, const char *tp, const char *lu)
{
    struct answer answer;
    assert_done(query(token, &answer));
    assert_string_equal(text("%.*s", answer.tp_length, answer.tp), tp);
    assert_string_equal(answer.lu, padded(lu, 8));
}

TEST(side_information_fills_in_what_is_not_given)
{
    node_start_with(network, NULL);
    assert_serves(serve_as((struct wanted){.destination = "NEAR"}), "Orders", "OTHER");
    assert_serves(serve_as((struct wanted){.destination = "NEAR", .tp = "X"}), "X", "OTHER");
    assert_serves(serve_as((struct wanted){.destination = "FAR", .lu = "LOCAL"}), "Stock", "LOCAL");
    struct token token;
    assert_codes(try_register((struct wanted){.destination = "FAR"}, &token), 4, 28);
    assert_serves(token, "Stock", "OTHER");
    assert_serves(serve_as((struct wanted){.tp = "Y", .lu = SYNCPT_BASE_LU}), "Y", "LOCAL");
}

TEST(registering_twice_warns_and_gives_the_same_token)
{
    node_start();
    struct token first = serve("A"), again;
    assert_codes(try_register((struct wanted){.tp = "A", .lu = "LOCAL"}, &again), 4, 1);
    assert_memory_equal(&first, &again, 8);
    assert_done(unregister(again));
    assert_codes(unregister(first), 8, 17);
}

enum { SERVICES = 7 };

static struct codes call_service(int which, const void *notify, struct token *token,
                                 struct codes *to)
{
    static struct {
        syncpt_int number[3];
        char text[5][65];
    } out;
    syncpt_int *number = out.number, *reason = &to->reason, *code = &to->code;
    *to = (struct codes){0};
    if (which == 0)
        atbrfa2(notify, "", INT(1), "A", "LOCAL", "", "", "", token, reason, code);
    else if (which == 1)
        atbgte2(notify, INT(1), number, token, INT(12), out.text, number + 1, reason, code);
    else if (which == 2)
        atbral2(notify, token, INT(1), INT(0), out.text[0], number, out.text[1], out.text[2],
                number + 1, out.text[3], out.text[4], reason, code);
    else if (which == 3)
        atbqaq2(notify, token, number, out.text[0], out.text[1], number + 1, number + 2,
                out.text[2], out.text[3], reason, code);
    else if (which == 4)
        atbsaq2(notify, token, INT(0), reason, code);
    else if (which == 5)
        atbsan2(notify, token, INT(1), INT(2), INT(5), reason, code);
    else
        atbura2(notify, token, reason, code);
    return (struct codes){*code, *code != 0 ? *reason : 0};
}

TEST(every_service_checks_the_node_the_notify_type_and_the_token)
{
    struct token token = {"nonsense"};
    struct codes codes;
    for (int i = 0; i < SERVICES; i++)
        assert_codes(call_service(i, SYNCHRONOUS, &token, &codes), 64, 0);
    assert_contains(syncpt_error(), "syncpt node");
    node_start();
    for (int i = 0; i < SERVICES; i++) {
        assert_codes(call_service(i, INT(2), &token, &codes), 8, 18);
        assert_codes(call_service(i, WITH_ECB(NULL), &token, &codes), 8, 18);
        assert_codes(call_service(i, SYNCHRONOUS, NULL, &codes), 16, 7);
        if (i >= 2)
            assert_codes(call_service(i, SYNCHRONOUS, &token, &codes), 8, 17);
    }
}

TEST(every_service_posts_its_ecb_with_its_return_code)
{
    static const struct codes expected[SERVICES] = {[1] = {16, 33}, [2] = {16, 21}};
    node_start();
    struct token token;
    for (int i = 0; i < SERVICES; i++) {
        syncpt_int ecb = 0;
        struct codes codes;
        assert_done(call_service(i, WITH_ECB(&ecb), &token, &codes));
        assert_codes(completion(&ecb, &codes.reason), expected[i].code, expected[i].reason);
    }
    assert_int_equal(show_count("queues"), 0);
}

TEST(values_out_of_range_are_refused)
{
    node_start();
    struct token token = serve("A");
    struct receipt got;
    assert_codes(receive_with(SYNCHRONOUS, token, 0, 0, &got), 8, 38);
    assert_codes(receive_with(SYNCHRONOUS, token, 4, 0, &got), 8, 38);
    assert_codes(receive_with(SYNCHRONOUS, token, 3, -1, &got), 8, 19);
    assert_codes(receive_with(SYNCHRONOUS, token, 1, 1000001, &got), 8, 19);
    assert_codes(receive_with(SYNCHRONOUS, token, 1, 1000000, &got), 16, 21);
    assert_codes(keep_for(token, -1), 8, 34);
    assert_codes(keep_for(token, 3601), 8, 34);
    assert_codes(keep_for(token, 0x3C000000), 8, 34);
    assert_contains(syncpt_error(), "swapped");
    assert_done(keep_for(token, 3600));
    struct codes codes;
    atbrfa2(SYNCHRONOUS, "", INT(-1), "A", "LOCAL", "", "", "", &token, &codes.reason, &codes.code);
    assert_codes(codes, 8, 4);
}

static void send_and_leave(const char *words)
{
    syncpt_conversation conversation = allocate_to("A");
    assert_ok(syncpt_send(conversation, syncpt_text(words)));
    assert_ok(syncpt_deallocate(conversation));
}

static void assert_next_says(struct token token, const char *words)
{
    syncpt_message message = {0};
    syncpt_receive(receive_next(token).conversation, &message);
    assert_true(message.has_record);
    assert_string_equal(message.record.data, words);
    syncpt_buffer_free(&message.record);
}

TEST(requests_outlive_their_senders_and_come_oldest_first)
{
    node_start();
    struct token token = serve("A");
    for (int i = 0; i < 3; i++)
        assert_ok(wait_for(spawn(send_and_leave, text("number %d", i))));
    for (int i = 0; i < 3; i++)
        assert_next_says(token, text("number %d", i));
    assert_codes(receive_now(token), 16, 21);
}

TEST(receive_describes_the_conversation)
{
    node_start_with(network, NULL);
    struct token token = serve("A");
    allocate_as((struct call_from){"A", "OTHER", "LOCAL", .sync_level = 1});
    struct receipt got = receive_next(token);
    assert_int_equal(got.type, 1);
    assert_int_equal(got.sync_level, 1);
    assert_string_equal(got.partner, "NET.OTHER        ");
    assert_string_equal(got.mode, "#INTER  ");
    assert_string_equal(got.user, "        ");
    assert_string_equal(got.profile, "        ");
}

TEST(a_timed_receive_ends_with_a_request_or_without)
{
    node_start();
    struct token token = serve("A");
    struct receipt got;
    assert_codes(receive_with(SYNCHRONOUS, token, 3, 0, &got), 16, 21);
    assert_done(receive_with(WITH_ECB(&got.ecb), token, 3, 1, &got));
    assert_codes(completion(&got.ecb, &got.codes.reason), 16, 21);
    assert_done(receive_with(WITH_ECB(&got.ecb), token, 3, 1000000, &got));
    assert_int_equal(depth(token), 0);
    assert_status(syncpt_ecb_wait(&got.ecb, 0), SYNCPT_TIMED_OUT);
    allocate_to("A");
    assert_done(completion(&got.ecb, &got.codes.reason));
    assert_string_equal(got.mode, "#INTER  ");
}

static uint64_t seconds_since_1970(const unsigned char stamp[8])
{
    return (load_big_endian(stamp, 8) >> 12) / 1000000 - 2208988800;
}

TEST(query_gives_the_size_the_age_and_the_times_of_receives)
{
    node_start();
    struct token token = serve("A");
    struct answer answer;
    time_t before = time(NULL);
    allocate_to("A");
    allocate_to("A");
    WAIT_UNTIL(query(token, &answer).code == 0 && answer.oldest >= 1);
    assert_int_equal(answer.size, 2);
    assert_in_range(answer.oldest, 1, time(NULL) - before + 1);
    assert_int_equal(load_big_endian(answer.issued, 8) | load_big_endian(answer.returned, 8), 0);
    receive_next(token);
    receive_next(token);
    struct receipt waiting;
    assert_done(receive_with(WITH_ECB(&waiting.ecb), token, 2, 0, &waiting));
    assert_done(query(token, &answer));
    assert_int_equal(answer.size + answer.oldest, 0);
    assert_in_range(seconds_since_1970(answer.returned), before, time(NULL) + 1);
    assert_true(memcmp(answer.issued, answer.returned, 8) > 0);
    assert_done(unregister(token));
    assert_codes(completion(&waiting.ecb, &waiting.codes.reason), 16, 20);
}

TEST(unregistering_turns_the_queued_away_and_leaves_the_received_alone)
{
    node_start();
    assert_codes(unregister((struct token){{0}}), 4, 36);
    struct token a = serve("A"), b = serve("B");
    syncpt_conversation received = allocate_to("A"), queued = allocate_to("A");
    syncpt_conversation ours = receive_next(a).conversation;
    struct receipt waiting;
    assert_done(receive_with(WITH_ECB(&waiting.ecb), b, 2, 0, &waiting));
    assert_done(unregister((struct token){{0}}));
    assert_codes(completion(&waiting.ecb, &waiting.codes.reason), 16, 20);
    assert_int_equal(refusal_of(queued), 10);
    assert_int_equal(refusal_of(allocate_to("B")), 10);
    assert_codes(receive_now(a), 8, 17);
    assert_ok(syncpt_deallocate(received));
    assert_int_equal(refusal_of(ours), 18);
}

static void assert_taken_in_order(const struct wanted *order, size_t count, struct call_from from)
{
    struct token tokens[16];
    for (size_t i = count; i-- > 0;)
        tokens[i] = serve_as(order[i]);
    for (size_t i = 0; i < count; i++) {
        allocate_as(from);
        assert_int_equal(depth(tokens[i]), 1);
        assert_done(unregister(tokens[i]));
    }
    assert_int_equal(refusal_of(allocate_as(from)), 10);
}

TEST(filters_are_tried_in_eight_steps_and_qualified_partners_first)
{
    node_start_with(text("%s USERADD USERID(ME) PROFILE(OURS) UNIX_USER(%d)", network, geteuid()),
                    NULL);
    static const struct wanted never[] = {
        {NULL, "A", "LOCAL", "NET2.OTHER", "ME", "OURS"},
        {NULL, "A", "LOCAL", "LOCAL", "ME", "OURS"},
        {NULL, "A", "LOCAL", "OTHER", "YOU", "OURS"},
        {NULL, "A", "LOCAL", "OTHER", "ME", "THEIRS"},
        {NULL, "a", "LOCAL"},
        {NULL, "A", "OTHER"},
    };
    for (size_t i = 0; i < sizeof never / sizeof *never; i++)
        serve_as(never[i]);
    static const struct wanted order[] = {
        {NULL, "A", "LOCAL", "NET.OTHER", "ME", "OURS"},
        {NULL, "A", "LOCAL", "OTHER", "ME", "OURS"},
        {NULL, "A", "LOCAL", NULL, "ME", "OURS"},
        {NULL, "A", "LOCAL", "NET.OTHER", "ME", NULL},
        {NULL, "A", "LOCAL", "OTHER", "ME", NULL},
        {NULL, "A", "LOCAL", NULL, "ME", NULL},
        {NULL, "A", "LOCAL", "NET.OTHER", NULL, "OURS"},
        {NULL, "A", "LOCAL", "OTHER", NULL, "OURS"},
        {NULL, "A", "LOCAL", NULL, NULL, "OURS"},
        {NULL, "A", "LOCAL", "NET.OTHER", NULL, NULL},
        {NULL, "A", "LOCAL", "OTHER", NULL, NULL},
        {NULL, "A", "LOCAL", NULL, NULL, NULL},
    };
    assert_taken_in_order(order, 12, (struct call_from){"A", "OTHER", "LOCAL", .security = 101});
    /* A request that names nobody passes no filter for a user or a profile. */
    for (size_t i = 0; i < 9; i++)
        serve_as(order[i]);
    assert_taken_in_order(order + 9, 3, (struct call_from){"A", "OTHER", "LOCAL"});
}

static void share_the_queue(const char *flag)
{
    struct token token = serve("A");
    write_file("token", text("%lx", (unsigned long)load_big_endian(&token, 8)));
    raise_flag(flag);
    await_flag("queued");
    assert_next_says(token, "first");
    raise_flag("taken");
    receive_next(serve("NEVER"));
}

TEST(processes_share_a_queue_and_it_outlives_any_but_the_last)
{
    node_start();
    pid_t other = spawn(share_the_queue, "registered");
    await_flag("registered");
    struct token theirs;
    store_big_endian(&theirs, strtoul(read_file("token"), NULL, 16), 8);
    assert_codes(receive_now(theirs), 8, 17);
    struct token token = serve("A");
    assert_memory_equal(&token, &theirs, 8);
    send_and_leave("first");
    send_and_leave("second");
    raise_flag("queued");
    await_flag("taken");
    await_queue("NEVER");
    kill_and_wait(other);
    WAIT_UNTIL(show_count("queues") == 1);
    assert_int_equal(
        json_array_size(json_object_get(json_array_get(show("queues"), 0), "server_pids")), 1);
    assert_next_says(token, "second");
}

static void register_and_idle(const char *keep_seconds)
{
    assert_done(keep_for(serve("A"), atoi(keep_seconds)));
    raise_flag("registered");
    wait_to_be_killed();
}

TEST(the_death_of_the_last_server_turns_the_queued_away)
{
    node_start();
    pid_t server = spawn(register_and_idle, "0");
    await_flag("registered");
    syncpt_conversation queued = allocate_to("A");
    kill_and_wait(server);
    assert_int_equal(refusal_of(queued), 10);
    assert_int_equal(show_count("queues"), 0);
    WAIT_UNTIL(show_count("conversations") == 0);
}

TEST(a_kept_queue_gathers_requests_for_the_next_server)
{
    node_start();
    pid_t server = spawn(register_and_idle, "3600");
    await_flag("registered");
    send_and_leave("before");
    kill_and_wait(server);
    send_and_leave("meanwhile");
    struct token token = serve("A");
    assert_next_says(token, "before");
    assert_next_says(token, "meanwhile");
    assert_done(unregister(token));
    assert_int_equal(row_number(show("queues"), 0, "keep_seconds"), 3600);
    token = serve("A");
    assert_done(keep_for(token, 0));
    assert_done(unregister(token));
    assert_int_equal(show_count("queues"), 0);
}

TEST(keep_time_runs_out_unless_a_server_returns)
{
    node_start();
    struct token a = serve("A"), b = serve("B");
    assert_done(keep_for(a, 1));
    assert_done(keep_for(b, 1));
    syncpt_conversation queued = allocate_to("A");
    assert_done(unregister(b));
    b = serve("B");
    assert_done(unregister(a));
    assert_int_equal(refusal_of(queued), 10);
    assert_int_equal(show_count("queues"), 1);
    assert_int_equal(depth(b), 0);
}

TEST(a_full_queue_asks_for_a_retry)
{
    node_start_with("NODE QUEUE_LIMIT(3)", NULL);
    struct token token = serve("A");
    for (int i = 0; i < 3; i++)
        allocate_to("A");
    assert_int_equal(refusal_of(allocate_to("A")), 11);
    assert_contains(syncpt_error(), "full");
    receive_next(token);
    allocate_to("A");
    assert_int_equal(depth(token), 3);
}

static void fill(const char *tp, int count)
{
    for (int i = 0; i < count; i++)
        syncpt_deallocate(allocate_to(tp));
}

TEST(the_default_limit_is_ten_thousand)
{
    if (run("[ $(ulimit -Hn) -ge 12000 ]").status != 0)
        skip_case("the limit on descriptors is too low");
    node_start();
    struct token token = serve("A");
    fill("A", 10000);
    assert_int_equal(refusal_of(allocate_to("A")), 11);
    assert_int_equal(depth(token), 10000);
}

TEST(one_long_queue_leaves_descriptors_for_the_others)
{
    node_start_with(NULL, "ulimit -n 256;");
    struct token a = serve("A"), b = serve("B");
    fill("A", 256);
    assert_int_equal(refusal_of(allocate_to("A")), 11);
    assert_contains(syncpt_error(), "ulimit");
    assert_in_range(depth(a), 100, 200);
    fill("B", 10);
    assert_int_equal(depth(b), 10);
}

static void expect_a_retry(const char *flag)
{
    syncpt_conversation conversation = allocate_as((struct call_from){"A", .sync_level = 2});
    raise_flag(flag);
    assert_int_equal(refusal_of(conversation), 11);
}

static void allocate_protected_and_idle(const char *unused)
{
    (void)unused;
    allocate_as((struct call_from){"A", .sync_level = 2});
    wait_to_be_killed();
}

TEST(a_second_protected_conversation_on_a_context_gives_44)
{
    node_start();
    struct token token = serve("A");
    spawn(allocate_protected_and_idle, NULL);
    assert_int_equal(receive_next(token).sync_level, 2);
    pid_t second = spawn(expect_a_retry, "second");
    struct receipt got;
    assert_codes(receive_with(SYNCHRONOUS, token, 2, 0, &got), 16, 44);
    assert_ok(wait_for(second));

    allocate_to("A");
    assert_done(receive_now(token));
    syncpt_manager *owner;
    syncpt_id context;
    assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    spawn(allocate_protected_and_idle, NULL);
    assert_int_equal(receive_next(token).sync_level, 2);
}

TEST(a_context_that_must_back_out_or_has_ended_gives_45)
{
    node_start();
    struct token token = serve("A");
    syncpt_unit unit;
    assert_ok(syncpt_set_time_limit(1));
    WAIT_UNTIL(syncpt_unit_current(&unit) != SYNCPT_OK || unit.time_left_ms == 0);
    pid_t client = spawn(expect_a_retry, "first");
    struct receipt got;
    assert_codes(receive_with(SYNCHRONOUS, token, 2, 0, &got), 16, 45);
    assert_ok(wait_for(client));

    assert_done(receive_with(WITH_ECB(&got.ecb), token, 2, 0, &got));
    assert_ok(syncpt_context_end(NULL, SYNCPT_END_BACKING_OUT));
    assert_ok(wait_for(spawn(expect_a_retry, "second")));
    assert_codes(completion(&got.ecb, &got.codes.reason), 16, 45);
}

TEST(a_server_with_no_descriptor_left_gets_a_service_failure)
{
    node_start();
    struct token token = serve("A");
    syncpt_conversation conversation = allocate_to("A");
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    assert_ok(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, limit.rlim_max}));
    struct codes codes = receive_now(token);
    assert_ok(setrlimit(RLIMIT_NOFILE, &limit));
    assert_codes(codes, 32, 16);
    assert_int_not_equal(refusal_of(conversation), 0);
    assert_int_equal(depth(token), 0);
}

TEST(registrations_end_with_the_node)
{
    node_start();
    struct token a = serve("A"), b = serve("B");
    syncpt_conversation queued = allocate_to("B");
    struct receipt waiting;
    assert_done(receive_with(WITH_ECB(&waiting.ecb), a, 2, 0, &waiting));
    assert_int_equal(depth(b), 1);
    node_stop();
    assert_codes(completion(&waiting.ecb, &waiting.codes.reason), 64, 0);
    assert_int_equal(refusal_of(queued), 11);
    node_start();
    struct token fresh = serve("A");
    assert_codes(receive_now(a), 8, 17);
    assert_codes(receive_now(fresh), 16, 21);
}
