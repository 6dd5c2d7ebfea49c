/* <syncpt/conversation.h> */
#include <sys/wait.h>

#include "ends.h"

static struct pair pair;
static syncpt_conversation client, server;
static syncpt_message message;

static void converse(syncpt_sync_level level)
{
    pair = pair_start(FACE_ATB);
    assert_ok(
        syncpt_allocate(&(syncpt_destination){.tp_name = TEST_TP, .sync_level = level}, &client));
    expect_ok(pair.server, ACT(ACT_ACCEPT));
    server = pair.server->caller.conversation;
}

static void expect_message(syncpt_conversation conversation, const char *record,
                           syncpt_prompt prompt)
{
    assert_ok(syncpt_receive(conversation, &message));
    assert_int_equal(message.has_record, record != NULL);
    assert_string_equal(message.record.data, record != NULL ? record : "");
    assert_int_equal(message.prompt, prompt);
}

static int send_natively(struct caller *caller, const struct act *act)
{
    int status = syncpt_send(caller->conversation, act->data);
    return status == SYNCPT_OK ? syncpt_flush(caller->conversation) : status;
}

TEST(records_arrive_whole_and_an_empty_one_is_a_record)
{
    converse(SYNCPT_UNPROTECTED);
    assert_ok(syncpt_send(client, syncpt_text("one")));
    assert_ok(syncpt_send(client, syncpt_text("")));
    assert_ok(syncpt_deallocate(client));
    expect_message(server, "one", SYNCPT_KEEP_RECEIVING);
    expect_message(server, "", SYNCPT_KEEP_RECEIVING);
    assert_status(syncpt_receive(server, &message), SYNCPT_ENDED);
    assert_status(syncpt_receive(server, &message), SYNCPT_NOT_FOUND);
    assert_ok(syncpt_deallocate(server));
}

static int reply_in_parts(struct caller *caller, const struct act *act)
{
    assert_ok(call_make(caller, RECEIVE));
    assert_int_equal(caller->answer.status, ATB_SEND_RECEIVED);
    assert_ok(call_make(caller, SEND(ATB_SEND_AND_CONFIRM, "re")));
    return call_make(caller, ACT(ACT_SEND, act->type, BYTES("ply")));
}

TEST(a_call_gathers_the_reply_and_confirms_as_asked)
{
    converse(SYNCPT_CONFIRMABLE);
    syncpt_buffer reply = {0};
    for (syncpt_int type = ATB_SEND_AND_PREP_TO_RECEIVE; type <= ATB_SEND_AND_DEALLOCATE; type++) {
        end_begin(pair.server, RUN(reply_in_parts, .type = type));
        assert_ok(syncpt_call(client, syncpt_text("request"), &reply));
        assert_string_equal(reply.data, "reply");
        expect_finished(pair.server, ATB_OK);
    }
    assert_status(syncpt_call(client, syncpt_text("again"), &reply), SYNCPT_NOT_FOUND);
    syncpt_buffer_free(&reply);
}

TEST(prompts_say_what_follows)
{
    converse(SYNCPT_CONFIRMABLE);
    end_begin(pair.server, ACT(ACT_RECEIVE));
    assert_status(syncpt_confirmed(client), SYNCPT_WRONG_STATE);
    assert_contains(syncpt_error(), "Send state");
    assert_ok(syncpt_send(client, syncpt_text("x")));
    assert_ok(syncpt_flush(client));
    expect_finished(pair.server, ATB_OK);
    expect_ok(pair.server, ACT(ACT_SEND_ERROR));
    assert_status(syncpt_confirm(client), SYNCPT_PARTNER_ERROR);

    end_begin(pair.server, SEND(ATB_SEND_AND_DEALLOCATE, "bye"));
    expect_message(client, "bye", SYNCPT_TAKE_CONFIRM);
    assert_true(message.then_ends && !message.then_your_turn);
    assert_ok(syncpt_confirmed(client));
    expect_finished(pair.server, ATB_OK);
}

