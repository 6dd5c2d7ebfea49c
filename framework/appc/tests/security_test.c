/* Security_none, Security_same and Security_pgm, and the permits that guard a TP. */
#include <crypt.h>

#include "queue_calls.h"

enum { NONE = 100, SAME, PGM };

static const char *hash_of(const char *password, long rounds)
{
    return text("%s", crypt(password, text("$6$rounds=%ld$saltsalt$", rounds)));
}

static const char *staff(void)
{
    return text("USERADD USERID(CLERK1) PROFILE(PAYROLL) PASSWORD_HASH('%s')\n"
                "USERADD USERID(CLERK2) PASSWORD_HASH(%s)\n"
                "USERADD USERID(ROBOT)\n",
                hash_of("Open4me", 1000), hash_of("tenletters", 1000));
}

static struct call_from as(const char *user, const char *password, const char *profile)
{
    return (struct call_from){"A", .security = PGM, .user = user, .password = password,
                              .profile = profile};
}

static void assert_arrives(struct token token, struct call_from from, const char *user,
                           const char *profile)
{
    allocate_as(from);
    struct receipt got;
    assert_done(receive_with(SYNCHRONOUS, token, 3, 60, &got));
    assert_string_equal(got.user, padded(user, 8));
    assert_string_equal(got.profile, padded(profile, 8));
}

static void assert_refused(struct call_from from, const char *why)
{
    assert_int_equal(refusal_of(allocate_as(from)), 6);
    assert_contains(syncpt_error(), why);
}

TEST(credentials_count_only_under_security_pgm)
{
    node_start_with(text("%s USERADD USERID(ME) UNIX_USER(%d) GROUPADD PROFILE(US) UNIX_GROUP(%d)",
                         staff(), geteuid(), getegid()),
                    NULL);
    struct token token = serve("A");
    struct call_from from = as("CLERK1", "Open4me", "PAYROLL");
    assert_arrives(token, from, "CLERK1", "PAYROLL");
    from.security = SAME;
    assert_arrives(token, from, "ME", "US");
    from.security = NONE;
    assert_arrives(token, from, "", "");
}

TEST(a_password_must_match_exactly_and_refusals_look_alike)
{
    node_start_with(staff(), NULL);
    struct token token = serve("A");
    assert_arrives(token, as("CLERK1", "Open4me", NULL), "CLERK1", "PAYROLL");
    assert_arrives(token, as("CLERK2", "tenletters", NULL), "CLERK2", "");
    static const char *const wrong[][2] = {
        {"CLERK1", "OPEN4ME"},   {"CLERK2", "tenlette"}, {"CLERK2", "Open4me"},
        {"clerk1", "Open4me"},   {"NOBODY", "Open4me"},  {"NOBODY", "tenletters"},
        {"ROBOT", "tenletters"}, {"Open4me", "CLERK1"},
    };
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_refused(as(wrong[i][0], wrong[i][1], NULL), "the user ID or the password is wrong");
    assert_int_equal(depth(token), 0);
    assert_contains(read_file("node.log"), "wrong password for CLERK1");
    assert_int_equal(
        run("for topic in lus queues conversations; do syncpt show $topic; done >shown\n"
            "grep -rilF -e Open4me -e tenlette -e saltsalt shown node.log node --exclude "
            "syncpt.conf")
            .status,
        1);
}

TEST(with_no_passwords_configured_none_is_right)
{
    node_start();
    serve("A");
    assert_refused(as("CLERK1", "Open4me", NULL), "is wrong");
}

TEST(the_hash_that_passwd_prints_admits_its_password)
{
    struct outcome hashed = run("printf 'a $b'\\''c\\r\\n' | syncpt passwd");
    assert_string_not_equal(hashed.out, run("echo 'a $b'\\''c' | syncpt passwd").out);
    node_start_with(text("USERADD USERID(NEW) PASSWORD_HASH(%s)", hashed.out), NULL);
    assert_arrives(serve("A"), as("NEW", "a $b'c", NULL), "NEW", "");
    assert_refused(as("NEW", "a $b", NULL), "is wrong");
}

TEST(a_profile_must_be_the_users_own_or_permitted)
{
    node_start_with(text("%s PERMIT CLASS(PROFILE) NAME(AUDIT*) USERID(CLERK2)", staff()), NULL);
    struct token token = serve_as((struct wanted){.tp = "A", .lu = "LOCAL", .profile = "AUDITORS"});
    assert_arrives(token, as("CLERK2", "tenletters", "AUDITORS"), "CLERK2", "AUDITORS");
    assert_refused(as("CLERK1", "Open4me", "AUDITORS"), "may not use that profile");
    assert_refused(as("CLERK2", "tenletters", "PAYROLL"), "may not use that profile");
    assert_refused(as("CLERK2", "tenletters", "AUDITORSXX"), "may not use that profile");
}

