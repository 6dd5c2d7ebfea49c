/* Whom a scheduled program runs as, and speaks for. Only root can test it. */
#include <sys/stat.h>

#include "scheduled.h"

enum { CLERK = 4001, SHOP = 4002 };

#define USERS                                                                                      \
    TWO_LUS "CLASSADD CLASSNAME(A) MAX(4)\nOPTIONS DEFAULT(A)\n"                                   \
            "USERADD USERID(CLERK) UNIX_USER(4001)\nUSERADD USERID(SHOP) UNIX_USER(4002)\n"

static void prepare(void)
{
    if (geteuid() != 0)
        skip_case("only root can run programs as a second user");
    /* The build's directory may be closed to other users. */
    assert_ok(run("cp /proc/%d/exe copy && chmod 755 copy && chmod 1777 .", getpid()).status);
}

/* With its Unix user, and the user ID that Security_same gives it. */
static void answer_with_identity(void)
{
    char name[64], lu[17], user[11] = "", group[10], luwid[26];
    gid_t groups[100];
    for (int i = getgroups(100, groups); i > 0 && getuid() != 0; i--)
        assert_int_not_equal(groups[i - 1], 0);
    assert_int_equal(getegid() == 0, getuid() == 0);
    assert_int_equal(setuid(0) == 0, getuid() == 0);
    assert_ok(CODE_OF(atbgetp, INT(0), name, lu, user, group, luwid));
    syncpt_conversation conversation = accept_one();
    hear(conversation);
    say_last(conversation, text("%d %.*s", getuid(), (int)strcspn(user, " "), user));
}

static void say_who(const char *unused)
{
    (void)unused;
    report_to_case();
    int code = get_transaction();
    if (code == 16)
        answer_with_identity();
    for (; code == 0; code = get_transaction())
        answer_with_identity();
}

static const char *who_runs(const char *tp_name, int security)
{
    return answer_to(
        allocate_as((struct call_from){.tp = tp_name, .partner_lu = "SCH", .security = security}));
}

static const char *profiles(void)
{
    return text("%s%s%s%s%s", profile("PLAIN", "", say_who, NULL),
                profile("ASROOT", "GENERIC_ID(ROOT)", say_who, NULL),
                profile("ASSHOP", "GENERIC_ID(SHOP)", say_who, NULL),
                profile("ASNAME", "GENERIC_ID(NOBODY)", say_who, NULL),
                profile("MULTI", "TPSCHED_TYPE(MULTI_TRANS)", say_who, NULL));
}

static struct outcome run_as(uid_t user, const char *command)
{
    return run("setpriv --reuid %d --regid %d --clear-groups %s", user, user, command);
}

static void expect_no_entry(const char *unused)
{
    (void)unused;
    syncpt_conversation conversation;
    assert_status(CODE_OF(cmaccp, &conversation), 20);
    assert_contains(syncpt_error(), "does not admit");
}

TEST(a_private_node_runs_programs_as_root_unless_they_name_a_user)
{
    prepare();
    node_start_with(text(USERS "%s", profiles()), NULL);
    assert_string_equal(who_runs("PLAIN", ATB_SECURITY_NONE), "0 ROOT");
    assert_string_equal(who_runs("MULTI", ATB_SECURITY_SAME), "0 ROOT");
    assert_string_equal(who_runs("ASSHOP", ATB_SECURITY_NONE), "4002 SHOP");
    assert_string_equal(who_runs("ASSHOP", ATB_SECURITY_SAME), "4002 ROOT");
    assert_string_equal(who_runs("ASNAME", ATB_SECURITY_NONE), "65534 NOBODY");
    /* The program was admitted, and its user was not. */
    assert_ok(run_as(SHOP, command_for(expect_no_entry, NULL)).status);
    reload(text(USERS "%s", profiles()));
    assert_string_equal(who_runs("ASSHOP", ATB_SECURITY_NONE), "4002 SHOP");
}

static void call_as_clerk(const char *unused)
{
    (void)unused;
    assert_string_equal(who_runs("PLAIN", ATB_SECURITY_SAME), "4001 CLERK");
    assert_string_equal(who_runs("PLAIN", ATB_SECURITY_NONE), "65534 NOBODY");
    assert_string_equal(who_runs("MULTI", ATB_SECURITY_SAME), "65534 CLERK");
    assert_string_equal(who_runs("ASROOT", ATB_SECURITY_SAME), "0 CLERK");
}