TEST(an_error_carries_its_reason_as_text)
{
    converse(SYNCPT_UNPROTECTED);
    assert_ok(syncpt_send_error(server, "no such account: %s%n"));
    assert_status(syncpt_send(client, syncpt_text("x")), SYNCPT_PARTNER_ERROR);
    assert_contains(syncpt_error(), "no such account: %s%n");
    assert_status(syncpt_send(client, syncpt_text("x")), SYNCPT_WRONG_STATE);
    assert_ok(syncpt_abend(server));
    assert_status(syncpt_receive(client, &message), SYNCPT_BROKEN);
}

TEST(the_largest_record_is_received_whole_and_a_larger_one_is_refused)
{
    converse(SYNCPT_UNPROTECTED);
    char *big = malloc(SYNCPT_RECORD_MAX + 1);
    assert_non_null(big);
    memset(big, 'b', SYNCPT_RECORD_MAX + 1);
    big[SYNCPT_RECORD_MAX - 1] = 'e';
    pair.client->caller.conversation = client;
    end_begin(pair.client, RUN(send_natively, .data = {big, SYNCPT_RECORD_MAX}));
    assert_ok(syncpt_receive(server, &message));
    assert_int_equal(message.record.size, SYNCPT_RECORD_MAX);
    assert_int_equal(memcmp(message.record.data, big, SYNCPT_RECORD_MAX), 0);
    expect_finished(pair.client, SYNCPT_OK);

    end_begin(pair.client, RUN(send_natively, .data = {big, SYNCPT_RECORD_MAX + 1}));
    assert_status(syncpt_receive(server, &message), SYNCPT_OVER_LIMIT);
    assert_int_equal(message.record.size, 0);
    if (end_finish(pair.client) == SYNCPT_OK)
        expect_code(pair.client, RECEIVE, ATB_PROGRAM_ERROR_PURGING);
    assert_contains(pair.client->error, "at most 64 MiB");
    end_give_turn(pair.server, pair.client);
    free(big);
}

TEST(on_a_basic_conversation_the_length_is_added_and_removed)
{
    pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_BASIC_CONVERSATION, ATB_NONE);
    server = pair.server->caller.conversation;
    expect_ok(pair.client, SEND(ATB_SEND_AND_PREP_TO_RECEIVE, "\0\5abc\0\2"));
    expect_message(server, "abc", SYNCPT_KEEP_RECEIVING);
    expect_message(server, "", SYNCPT_YOUR_TURN);
    static char longest[32766];
    assert_status(syncpt_send(server, syncpt_view(longest, 32766)), SYNCPT_OVER_LIMIT);
    assert_ok(syncpt_send(server, syncpt_view(longest, 32765)));
    assert_ok(syncpt_send(server, syncpt_text("de")));
    assert_ok(syncpt_flush(server));
    expect_ok(pair.client, RECEIVE);
    assert_int_equal(pair.client->caller.answer.length, 32767);
    expect_data(pair.client, RECEIVE, "\0\4de", ATB_COMPLETE_DATA_RECEIVED, 0);
}

TEST(a_protected_conversation_that_is_deallocated_ends_with_the_commit)
{
    converse(SYNCPT_PROTECTED);
    assert_ok(syncpt_send(client, syncpt_text("work")));
    assert_ok(syncpt_deallocate(client));
    assert_status(syncpt_send(client, syncpt_text("more")), SYNCPT_NOT_FOUND);
    end_begin(pair.server, RUN(end_oblige));
    assert_ok(syncpt_commit());
    expect_finished(pair.server, 0);
    WAIT_UNTIL(show_count("conversations") == 0);
}

TEST(a_protected_conversation_that_is_deallocated_ends_with_a_backout_too)
{
    converse(SYNCPT_PROTECTED);
    assert_ok(syncpt_deallocate(client));
    assert_ok(syncpt_backout("changed my mind"));
    expect_code(pair.server, RECEIVE, ATB_TAKE_BACKOUT);
    assert_contains(pair.server->error, "changed my mind");
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    expect_code(pair.server, RECEIVE, ATB_DEALLOCATED_ABEND_BO);
}

