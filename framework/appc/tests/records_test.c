/* Records on mapped and basic conversations, errors, and who has the turn. */
#include "ends.h"

enum {
    NO_DATA = ATB_NO_DATA_RECEIVED,
    SOME = ATB_DATA_RECEIVED,
    WHOLE = ATB_COMPLETE_DATA_RECEIVED,
    PART = ATB_INCOMPLETE_DATA_RECEIVED,
    TURN = ATB_SEND_RECEIVED,
};

#define UP_TO(most) ACT(ACT_RECEIVE, .length = most)
#define FILL(most) ACT(ACT_RECEIVE, ATB_FILL_BUFFER, .length = most)

static struct end *client, *server;
static struct pair pair;

static void converse(syncpt_int type, syncpt_int sync_level)
{
    if (client == NULL)
        pair = pair_start(FACE_ATB);
    client = pair.client;
    server = pair.server;
    pair_connect(pair, type, sync_level);
}

TEST(mapped_records_keep_their_bounds_and_the_turn_comes_with_the_last)
{
    converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    expect_ok(client, SEND(ATB_BUFFER_DATA, "one"));
    expect_ok(client, SEND(ATB_BUFFER_DATA, ""));
    expect_ok(client, SEND(ATB_BUFFER_DATA, "second"));
    expect_code(server, ACT(ACT_RECEIVE_IMMEDIATE), ATB_UNSUCCESSFUL);
    expect_ok(client, ACT(ACT_PREPARE_TO_RECEIVE));
    expect_data(server, FILL(0), "one", WHOLE, 0);
    expect_data(server, UP_TO(NO_ROOM), "", PART, 0);
    expect_data(server, UP_TO(4), "seco", PART, 0);
    expect_data(server, UP_TO(2), "nd", WHOLE, TURN);
    expect_ok(server, SEND(ATB_SEND_AND_DEALLOCATE, "last"));
    expect_data(client, RECEIVE, "last", WHOLE, 0);
    expect_code(client, RECEIVE, ATB_DEALLOCATED_NORMAL);
}

TEST(a_logical_record_may_be_split_anywhere_over_sends_and_receives)
{
    static const char stream[] = "\0\5abc\0\2\x80\4de";
    const size_t size = sizeof stream - 1;
    for (size_t cut = 0; cut <= size; cut++) {
        converse(ATB_BASIC_CONVERSATION, ATB_NONE);
        expect_ok(client, ACT(ACT_SEND, ATB_SEND_AND_FLUSH, {stream, cut}));
        expect_ok(client, ACT(ACT_SEND, ATB_SEND_AND_PREP_TO_RECEIVE, {stream + cut, size - cut}));
        expect_data(server, UP_TO(1), "\0", PART, 0);
        expect_data(server, RECEIVE, "\5abc", WHOLE, 0);
        expect_data(server, RECEIVE, "\0\2", WHOLE, 0);
        expect_data(server, RECEIVE, "\x80\4de", WHOLE, cut < size ? TURN : 0);
        pair_reset(pair);
    }
}

TEST(fill_buffer_ignores_records_and_waits_for_a_full_buffer_or_a_status)
{
    converse(ATB_BASIC_CONVERSATION, ATB_NONE);
    expect_ok(client, SEND(ATB_SEND_AND_FLUSH, "\0\3a"));
    end_begin(server, FILL(5));
    expect_ok(client, SEND(ATB_SEND_AND_FLUSH, "\0\4bc\0\3d"));
    expect_finished(server, ATB_OK);
    assert_int_equal(server->caller.answer.length, 5);
    assert_memory_equal(server->caller.buffer, "\0\3a\0\4", 5);
    expect_data(server, RECEIVE, "bc", WHOLE, 0);
    expect_ok(client, SEND(ATB_SEND_AND_PREP_TO_RECEIVE, "\0\3e"));
    expect_data(server, FILL(100), "\0\3d\0\3e", SOME, TURN);
    expect_state(server, ATB_SEND_PENDING_STATE);
}

TEST(receive_immediate_gives_as_much_of_a_record_as_has_come)
{
    converse(ATB_BASIC_CONVERSATION, ATB_NONE);
    expect_ok(client, SEND(ATB_SEND_AND_FLUSH, "\0\6ab"));
    expect_data(server, ACT(ACT_RECEIVE_IMMEDIATE), "\0\6ab", PART, 0);
    expect_code(server, ACT(ACT_RECEIVE_IMMEDIATE), ATB_UNSUCCESSFUL);
    expect_ok(client, SEND(ATB_SEND_AND_FLUSH, "cd\0\2"));
    expect_data(server, ACT(ACT_RECEIVE_IMMEDIATE, ATB_FILL_BUFFER), "cd\0\2", SOME, 0);
}