TEST(a_surrogate_needs_no_password_for_the_users_that_it_is_permitted)
{
    node_start_with(text("%s PERMIT CLASS(SURROGAT) NAME(ROB*) UNIX_USER(%d)", staff(), geteuid()),
                    NULL);
    assert_arrives(serve("A"), as("ROBOT", NULL, NULL), "ROBOT", "");
    assert_refused(as("ROBBER", NULL, NULL), "no USERADD");
    syncpt_conversation conversation;
    assert_status(try_allocate(as("CLERK1", NULL, NULL), &conversation), 24);
    assert_contains(syncpt_error(), "SURROGAT");
}

TEST(a_tp_that_a_permit_names_admits_only_those_permitted)
{
    node_start_with(text("%s LUADD ACBNAME(LOCAL) NOSCHED BASE LUADD ACBNAME(OTHER) NOSCHED\n"
                         "USERADD USERID(ME) PROFILE(US) UNIX_USER(%d)\n"
                         "PERMIT CLASS(APPCTP) NAME(A) LU(LOCAL) PROFILE(PAYROLL)\n"
                         "PERMIT CLASS(APPCTP) NAME(A) LU(LOCAL) USERID(ME)\n"
                         "PERMIT CLASS(APPCTP) NAME(Pay*) USERID(*)\n",
                         staff(), geteuid()),
                    NULL);
    struct token token = serve("A");
    assert_arrives(token, as("CLERK1", "Open4me", NULL), "CLERK1", "PAYROLL");
    assert_arrives(token, (struct call_from){"A", .security = SAME}, "ME", "US");
    assert_refused(as("CLERK2", "tenletters", NULL), "CLERK2 has no PERMIT");
    assert_refused((struct call_from){"A"}, "the TP is protected");
    assert_refused((struct call_from){"Pay.unserved"}, "the TP is protected");
    assert_arrives(serve("Payday"), (struct call_from){"Payday", .security = SAME}, "ME", "US");
    assert_arrives(serve("AB"), (struct call_from){"AB"}, "", "");
    assert_arrives(serve_as((struct wanted){.tp = "A", .lu = "OTHER"}),
                   (struct call_from){"A", .partner_lu = "OTHER"}, "", "");
}

static bool is_unanswered(syncpt_conversation conversation)
{
    syncpt_int code;
    atbptr(&conversation, INT(1), INT(100), SYNCHRONOUS, &code);
    if (code != 0)
        return false;
    atbrcvi(&conversation, INT(0), INT(0), INT(0), &code, INT(0), INT(0), INT(0), &code);
    return code == 28;
}

TEST(the_node_goes_on_while_it_hashes)
{
    /* This many rounds take minutes, so the node is killed in the middle of them. */
    node_start_with("USERADD USERID(SLOW) PASSWORD_HASH($6$rounds=999999999$salt$x)", NULL);
    struct token token = serve("A");
    syncpt_conversation slow = allocate_as(as("SLOW", "guess", NULL));
    for (int i = 0; i < 10; i++)
        assert_arrives(token, (struct call_from){"A"}, "", "");
    assert_true(is_unanswered(slow));
    for (int i = 0; i < 1000; i++)
        syncpt_deallocate(allocate_as(as("SLOW", "guess", NULL)));
    assert_int_equal(refusal_of(allocate_as(as("SLOW", "guess", NULL))), 11);
    node_kill();
}

TEST(guesses_wait_their_turn_even_when_sent_together_and_others_do_not)
{
    node_start_with(staff(), NULL);
    struct token token = serve("A");
    int64_t began = now_ms();
    for (int i = 0; i < 3; i++)
        allocate_as(as("CLERK1", text("guess%d", i), NULL));
    assert_arrives(token, as("CLERK1", "Open4me", NULL), "CLERK1", "PAYROLL");
    assert_true(now_ms() - began >= 250 + 500 + 1000 - 3); /* a slow machine only adds to it */

    syncpt_conversation last;
    for (int i = 0; i < 8; i++)
        last = allocate_as(as("CLERK1", text("guess%d", i), NULL));
    assert_arrives(token, as("CLERK2", "tenletters", NULL), "CLERK2", "");
    assert_true(is_unanswered(last));
    node_stop();
    assert_int_equal(refusal_of(last), 11);
}

static void log_in_and_leave(const char *unused)
{
    (void)unused;
    assert_refused(as("CLERK1", "guess", NULL), "is wrong");
    syncpt_conversation conversation = allocate_as(as("CLERK1", "Open4me", NULL));
    assert_ok(syncpt_send(conversation, syncpt_text("left behind")));
    assert_ok(syncpt_deallocate(conversation));
}

TEST(a_request_outlives_its_sender_while_its_password_waits)
{
    node_start_with(staff(), NULL);
    struct token token = serve("A");
    assert_ok(wait_for(spawn(log_in_and_leave, NULL)));
    syncpt_message message = {0};
    syncpt_receive(receive_next(token).conversation, &message);
    assert_string_equal(message.record.data, "left behind");
    syncpt_buffer_free(&message.record);
}
