/* Error_Extract, and with it the checks on each parameter. */
#include "asking.h"
#include "ends.h"

static struct caller own;
static void *const id = &own.conversation;

TEST(each_way_in_which_an_allocate_fails_has_its_reason)
{
    const struct {
        struct asking asking;
        int code, reason;
    } cases[] = {
        {{.type = 2}, 24, 37},
        {{.sync_level = 3}, 24, 38},
        {{.security = 99}, 24, 39},
        {{.tp_name_length = 65}, 19, 40},
        {{.tp_name = ""}, 19, 41},
        {{.tp_id = "\0\0\0\0\0\0\0\1"}, 24, 42},
        {{.security = 101, .token = "\1"}, 24, 42},
        {{.security = 102, .user = "CLERK1"}, 24, 43},
        {{.destination = "NOWHERE"}, 24, 44},
        {{.mode = "SNASVCMG"}, 19, 45},
        {{.tp_name = "\6A"}, 19, 46},
        {{.local_lu = "NONE"}, 19, 52},
        {{.minutes = 1441}, 24, 54},
        {{.partner_lu = "9X"}, 19, 59},
        {{.return_control = 2}, 24, 60},
        {{.partner_lu = "FAR"}, 1, 65},
        {{.partner_lu = "FAR", .return_control = 1}, 28, 65},
        {{.notify.type = 2}, 24, 68},
        {{.notify.type = 1}, 24, 68},
        {{.seconds = 60}, 24, 143},
    };
    enum { COUNT = sizeof cases / sizeof *cases };
    syncpt_conversation ids[COUNT];
    node_start();
    for (int i = 0; i < COUNT; i++)
        assert_status(asking_allocate(cases[i].asking, &ids[i]), cases[i].code);
    for (int i = 0; i < COUNT; i++)
        expect_failure(&ids[i], "ATBALC6", cases[i].reason);
}

TEST(each_way_in_which_a_call_is_refused_has_its_reason)
{
    const struct {
        struct act act;
        const char *service;
        int code, reason;
    } cases[] = {
        {{ACT_CONFIRM}, "ATBCFM", 24, 69},
        {{ACT_DEALLOCATE, 4}, "ATBDEAL", 24, 70},
        {{ACT_CONFIRMED}, "ATBCFMD", 25, 73},
        {{ACT_RECEIVE}, "ATBRCVW", 25, 74},
        {{ACT_SEND_ERROR, 2}, "ATBSERR", 24, 77},
        {{ACT_PREPARE_TO_RECEIVE, 3}, "ATBPTR", 24, 88},
        {{ACT_SEND, 5}, "ATBSEND", 24, 97},
        {{ACT_RECEIVE_IMMEDIATE, 2}, "ATBRCVI", 24, 105},
        {{ACT_RECEIVE, .length = -2}, "ATBRCVW", 24, 107},
        {{ACT_SEND, 0, {"x", (size_t)-1}}, "ATBSEND", 24, 109},
        {{ACT_SEND, 0, BYTES("\1")}, "ATBSEND", 24, 110},
    };
    pair_start(FACE_ATB);
    assert_ok(ASK(id, 0));
    assert_ok(call_make(&own, SEND(0, "\0")));
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_status(call_make(&own, cases[i].act), cases[i].code);
        expect_failure(id, cases[i].service, cases[i].reason);
    }
    syncpt_int code;
    atbsend(id, &call_zero, NUMBER(1), NUMBER(1), "x", NUMBER(0), &call_zero, &code);
    expect_failure(id, "ATBSEND", 106);
    atbsend(id, &call_zero, NUMBER(1), &call_zero, NULL, NUMBER(0), &call_zero, &code);
    assert_contains(call_failure(id).message, "null pointer");
    atbflus(NULL, &call_zero, &code);
    assert_int_equal(code, 24);
}