TEST(a_bad_length_field_is_refused_and_nothing_of_that_call_is_sent)
{
    converse(ATB_BASIC_CONVERSATION, ATB_NONE);
    expect_code(client, SEND(0, "\0\0"), ATB_PROGRAM_PARAMETER_CHECK);
    expect_code(client, SEND(0, "\x80\0"), ATB_PROGRAM_PARAMETER_CHECK);
    expect_code(client, SEND(0, "\0\3a\x80\1"), ATB_PROGRAM_PARAMETER_CHECK);
    expect_ok(client, SEND(0, "\0"));
    expect_code(client, SEND(0, "\1"), ATB_PROGRAM_PARAMETER_CHECK);
    expect_ok(client, SEND(ATB_SEND_AND_FLUSH, "\3z"));
    expect_data(server, RECEIVE, "\0\3z", WHOLE, 0);
}

TEST(half_a_logical_record_bars_every_call_that_would_end_it)
{
    converse(ATB_BASIC_CONVERSATION, ATB_CONFIRM);
    expect_ok(client, SEND(0, "\0\5a"));
    const struct act barred[] = {
        {ACT_CONFIRM},       {ACT_RECEIVE},       {ACT_PREPARE_TO_RECEIVE, 1},
        {ACT_DEALLOCATE, 1}, {ACT_DEALLOCATE, 2}, {ACT_SEND, ATB_SEND_AND_CONFIRM, BYTES("b")}};
    for (size_t i = 0; i < sizeof barred / sizeof *barred; i++)
        expect_code(client, barred[i], ATB_PROGRAM_STATE_CHECK);
    expect_ok(client, SEND(ATB_SEND_AND_FLUSH, "bc"));
    expect_data(server, RECEIVE, "\0\5abc", WHOLE, 0);
}

TEST(an_error_inside_a_logical_record_truncates_it)
{
    converse(ATB_BASIC_CONVERSATION, ATB_NONE);
    expect_ok(client, SEND(0, "\0\3a\0\6b"));
    expect_ok(client, ACT(ACT_SEND_ERROR));
    expect_ok(client, SEND(0, "\0\3c"));
    expect_ok(client, ACT(ACT_SEND_ERROR));
    expect_data(server, RECEIVE, "\0\3a", WHOLE, 0);
    expect_data(server, RECEIVE, "\0\6b", PART, 0);
    expect_code(server, RECEIVE, ATB_PROGRAM_ERROR_TRUNC);
    expect_state(server, ATB_RECEIVE_STATE);
    expect_data(server, RECEIVE, "\0\3c", WHOLE, 0);
    expect_code(server, RECEIVE, ATB_PROGRAM_ERROR_NO_TRUNC);
}

TEST(an_error_from_the_receiver_purges_all_that_was_on_its_way)
{
    converse(ATB_BASIC_CONVERSATION, ATB_NONE);
    expect_ok(client, SEND(ATB_SEND_AND_FLUSH, "\0\6abcd\0\3e"));
    expect_data(server, UP_TO(3), "\0\6a", PART, 0);
    expect_ok(client, SEND(ATB_BUFFER_DATA, "\0\6f"));
    expect_ok(server, ACT(ACT_SEND_ERROR));
    expect_ok(server, SEND(ATB_SEND_AND_PREP_TO_RECEIVE, "\0\5why"));
    expect_code(client, SEND(ATB_BUFFER_DATA, "g"), ATB_PROGRAM_ERROR_PURGING);
    expect_data(client, RECEIVE, "\0\5why", WHOLE, TURN);
    expect_ok(client, SEND(ATB_SEND_AND_FLUSH, "\0\5new"));
    expect_data(server, RECEIVE, "\0\5new", WHOLE, 0);
}

TEST(the_direction_of_an_error_in_send_pending_state_chooses_its_code)
{
    for (syncpt_int direction = ATB_RECEIVE_ERROR; direction <= ATB_SEND_ERROR; direction++) {
        converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
        expect_ok(client, SEND(ATB_SEND_AND_PREP_TO_RECEIVE, "x"));
        expect_data(server, RECEIVE, "x", WHOLE, TURN);
        expect_ok(server, ACT(ACT_SEND_ERROR, direction));
        expect_code(client, RECEIVE, direction == ATB_RECEIVE_ERROR ? 22 : 21);
        end_give_turn(server, client);
        pair_reset(pair);
    }
}

TEST(an_error_answers_each_request_for_confirmation)
{
    const struct act asks[] = {{ACT_CONFIRM}, {ACT_PREPARE_TO_RECEIVE}, {ACT_DEALLOCATE}};
    for (int i = 0; i < 3; i++) {
        converse(ATB_MAPPED_CONVERSATION, ATB_CONFIRM);
        end_begin(client, asks[i]);
        expect_data(server, RECEIVE, "", NO_DATA, ATB_CONFIRM_RECEIVED + i);
        expect_ok(server, ACT(ACT_SEND_ERROR));
        expect_finished(client, ATB_PROGRAM_ERROR_PURGING);
        end_give_turn(server, client);
        pair_reset(pair);
    }
}

