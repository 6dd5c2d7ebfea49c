/* The advanced TP services. */
#include "asking.h"
#include "ends.h"

static struct caller client, server;
static syncpt_int reason, code;
static const char own_tp[8];

static void converse(syncpt_int type, syncpt_int sync_level)
{
    assert_ok(ASK(&client.conversation, type, .sync_level = sync_level));
    assert_ok(call_make(&server, ACT(ACT_ACCEPT)));
}

static int reject(const struct caller *caller, syncpt_int sense_code)
{
    atbrjc2(&call_zero, &caller->conversation, &sense_code, &reason, &code);
    return code * 100 + reason;
}

TEST(each_sense_code_becomes_the_partners_return_code)
{
    static const int codes[][2] = {{0x084B6031, 11}, {0x084C0000, 10}, {0x10086021, 9},
                                   {0x080F6051, 6},  {0x10086041, 8},  {0x10086034, 3}};
    const struct act calls[] = {{ACT_CONFIRM}, {ACT_DEALLOCATE},        {ACT_PREPARE_TO_RECEIVE},
                                {ACT_RECEIVE}, {ACT_SEND, 0, {"x", 1}}, {ACT_SEND_ERROR}};
    pair_start(FACE_ATB);
    for (int i = 0; i < 6 * 6 * 2; i++) {
        converse(ATB_MAPPED_CONVERSATION, ATB_CONFIRM);
        assert_int_equal(call_state(&server), 4);
        assert_int_equal(reject(&server, codes[i % 6][0]), 0);
        assert_int_equal(call_state(&server), 1);
        client.face = i < 36 ? FACE_ATB : FACE_CPIC;
        assert_status(call_make(&client, calls[i / 6 % 6]), codes[i % 6][1]);
        assert_int_equal(call_state(&client), 1);
    }
}

TEST(a_rejection_is_refused_with_each_of_its_reasons)
{
    pair_start(FACE_ATB);
    assert_int_equal(reject(&server, ATBCTS_TPN_NOT_RECOGNIZED), 822);
    converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    assert_int_equal(reject(&server, 0x21600810), 823);
    assert_contains(syncpt_error(), "swapped");
    assert_int_equal(reject(&client, ATBCTS_TPN_NOT_RECOGNIZED), 1625);
    atbrjc2(NUMBER(7), &server.conversation, NUMBER(ATBCTS_TPN_NOT_RECOGNIZED), &reason, &code);
    assert_true(code == 8 && reason == 18);
    syncpt_int ecb = 0, length = 0;
    atbrcvw(&server.conversation, &call_zero, &length, &call_zero, NULL, NULL, NULL, NULL,
            &(syncpt_notify_type){1, &ecb}, &code);
    assert_int_equal(reject(&server, ATBCTS_TPN_NOT_RECOGNIZED), 1640);
    assert_ok(call_make(&client, SEND(ATB_SEND_AND_FLUSH, "x")));
    assert_ok(syncpt_ecb_wait(&ecb, SYNCPT_WAIT_FOREVER));
    assert_int_equal(reject(&server, ATBCTS_TPN_NOT_RECOGNIZED), 1624);
}

TEST(rejecting_a_protected_conversation_requires_a_backout_of_the_server_alone)
{
    struct pair pair = pair_start(FACE_ATB);
    expect_ok(pair.client, ACT(ACT_ALLOCATE, .sync_level = ATB_SYNCPT));
    assert_ok(call_make(&server, ACT(ACT_ACCEPT)));
    syncpt_int ecb = 0;
    atbrjc2(&(syncpt_notify_type){1, &ecb}, &server.conversation,
            NUMBER(ATBCTS_TP_NOT_AVAILABLE_RETRY), &reason, &code);
    assert_int_equal(ecb, SYNCPT_ECB_POSTED);
    assert_status(call_make(&server, ACT(ACT_COMMIT)), 300);
    expect_code(pair.client, RECEIVE, 11);
    expect_ok(pair.client, ACT(ACT_COMMIT));
}

static int set_account(const struct caller *caller, syncpt_int length)
{
    static const char data[256] = "order 17";
    atbsca2(&call_zero, &caller->conversation, &length, data, &reason, &code);
    return code * 100 + reason;
}