TEST(locks_is_checked_only_where_it_means_something)
{
    pair_start(FACE_ATB);
    syncpt_int code;
    assert_ok(ASK(id, .sync_level = ATB_CONFIRM));
    atbptr(id, NUMBER(ATB_PREP_TO_RECEIVE_SYNC_LEVEL), &call_zero, &call_zero, &code);
    expect_failure(id, "ATBPTR", 104);
    atbptr(id, NUMBER(ATB_PREP_TO_RECEIVE_FLUSH), &call_zero, &call_zero, &code);
    assert_ok(code);
    assert_status(call_make(&own, ACT(ACT_RECEIVE_IMMEDIATE)), 28);
    expect_failure(id, "ATBRCVI", 76);
}

TEST(a_value_that_is_valid_only_with_its_bytes_swapped_says_so)
{
    const struct asking swapped[] = {{.type = 0x01000000},
                                     {.security = 0x64000000},
                                     {.tp_name_length = 0x07000000},
                                     {.notify.type = 0x01000000}};
    for (size_t i = 0; i < sizeof swapped / sizeof *swapped; i++) {
        assert_int_not_equal(asking_allocate(swapped[i], id), 0);
        assert_contains(call_failure(id).message, "-fbinary-byteorder=native");
    }
    assert_status(ASK(id, .type = 0x02000000), 24);
    assert_null(strstr(call_failure(id).message, "swapped"));
}

TEST(what_the_partner_or_its_lu_said_can_be_had_after_the_end)
{
    node_start();
    assert_ok(ASK(id, 0));
    assert_status(call_make(&own, RECEIVE), ATB_TP_NOT_AVAILABLE_NO_RETRY);
    struct call_failure failure = expect_failure(id, "ATBRCVW", 101);
    assert_contains(failure.message, "not available");
    assert_contains(failure.log, "no server has registered");
    failure = call_failure(id);
    assert_true(failure.code == 8 && failure.reason == 22);
}

TEST(only_the_latest_call_counts_and_a_normal_end_leaves_nothing)
{
    struct pair pair = pair_start(FACE_ATB);
    assert_ok(ASK(id, 0));
    expect_ok(pair.server, ACT(ACT_ACCEPT));
    assert_status(call_make(&own, ACT(ACT_CONFIRMED)), 25);
    assert_ok(call_make(&own, ACT(ACT_FLUSH)));
    assert_true(call_failure(id).code == 4 && call_failure(id).reason == 42);
    assert_ok(call_make(&own, ACT(ACT_DEALLOCATE)));
    expect_code(pair.server, RECEIVE, 18);
    assert_int_equal(call_failure(&pair.server->caller.conversation).code, 8);
}

TEST(a_protected_conversation_has_reasons_of_its_own)
{
    struct pair pair = pair_start(FACE_ATB);
    assert_ok(ASK(id, .sync_level = ATB_SYNCPT));
    expect_ok(pair.server, ACT(ACT_ACCEPT));
    assert_status(call_make(&own, ACT(ACT_DEALLOCATE, ATB_DEALLOCATE_FLUSH)), 24);
    expect_failure(id, "ATBDEAL", 96);
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    assert_status(call_make(&own, RECEIVE), 100);
    expect_failure(id, "ATBRCVW", 101);
    assert_status(call_make(&own, RECEIVE), 25);
    expect_failure(id, "ATBRCVW", 123);
    end_begin(pair.server, RECEIVE);
    node_kill();
    expect_finished(pair.server, 134);
    expect_failure(&pair.server->caller.conversation, "ATBRCVW", 26);
}

TEST(without_a_node_it_gives_64_and_still_says_why)
{
    assert_status(ASK(id, 0), 20);
    struct call_failure failure = call_failure(id);
    assert_int_equal(failure.code, 64);
    assert_contains(failure.message, "no node is running");
}

TEST(the_latest_4096_failures_are_kept)
{
    syncpt_conversation first, second;
    ASK(&first, .type = 2);
    ASK(&second, .type = 2);
    for (int i = 0; i < 4095; i++)
        ASK(id, .type = 2);
    assert_int_equal(call_failure(&first).code, 8);
    expect_failure(&second, "ATBALC6", 37);
}