TEST(of_two_errors_that_cross_the_allocators_wins)
{
    for (int order = 0; order < 2; order++) {
        converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
        expect_ok(client, SEND(ATB_SEND_AND_PREP_TO_RECEIVE, "lost"));
        expect_ok(order == 0 ? client : server, ACT(ACT_SEND_ERROR));
        expect_ok(order == 0 ? server : client, ACT(ACT_SEND_ERROR));
        expect_ok(client, SEND(ATB_SEND_AND_PREP_TO_RECEIVE, "kept"));
        expect_code(server, SEND(ATB_SEND_AND_FLUSH, "lost"), ATB_PROGRAM_ERROR_PURGING);
        expect_data(server, RECEIVE, "kept", WHOLE, TURN);
        expect_ok(server, SEND(ATB_SEND_AND_FLUSH, "reply"));
        expect_data(client, RECEIVE, "reply", WHOLE, 0);
        pair_reset(pair);
    }
}

TEST(an_error_that_answers_a_confirmation_leaves_an_abend_for_the_next_call)
{
    converse(ATB_MAPPED_CONVERSATION, ATB_CONFIRM);
    end_begin(client, ACT(ACT_CONFIRM));
    expect_data(server, RECEIVE, "", NO_DATA, ATB_CONFIRM_RECEIVED);
    assert_ok(syncpt_abend(client->caller.conversation));
    expect_finished(client, ATB_PRODUCT_SPECIFIC_ERROR);
    expect_ok(server, ACT(ACT_SEND_ERROR));
    expect_code(server, SEND(0, "x"), ATB_DEALLOCATED_ABEND);
}

TEST(an_abend_sends_what_was_buffered_first)
{
    converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    expect_ok(client, SEND(ATB_BUFFER_DATA, "why"));
    expect_ok(client, ACT(ACT_DEALLOCATE, ATB_DEALLOCATE_ABEND));
    expect_data(server, RECEIVE, "why", WHOLE, 0);
    expect_code(server, RECEIVE, ATB_DEALLOCATED_ABEND);
}

TEST(a_request_to_send_is_reported_once_and_changes_no_state)
{
    converse(ATB_MAPPED_CONVERSATION, ATB_CONFIRM);
    expect_ok(server, ACT(ACT_REQUEST_TO_SEND));
    expect_ok(server, ACT(ACT_REQUEST_TO_SEND));
    expect_ok(client, SEND(0, "x"));
    assert_int_equal(client->caller.answer.wants_turn, 1);
    expect_ok(client, SEND(0, "y"));
    assert_int_equal(client->caller.answer.wants_turn, 0);
    end_begin(client, ACT(ACT_CONFIRM));
    expect_data(server, RECEIVE, "x", WHOLE, 0);
    expect_data(server, RECEIVE, "y", WHOLE, ATB_CONFIRM_RECEIVED);
    expect_ok(server, ACT(ACT_REQUEST_TO_SEND));
    expect_ok(server, ACT(ACT_CONFIRMED));
    expect_finished(client, ATB_OK);
    assert_int_equal(client->caller.answer.wants_turn, 1);
}

static void expect_long_lock(syncpt_int *ecb, syncpt_int *wants_turn)
{
    expect_data(server, RECEIVE, "", NO_DATA, ATB_CONFIRM_SEND_RECEIVED);
    expect_ok(server, ACT(ACT_CONFIRMED));
    assert_status(syncpt_ecb_wait(ecb, 100), SYNCPT_TIMED_OUT);
    expect_ok(server, SEND(ATB_SEND_AND_FLUSH, "now"));
    assert_ok(syncpt_ecb_wait(ecb, SYNCPT_WAIT_FOREVER));
    assert_int_equal(*ecb, SYNCPT_ECB_POSTED);
    assert_int_equal(*wants_turn, 0);
}

TEST(a_long_lock_holds_until_something_follows_the_confirmation)
{
    pair = pair_start(FACE_ATB);
    server = pair.server;
    static struct caller own;
    for (syncpt_int level = ATB_CONFIRM; level <= ATB_SYNCPT; level++) {
        assert_ok(call_make(&own, ACT(ACT_ALLOCATE, ATB_MAPPED_CONVERSATION, .sync_level = level)));
        expect_ok(server, ACT(ACT_ACCEPT));
        syncpt_int ecb = 0, wants_turn = 0, code;
        syncpt_notify_type notify = {ATB_NOTIFY_TYPE_ECB, &ecb};
        if (level == ATB_CONFIRM) {
            atbptr(&own.conversation, &call_zero, NUMBER(ATB_LONG), &notify, &code);
        } else {
            assert_ok(call_make(&own, ACT(ACT_PREPARE_TO_RECEIVE, .has_long_lock = true)));
            atbcfm(&own.conversation, &wants_turn, &notify, &code);
        }
        assert_ok(code);
        expect_long_lock(&ecb, &wants_turn);
        assert_ok(call_make(&own, RECEIVE));
        assert_memory_equal(own.buffer, "now", 3);
    }
}

TEST(a_short_lock_holds_only_until_the_confirmation)
{
    converse(ATB_MAPPED_CONVERSATION, ATB_CONFIRM);
    end_begin(client, ACT(ACT_PREPARE_TO_RECEIVE));
    expect_data(server, RECEIVE, "", NO_DATA, ATB_CONFIRM_SEND_RECEIVED);
    expect_ok(server, ACT(ACT_CONFIRMED));
    expect_finished(client, ATB_OK);
}