TEST(after_the_partners_backout_every_call_says_to_back_out)
{
    converse(SYNCPT_PROTECTED);
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    assert_status(syncpt_call(client, syncpt_text("x"), NULL), SYNCPT_MUST_BACK_OUT);
    assert_status(syncpt_flush(client), SYNCPT_MUST_BACK_OUT);
    syncpt_conversation other;
    assert_status(syncpt_allocate(&(syncpt_destination){.tp_name = TEST_TP}, &other),
                  SYNCPT_MUST_BACK_OUT);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_ok(syncpt_send(client, syncpt_text("x")));
}

TEST(deallocating_out_of_turn_abends)
{
    converse(SYNCPT_UNPROTECTED);
    assert_status(syncpt_deallocate(server), SYNCPT_WRONG_STATE);
    assert_status(syncpt_send(client, syncpt_text("x")), SYNCPT_BROKEN);
}

TEST(attributes_describe_each_end)
{
    converse(SYNCPT_CONFIRMABLE);
    syncpt_attributes attributes;
    assert_ok(syncpt_conversation_attributes(server, &attributes));
    assert_string_equal(attributes.tp_name, TEST_TP);
    assert_string_equal(attributes.partner_lu, "NET.LOCAL");
    assert_string_equal(attributes.local_lu, "LOCAL");
    assert_string_equal(attributes.mode, "ATB#MODE");
    assert_string_equal(attributes.user, "");
    assert_int_equal(attributes.sync_level, SYNCPT_CONFIRMABLE);
    assert_false(attributes.is_basic);
}

static int allocate_to(syncpt_destination destination)
{
    return syncpt_allocate(&destination, &client);
}

TEST(a_bad_destination_is_refused_with_its_cause)
{
    assert_status(allocate_to((syncpt_destination){.tp_name = "X"}), SYNCPT_NO_NODE);
    node_start();
    assert_status(syncpt_allocate(NULL, &client), SYNCPT_INVALID);
    assert_status(allocate_to((syncpt_destination){0}), SYNCPT_INVALID);
    assert_status(allocate_to((syncpt_destination){.tp_name = text("%065d", 0)}), SYNCPT_INVALID);
    assert_contains(syncpt_error(), "longer than 64");
    assert_status(allocate_to((syncpt_destination){.tp_name = "A B"}), SYNCPT_INVALID);
    assert_status(allocate_to((syncpt_destination){.side_information = "NONE"}), SYNCPT_INVALID);
    assert_status(allocate_to((syncpt_destination){.tp_name = "X", .sync_level = 3}),
                  SYNCPT_INVALID);
    assert_status(allocate_to((syncpt_destination){.tp_name = "X", .reserved[7] = &client}),
                  SYNCPT_INVALID);
    assert_status(allocate_to((syncpt_destination){.tp_name = "X", .partner_lu = "FAR"}),
                  SYNCPT_REJECTED);
    assert_ok(allocate_to((syncpt_destination){.tp_name = text("%064d", 0)}));
    assert_status(syncpt_call(client, syncpt_text("x"), NULL), SYNCPT_REJECTED);
    assert_contains(syncpt_error(), "no server has registered");
}

TEST(a_child_has_none_of_its_parents_conversations)
{
    converse(SYNCPT_UNPROTECTED);
    assert_ok(syncpt_send(client, syncpt_text("once")));
    pid_t child = fork();
    if (child == 0)
        _exit(syncpt_flush(client));
    assert_int_equal(wait_for(child), SYNCPT_NOT_FOUND);
    assert_ok(syncpt_deallocate(client));
    expect_message(server, "once", SYNCPT_KEEP_RECEIVING);
    assert_status(syncpt_receive(server, &message), SYNCPT_ENDED);
}
