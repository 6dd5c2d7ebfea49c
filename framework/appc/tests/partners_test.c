/* Partners that are slow, absent or dead, and a node that goes away. */
#include "ends.h"

enum { FLOOD_SIZE = 48 << 20 };

static struct caller own;

static char byte_at(size_t place)
{
    return (char)(place * 7 + place / 251);
}

static atomic_size_t flooded;

static int flood(struct caller *caller, const struct act *act)
{
    (void)act;
    static char record[10000];
    int code = 0;
    for (flooded = 0; flooded < FLOOD_SIZE && code == 0; flooded += sizeof record) {
        for (size_t i = 0; i < sizeof record; i++)
            record[i] = byte_at(flooded + i);
        code = call_make(caller, ACT(ACT_SEND, ATB_BUFFER_DATA, {record, sizeof record}));
    }
    return code != 0 ? code : call_make(caller, ACT(ACT_DEALLOCATE));
}

/* Until it has stopped making headway. */
static void await_flood_held_up(void)
{
    size_t before;
    do {
        before = flooded;
        usleep(50000);
    } while (before == 0 || flooded != before);
}

static struct pair begin_flood(syncpt_int sync_level)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, sync_level);
    end_begin(pair.client, RUN(flood));
    await_flood_held_up();
    return pair;
}

TEST(a_fast_sender_is_held_to_the_pace_of_its_receiver)
{
    struct pair pair = begin_flood(ATB_NONE);
    own.conversation = pair.server->caller.conversation;
    size_t received = 0;
    while (call_make(&own, RECEIVE) == ATB_OK) {
        assert_true(flooded < received + (4 << 20));
        bool is_right = own.answer.length == 10000;
        for (int i = 0; i < own.answer.length; i++)
            is_right &= own.buffer[i] == byte_at(received++);
        assert_true(is_right);
    }
    assert_int_equal(own.answer.code, ATB_DEALLOCATED_NORMAL);
    expect_finished(pair.client, ATB_OK);
    assert_int_equal(received, flooded);
}

TEST(a_sender_that_is_held_up_hears_of_an_error)
{
    struct pair pair = begin_flood(ATB_NONE);
    expect_ok(pair.server, ACT(ACT_SEND_ERROR));
    expect_finished(pair.client, ATB_PROGRAM_ERROR_PURGING);
    end_give_turn(pair.server, pair.client);
    expect_ok(pair.client, SEND(ATB_SEND_AND_FLUSH, "fresh"));
    expect_data(pair.server, RECEIVE, "fresh", ATB_COMPLETE_DATA_RECEIVED, 0);
}

TEST(a_sender_that_is_held_up_hears_of_a_backout)
{
    struct pair pair = begin_flood(ATB_SYNCPT);
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    expect_finished(pair.client, ATB_TAKE_BACKOUT);
    expect_ok(pair.client, ACT(ACT_BACKOUT));
    end_begin(pair.client, SEND(ATB_SEND_AND_FLUSH, "fresh"));
    expect_data(pair.server, RECEIVE, "fresh", ATB_COMPLETE_DATA_RECEIVED, 0);
    expect_finished(pair.client, ATB_OK);
}

TEST(a_sender_that_is_held_up_hears_of_an_abend)
{
    struct pair pair = begin_flood(ATB_NONE);
    expect_ok(pair.server, ACT(ACT_DEALLOCATE, ATB_DEALLOCATE_ABEND));
    expect_finished(pair.client, ATB_DEALLOCATED_ABEND);
}

TEST(another_thread_can_abend_a_sender_that_is_held_up)
{
    struct pair pair = begin_flood(ATB_NONE);
    assert_ok(syncpt_abend(pair.client->caller.conversation));
    assert_int_not_equal(end_finish(pair.client), ATB_OK);
    while (end_call(pair.server, RECEIVE) == ATB_OK)
        continue;
    assert_int_equal(pair.server->caller.answer.code, ATB_DEALLOCATED_ABEND);
    assert_contains(pair.server->error, "ended the conversation abnormally");
}

static void send_and_leave(const char *how)
{
    assert_ok(call_make(&own, ACT(ACT_ALLOCATE, ATB_MAPPED_CONVERSATION)));
    assert_ok(call_make(&own, SEND(ATB_BUFFER_DATA, "first")));
    assert_ok(call_make(&own, ACT(ACT_SEND, atoi(how), BYTES("second"))));
}

static void expect_left_behind(const char *send_type, int ending)
{
    struct pair pair = pair_start(FACE_ATB);
    assert_int_equal(wait_for(spawn(send_and_leave, send_type)), 0);
    expect_ok(pair.server, ACT(ACT_ACCEPT));
    expect_data(pair.server, RECEIVE, "first", ATB_COMPLETE_DATA_RECEIVED, 0);
    expect_data(pair.server, RECEIVE, "second", ATB_COMPLETE_DATA_RECEIVED, 0);
    expect_code(pair.server, RECEIVE, ending);
    WAIT_UNTIL(show_count("conversations") == 0);
}

