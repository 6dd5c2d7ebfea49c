/* What the services tell of a conversation and of the program; local LUs; time limits. */
#include "asking.h"
#include "ends.h"

static struct caller own, other;

#define assert_field(field, value)                                                                 \
    assert_memory_equal(field, text("%-*s", (int)sizeof(field), value), sizeof(field))

static struct call_attributes attributes_of(const struct caller *caller)
{
    struct call_attributes got = call_attributes(&caller->conversation);
    assert_ok(got.code);
    return got;
}

TEST(each_end_has_its_own_view)
{
    node_start_with("LUADD ACBNAME(LU1) NOSCHED BASE\nLUADD ACBNAME(LU2) NOSCHED", NULL);
    call_register();
    assert_ok(ASK(&own.conversation, .sync_level = 1, .security = ATB_SECURITY_SAME,
                  .mode = "#INTER", .partner_lu = "LU1", .local_lu = "LU2", .minutes = 1440,
                  .seconds = 59));
    assert_ok(call_make(&other, ACT(ACT_ACCEPT)));
    struct call_attributes out = attributes_of(&own), in = attributes_of(&other);
    assert_field(out.partner_lu, "NET.LU1");
    assert_field(out.local_lu, "LU2");
    assert_field(in.partner_lu, "NET.LU2");
    assert_field(in.local_lu, "LU1");
    assert_field(in.mode, "#INTER");
    assert_field(out.user, "");
    assert_field(out.token, "");
    assert_true(in.user[0] != ' ');
    assert_int_equal(out.tp_name_length, 0);
    assert_int_equal(in.tp_name_length, strlen(TEST_TP));
    assert_memory_equal(in.tp_name, TEST_TP, strlen(TEST_TP));
    assert_true(in.sync_level == 1 && in.type == 0 && in.state == 4 && out.state == 3);
    assert_true(out.timeout_s == 86459 && in.timeout_s == 0);

    struct call_attributes old = {0};
    ATBGTA2(&other.conversation, old.partner_lu, old.mode, &old.sync_level, old.correlator,
            old.luwid, &old.tp_name_length, old.tp_name, old.local_lu, &old.type, old.user,
            old.profile, old.token, &old.state, &old.code);
    assert_memory_equal(&old, &in, offsetof(struct call_attributes, token));
}

static const char *default_lu_with(const char *configuration)
{
    node_start_with(configuration, NULL);
    int code = ASK(&own.conversation, 0);
    const char *lu = code == 0 ? text("%.3s", attributes_of(&own).local_lu) : text("%d", code);
    node_stop();
    WAIT_UNTIL(ASK(&own.conversation, 0) == 20 && call_failure(&own.conversation).code == 64);
    return lu;
}

TEST(the_default_local_lu_is_the_system_base_lu)
{
    const char *scheduled = "LUADD ACBNAME(SCH) SCHED(ASCH) BASE\n";
    assert_string_equal(default_lu_with(text("%sLUADD ACBNAME(NOS) NOSCHED BASE", scheduled)),
                        "NOS");
    assert_string_equal(default_lu_with(text("%sLUADD ACBNAME(NOS) NOSCHED", scheduled)), "SCH");
    assert_string_equal(default_lu_with("LUADD ACBNAME(NOS) NOSCHED"), "20");
}

TEST(a_local_lu_must_be_the_base_lu_or_have_no_scheduler)
{
    node_start_with("LUADD ACBNAME(LU1) NOSCHED BASE\nLUADD ACBNAME(SCH) SCHED(ASCH)", NULL);
    assert_ok(ASK(&own.conversation, .local_lu = "LU1"));
    assert_status(ASK(&own.conversation, .local_lu = "SCH"), ATB_PARAMETER_ERROR);
    expect_failure(&own.conversation, "ATBALC6", 49);
}

/* Of NET.LOCAL: a length, 9 characters, 6 bytes of instance, and the sequence number. */
enum { LUWID_SEQUENCE_AT = 16 };

static int sequence_of(const struct caller *caller)
{
    return attributes_of(caller).luwid[LUWID_SEQUENCE_AT + 1];
}

TEST(a_tree_shares_one_luwid_whose_sequence_number_counts_its_units)
{
    struct pair pair = pair_start(FACE_ATB);
    pair_connect(pair, ATB_MAPPED_CONVERSATION, ATB_SYNCPT);
    struct call_attributes first = attributes_of(&pair.client->caller);
    assert_memory_equal(first.luwid, "\x09NET.LOCAL", 10);
    assert_memory_equal(first.luwid, attributes_of(&pair.server->caller).luwid, 26);
    assert_memory_equal(first.correlator, attributes_of(&pair.server->caller).correlator, 8);
    assert_int_equal(sequence_of(&pair.client->caller), 1);

    end_begin(pair.client, ACT(ACT_COMMIT));
    expect_ok(pair.server, RECEIVE);
    expect_ok(pair.server, ACT(ACT_COMMIT));
    expect_finished(pair.client, 0);
    expect_ok(pair.client, ACT(ACT_BACKOUT));
    expect_ok(pair.server, ACT(ACT_BACKOUT));
    assert_int_equal(sequence_of(&pair.client->caller), 3);
    assert_int_equal(sequence_of(&pair.server->caller), 3);

    expect_ok(pair.server, ACT(ACT_ALLOCATE, .sync_level = ATB_SYNCPT));
    assert_ok(call_make(&own, ACT(ACT_ACCEPT)));
    assert_memory_equal(attributes_of(&own).luwid, attributes_of(&pair.client->caller).luwid, 26);
    assert_memory_not_equal(attributes_of(&own).correlator, first.correlator, 8);

    struct end *stranger = end_create(FACE_ATB);
    expect_ok(stranger, ACT(ACT_ALLOCATE, .sync_level = ATB_SYNCPT));
    assert_memory_not_equal(attributes_of(&stranger->caller).luwid, first.luwid, LUWID_SEQUENCE_AT);
}