TEST(accounting_data_is_checked)
{
    pair_start(FACE_ATB);
    assert_int_equal(set_account(&server, 8), 822);
    converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    assert_int_equal(set_account(&server, 255), 0);
    assert_int_equal(set_account(&server, 0), 0);
    assert_int_equal(set_account(&server, 256), 835);
    assert_int_equal(set_account(&server, -1), 835);
    assert_int_equal(reject(&server, ATBCTS_TPN_NOT_RECOGNIZED), 0);
    node_stop();
    WAIT_UNTIL(set_account(&client, 8) / 100 == 64);
}

static int extract(syncpt_int what, const void *qualifier, void *buffer, syncpt_int *length)
{
    atbexai(&what, &call_zero, qualifier, &call_zero, length, buffer, &code);
    return code;
}

TEST(information_is_extracted_for_a_conversation_and_for_the_process)
{
    syncpt_extract_summary summary;
    syncpt_extract_conversation about;
    syncpt_int length = sizeof summary;
    assert_int_equal(extract(0, own_tp, &summary, &length), 8);
    pair_start(FACE_ATB);
    converse(ATB_MAPPED_CONVERSATION, ATB_NONE);
    assert_ok(call_make(&client, SEND(ATB_BUFFER_DATA, "one")));
    assert_ok(call_make(&client, SEND(ATB_SEND_AND_DEALLOCATE, "three")));
    assert_ok(call_make(&server, RECEIVE));
    assert_status(call_make(&server, SEND(0, "refused")), 25);

    length = 1000;
    assert_int_equal(extract(1, &server.conversation, (char[1000]){0}, &length), 0);
    assert_int_equal(length, sizeof about);
    assert_int_equal(extract(1, &server.conversation, &about, &length), 0);
    assert_true(about.is_inbound && about.state == 4 && about.partner_lu_location == 2);
    assert_true(about.receives == 1 && about.bytes_received == 3 && about.sends == 0);
    assert_true(about.last_return_code == 25 && about.last_reason_code == 73);
    assert_memory_equal(about.local_tp_name, TEST_TP " ", 8);
    assert_int_equal(about.tp_name[0], ' ');
    assert_true(labs((long)(about.start_time_ns / 1000000000) - time(NULL)) < 600);

    length = sizeof summary;
    assert_int_equal(extract(0, own_tp, &summary, &length), 0);
    assert_memory_equal(&summary, (&(syncpt_extract_summary){2, 1, 1, 2, 8, 1, 3}), sizeof summary);
    length = 8;
    assert_int_equal(extract(0, own_tp, &(uint64_t){0}, &length), 4);
    assert_int_equal(length, 8);
    assert_int_equal(extract(1, &client.conversation, &about, &length), 48);
    assert_int_equal(extract(0x1000, own_tp, &about, &length), 8);
    assert_int_equal(extract(2, own_tp, &about, &length), 12);
    assert_int_equal(extract(0, own_tp, &about, NUMBER(-1)), 36);
}

TEST(the_version_is_that_of_the_latest_allocate)
{
    syncpt_int version;
    assert_int_equal(ATBVERS(&version, &code), 0);
    assert_true(version == 6 && code == 0);
}

static int outstanding(void)
{
    syncpt_int count;
    atbamr1(NUMBER(1), &count, &code);
    assert_ok(code);
    return count;
}

/* Takes the conversations in the order of their allocates, and writes down how each ends. */
static void report_endings(const char *count)
{
    call_register();
    static struct caller callers[8];
    for (int i = 0; i < atoi(count); i++)
        assert_ok(call_make(&callers[i], ACT(ACT_ACCEPT)));
    raise_flag("accepted");
    await_flag("cleaned");
    const char *endings = "";
    for (int i = 0; i < atoi(count); i++) {
        while (call_make(&callers[i], RECEIVE) == 0 && callers[i].answer.status < 2)
            continue;
        endings = text("%s%d/%d ", endings, callers[i].answer.code, callers[i].answer.status);
    }
    write_file("endings", endings);
}

static pid_t start_reporter(const char *count)
{
    node_start();
    pid_t reporter = spawn(report_endings, count);
    await_queue(TEST_TP);
    return reporter;
}