TEST(a_queued_allocate_and_its_data_outlive_their_sender)
{
    expect_left_behind("4", ATB_DEALLOCATED_NORMAL);
}

TEST(a_program_that_ends_without_deallocating_is_heard_of_after_its_data)
{
    expect_left_behind("0", ATB_DEALLOCATED_ABEND);
}

static void accept_and_hang(const char *unused)
{
    (void)unused;
    call_register();
    assert_ok(call_make(&own, ACT(ACT_ACCEPT)));
    raise_flag(text("accepted-%d", getpid()));
    wait_to_be_killed();
}

TEST(a_partner_that_is_killed_ends_a_waiting_call)
{
    static const struct {
        syncpt_int type, sync_level;
        struct act act;
        int code;
    } cases[] = {
        {ATB_MAPPED_CONVERSATION, ATB_NONE, {ACT_RECEIVE}, 17},
        {ATB_BASIC_CONVERSATION, ATB_CONFIRM, {ACT_CONFIRM}, 30},
        {ATB_MAPPED_CONVERSATION, ATB_SYNCPT, {ACT_CONFIRM}, 130},
        {ATB_BASIC_CONVERSATION, ATB_SYNCPT, {ACT_RECEIVE}, 131},
        {ATB_MAPPED_CONVERSATION, ATB_SYNCPT, {ACT_COMMIT}, 300},
    };
    node_start();
    struct end *client = end_create(FACE_ATB);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        WAIT_UNTIL(show_count("queues") == 0);
        pid_t server = spawn(accept_and_hang, NULL);
        await_queue(TEST_TP);
        expect_ok(client, ACT(ACT_ALLOCATE, cases[i].type, .sync_level = cases[i].sync_level));
        await_flag(text("accepted-%d", server));
        end_begin(client, cases[i].act);
        kill_and_wait(server);
        expect_finished(client, cases[i].code);
        assert_contains(client->error, "went away");
        expect_ok(client, ACT(ACT_BACKOUT));
    }
}

TEST(a_rejected_allocate_shows_on_each_call_that_can_report_it)
{
    const struct act calls[] = {{ACT_CONFIRM}, {ACT_DEALLOCATE},        {ACT_PREPARE_TO_RECEIVE},
                                {ACT_RECEIVE}, {ACT_SEND, 0, {"x", 1}}, {ACT_SEND_ERROR}};
    const struct act allocate = {ACT_ALLOCATE, 1, .sync_level = ATB_CONFIRM, .tp_name = "NOBODY"};
    node_start();
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++) {
        assert_ok(call_make(&own, allocate));
        assert_status(call_make(&own, calls[i]), ATB_TP_NOT_AVAILABLE_NO_RETRY);
        assert_int_equal(call_state(&own), ATB_RESET_STATE);
    }
    /* In Receive state an error purges the rejection with all else. */
    assert_ok(call_make(&own, allocate));
    assert_ok(call_make(&own, ACT(ACT_PREPARE_TO_RECEIVE, ATB_PREP_TO_RECEIVE_FLUSH)));
    assert_status(call_make(&own, ACT(ACT_SEND_ERROR)), ATB_DEALLOCATED_NORMAL);
}

TEST(the_loss_of_the_node_ends_protected_conversations_and_no_others)
{
    struct pair pair = pair_start(FACE_ATB);
    struct pair plain = {end_create(FACE_ATB), end_create(FACE_ATB)};
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_SYNCPT);
    pair_connect(plain, ATB_MAPPED_CONVERSATION, ATB_NONE);
    end_begin(pair.server, RECEIVE);
    node_kill();
    expect_finished(pair.server, ATB_RESOURCE_FAILURE_RETRY_BO);
    expect_code(pair.client, SEND(0, "x"), ATB_RESOURCE_FAILURE_RETRY_BO);
    expect_state(pair.client, ATB_RESET_STATE);
    end_give_turn(plain.client, plain.server);
}

TEST(a_protected_conversation_needs_its_own_context)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_SYNCPT);
    own.conversation = pair.client->caller.conversation;
    assert_status(call_make(&own, SEND(0, "x")), ATB_PROGRAM_STATE_CHECK);
    assert_contains(syncpt_error(), "switch to it first");
    end_give_turn(pair.client, pair.server);
}

TEST(the_units_time_limit_ends_a_wait)
{
    pair_start(FACE_ATB);
    assert_ok(call_make(&own, ACT(ACT_ALLOCATE, 1, .sync_level = ATB_SYNCPT)));
    assert_ok(call_make(&own, SEND(0, "x")));
    assert_ok(syncpt_set_time_limit(300));
    int code = call_make(&own, RECEIVE);
    /* On a slow machine the limit is over before the call begins. */
    assert_true(code == ATB_TAKE_BACKOUT || code == ATB_PROGRAM_STATE_CHECK);
    assert_contains(syncpt_error(), "time limit");
    assert_status(call_make(&own, ACT(ACT_COMMIT)), 300);
    assert_int_equal(call_state(&own), ATB_SEND_STATE);
}