TEST(a_shared_node_runs_nothing_as_root_unless_its_profile_says_so)
{
    prepare();
    node_start_with(text(USERS "%s", profiles()), NULL);
    assert_string_equal(who_runs("MULTI", ATB_SECURITY_NONE), "0 ROOT");
    reload(text(USERS "PERMIT CLASS(CONNECT) UNIX_USER(4001)\n%s", profiles()));
    assert_ok(run_as(CLERK, command_for(call_as_clerk, NULL)).status);
    assert_string_equal(who_runs("PLAIN", ATB_SECURITY_SAME), "65534 ROOT");
    assert_string_equal(who_runs("MULTI", ATB_SECURITY_NONE), "65534 NOBODY");
}

static void call_on(const char *unused)
{
    (void)unused;
    report_to_case();
    syncpt_conversation conversation = accept_one();
    hear(conversation);
    say_last(conversation, who_runs("PLAIN", ATB_SECURITY_NONE));
}

TEST(a_guest_of_a_private_node_cannot_have_a_program_run_as_root)
{
    prepare();
    node_start_with(
        text(USERS "%s%s", profiles(), profile("GUEST", "GENERIC_ID(SHOP)", call_on, NULL)), NULL);
    assert_string_equal(who_runs("GUEST", ATB_SECURITY_NONE), "65534 NOBODY");
}

static void reach_for_more(const char *unused)
{
    (void)unused;
    report_to_case();
    syncpt_conversation own = accept_one(), another;
    assert_string_equal(hear(own), "mine");
    await_flag("another-waits");
    assert_status(CODE_OF(cmaccp, &another), 25);
    assert_int_equal(reason_to_serve_at("SCH"), 14);
    assert_status(CODE_OF(atbter1, INT(4), "LAZY", INT(3), "SCH"), 20);
    assert_status(CODE_OF(atbiden, "MINE", NULL, NULL, &own, INT(0), INT(0)), 32);
    assert_status(CODE_OF(atbsasa, &(pid_t){getppid()}, INT(1)), 4);
    syncpt_extract_scheduling about;
    assert_ok(CODE_OF(atbexai, INT(0x1000), INT(0), &own, INT(0), INT(sizeof about), &about));
    about.tp_id[7]++;
    assert_status(CODE_OF(atbcuc1, about.tp_id, INT(1), SYNCHRONOUS), 8);
    assert_status(CODE_OF(atbcmtp, about.tp_id, INT(1)), 34);
    assert_int_equal(access("node/journal.mdb", R_OK), -1);
    assert_int_equal(access("node/logs", R_OK), -1);
    say_last(own, "only its own");
}

static void accept_late(const char *unused)
{
    await_flag("accept");
    standard_program(unused);
}

TEST(a_program_of_another_user_gets_only_its_own_conversation)
{
    prepare();
    node_start_with(text(USERS "%s%s", profile("GREEDY", "GENERIC_ID(SHOP)", reach_for_more, NULL),
                         profile("LAZY", "GENERIC_ID(SHOP)", accept_late, NULL)),
                    NULL);
    syncpt_conversation greedy = ask("GREEDY", "mine"), lazy = ask("LAZY", "");
    raise_flag("another-waits");
    assert_string_equal(answer_to(greedy), "only its own");
    raise_flag("accept");
    pid_from(lazy);
}

TEST(a_user_who_cannot_reach_the_directory_is_named)
{
    prepare();
    assert_ok(chmod(".", 0700));
    node_start_with(USERS "TPADD TPNAME(P) GENERIC_ID(SHOP) COMMAND('/bin/true')", NULL);
    assert_status(refusal_of(allocate_at("SCH", "P")), 10);
    assert_contains(syncpt_error(), "Unix user 4002 must be able to pass through");
}

static void call_own_node(const char *unused)
{
    (void)unused;
    assert_string_equal(who_runs("PLAIN", ATB_SECURITY_NONE), "4001 CLERK");
    assert_status(refusal_of(allocate_at("SCH", "ASSHOP")), 10);
    assert_contains(syncpt_error(), "only a node that runs as root");
}

TEST(a_node_that_is_not_root_runs_programs_as_itself)
{
    prepare();
    assert_ok(run("cp \"$(command -v syncpt)\" . && chmod 755 syncpt").status);
    write_file("own.conf", text(USERS "%s", profiles()));
    assert_ok(run("chmod 644 own.conf").status);
    assert_ok(run_as(CLERK, text("./syncpt run --config own.conf --dir own -- %s",
                                 command_for(call_own_node, NULL)))
                  .status);
}