static const char *endings_from(pid_t reporter)
{
    raise_flag("cleaned");
    assert_int_equal(wait_for(reporter), 0);
    return read_file("endings");
}

static syncpt_int waiting;

static void receive_in_background(void)
{
    static syncpt_int length;
    assert_ok(ASK(&client.conversation, 0));
    atbrcvw(&client.conversation, &call_zero, &length, &call_zero, NULL, NULL, NULL, NULL,
            &(syncpt_notify_type){1, &waiting}, &code);
    assert_ok(code);
}

static pid_t open_one_of_each_kind(void)
{
    pid_t reporter = start_reporter("5");
    assert_ok(ASK(&client.conversation, .sync_level = ATB_NONE));
    assert_ok(ASK(&client.conversation, .sync_level = ATB_CONFIRM));
    assert_ok(ASK(&client.conversation, 0));
    assert_ok(call_make(&client, SEND(0, "\0\5a")));
    receive_in_background();
    assert_ok(ASK(&client.conversation, .sync_level = ATB_SYNCPT));
    await_flag("accepted");
    return reporter;
}

TEST(a_normal_cleanup_ends_normally_what_it_can)
{
    pid_t reporter = open_one_of_each_kind();
    atbcuc1("OTHER TP", &call_zero, &call_zero, &code);
    assert_int_equal(code, 8);
    syncpt_int ecb = 0;
    atbcuc1(own_tp, NUMBER(7), &(syncpt_notify_type){1, &ecb}, &code);
    assert_true(code == 0 && ecb == SYNCPT_ECB_POSTED && waiting == SYNCPT_ECB_POSTED + 20);
    assert_string_equal(endings_from(reporter), "18/0 0/4 30/0 30/0 131/0 ");
    assert_status(call_make(&client, ACT(ACT_COMMIT)), 300);
    atbcuc1(own_tp, &call_zero, &call_zero, &code);
    assert_int_equal(code, 4);
}

TEST(a_system_cleanup_ends_everything_abnormally)
{
    pid_t reporter = open_one_of_each_kind();
    atbcmctu(own_tp, NUMBER(1), &code);
    assert_ok(code);
    assert_string_equal(endings_from(reporter), "30/0 30/0 30/0 30/0 131/0 ");
}

static void commit_when_cleaned(const char *unused)
{
    (void)unused;
    call_register();
    assert_ok(call_make(&server, ACT(ACT_ACCEPT)));
    assert_ok(call_make(&server, RECEIVE));
    raise_flag("asked");
    await_flag("cleaned");
    assert_ok(call_make(&server, ACT(ACT_COMMIT)));
    assert_status(call_make(&server, RECEIVE), ATB_DEALLOCATED_ABEND_BO);
}

TEST(a_cleanup_lets_a_commit_finish)
{
    node_start();
    struct end *committer = end_create(FACE_ATB);
    pid_t partner = spawn(commit_when_cleaned, NULL);
    await_queue(TEST_TP);
    expect_ok(committer, ACT(ACT_ALLOCATE, .sync_level = ATB_SYNCPT));
    end_begin(committer, ACT(ACT_COMMIT));
    await_flag("asked");
    atbcmctu(own_tp, NUMBER(1), &code);
    raise_flag("cleaned");
    expect_finished(committer, 0);
    expect_state(committer, ATB_RESET_STATE);
    assert_int_equal(wait_for(partner), 0);
}

TEST(the_asynchronous_manager_counts_calls_and_ends_their_program)
{
    pid_t reporter = start_reporter("2");
    assert_ok(ASK(&server.conversation, 0));
    assert_int_equal(outstanding(), 0);
    atbamr1(NUMBER(2), NUMBER(0), &code);
    assert_true(code == 0 && call_state(&server) == ATB_SEND_STATE);
    atbamr1(NUMBER(3), NUMBER(0), &code);
    assert_int_equal(code, 24);
    receive_in_background();
    assert_int_equal(outstanding(), 1);
    await_flag("accepted");
    atbamr1(NUMBER(2), NUMBER(0), &code);
    assert_true(code == 4 && waiting == SYNCPT_ECB_POSTED + 17);
    assert_int_equal(outstanding(), 0);
    assert_string_equal(endings_from(reporter), "30/0 30/0 ");
}