TEST(the_programs_properties_and_options)
{
    char tp_name[64], lu[17], user[10], profile[10], luwid[26];
    syncpt_int length = 1, vote, wait, action, reason, code;
    node_start();
    atbgetp(&length, tp_name, lu, user, profile, luwid, &code);
    assert_int_equal(code, 25);
    atbsso4(NUMBER(0), NUMBER(0), NUMBER(0), &reason, &code);
    assert_true(code == 25 && reason == 6);

    call_register();
    atbgtp4(&length, tp_name, lu, user, profile, luwid, &vote, &wait, &action, &code);
    assert_true(code == 0 && length == 0 && vote == 1 && wait == 2 && action == 2);
    assert_field(lu, "NET.LOCAL");
    assert_memory_equal(luwid, (char[26]){0}, 26);

    atbsso4(NUMBER(2), NUMBER(1), NUMBER(0x01000000), &reason, &code);
    assert_true(code == 24 && reason == 3);
    assert_contains(syncpt_error(), "swapped");
    atbsso4(NUMBER(2), NUMBER(0), NUMBER(1), &reason, &code);
    assert_ok(ASK(&own.conversation, .security = ATB_SECURITY_SAME));
    assert_ok(call_make(&other, ACT(ACT_ACCEPT)));
    assert_ok(ASK(&own.conversation, 0));
    atbgtp4(&length, tp_name, lu, user, profile, luwid, &vote, &wait, &action, &code);
    assert_true(code == 0 && vote == 2 && wait == 2 && action == 1);
    assert_memory_equal(user, attributes_of(&other).user, 10);
    assert_memory_equal(luwid, attributes_of(&other).luwid, 26);
    assert_memory_equal(luwid, attributes_of(&own).luwid, 26);
}

TEST(time_limits_are_set_and_checked)
{
    pair_start(FACE_ATB);
    syncpt_int code;
    ATBALC5(&call_zero, "", "", "", NUMBER(7), TEST_TP, &call_zero, &call_zero, NUMBER(100), "", "",
            "", "", &own.conversation, &call_zero, (char[8]){0}, "", NUMBER(2), &code);
    assert_int_equal(attributes_of(&own).timeout_s, 120);
    atbsto5(&own.conversation, NUMBER(3), &code);
    assert_int_equal(attributes_of(&own).timeout_s, 180);
    atbsto5(&own.conversation, NUMBER(1441), &code);
    assert_int_equal(code, 24);
    expect_failure(&own.conversation, "ATBSTO5", 54);
    atbsto6(&own.conversation, NUMBER(1), NUMBER(60), &code);
    expect_failure(&own.conversation, "ATBSTO6", 143);
    assert_int_equal(attributes_of(&own).timeout_s, 180);
    atbsto6(&own.conversation, NUMBER(0), NUMBER(0), &code);
    assert_int_equal(attributes_of(&own).timeout_s, 0);
}

static void limit_to_a_second(const struct caller *caller)
{
    syncpt_int code;
    atbsto6(&caller->conversation, NUMBER(0), NUMBER(1), &code);
    assert_ok(code);
}

/* Fills the socket with calls that have no code for a resource failure. */
static int pester(struct caller *caller, const struct act *act)
{
    (void)act;
    while (call_make(caller, ACT(ACT_REQUEST_TO_SEND)) == ATB_OK)
        continue;
    return caller->answer.code;
}

TEST(a_call_that_outlasts_its_time_limit_ends_the_conversation)
{
    const struct {
        syncpt_int sync_level;
        struct act act;
        int code, partners_code;
    } cases[] = {{ATB_NONE, RECEIVE, 27, 27},
                 {ATB_SYNCPT, ACT(ACT_CONFIRM), 134, 134},
                 {ATB_NONE, RUN(pester), 20, 27}};
    struct pair pairs[3] = {pair_start(FACE_ATB)};
    for (int i = 0; i < 3; i++) {
        pairs[i] = i == 0 ? pairs[0] : (struct pair){end_create(FACE_CPIC), end_create(FACE_ATB)};
        pair_connect(pairs[i], ATB_MAPPED_CONVERSATION, cases[i].sync_level);
        limit_to_a_second(&pairs[i].client->caller);
        end_begin(pairs[i].client, cases[i].act);
    }
    for (int i = 0; i < 3; i++) {
        expect_finished(pairs[i].client, cases[i].code);
        assert_int_equal(call_failure(&pairs[i].client->caller.conversation).service_reason, 142);
        expect_code(pairs[i].client, ACT(ACT_FLUSH), 24);
        if (i < 2)
            expect_ok(pairs[i].server, RECEIVE);
        expect_code(pairs[i].server, ACT(ACT_SEND_ERROR), cases[i].partners_code);
    }
    expect_code(pairs[1].client, ACT(ACT_COMMIT), 300);
}

TEST(an_allocate_has_its_time_limit_too_and_leaves_nothing_behind)
{
    pid_t node = node_start();
    call_register();
    kill(node, SIGSTOP);
    wait_until_stopped(node);
    assert_status(ASK(&own.conversation, .tp_name = "NOBODY", .seconds = 1), 20);
    assert_contains(syncpt_error(), "time limit");
    expect_failure(&own.conversation, "ATBALC6", 142);
    kill(node, SIGCONT);
    assert_ok(ASK(&own.conversation, .minutes = 5));
    WAIT_UNTIL(show_count("conversations") == 1);
}
