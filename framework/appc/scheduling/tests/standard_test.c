/* ASCH and its standard programs. */
#include <sys/stat.h>

#include "scheduled.h"

#define BASICS TWO_LUS "CLASSADD CLASSNAME(A) MAX(4)\nOPTIONS DEFAULT(A)\n"

static void start_with(const char *profiles)
{
    node_start_with(text(BASICS "%s", profiles), NULL);
}

static void await_no_programs(void)
{
    WAIT_UNTIL(show_count("programs") == 0);
}

TEST(each_request_gets_a_new_process)
{
    start_with(profile("P", "", standard_program, NULL));
    pid_t first = pid_from(ask("P", ""));
    assert_int_not_equal(pid_from(ask("P", "")), first);
    await_no_programs();
    assert_int_equal(kill(first, 0), -1); /* reaped */
    assert_int_equal(class_number("programs_started"), 2);
    WAIT_UNTIL(show_count("conversations") == 0);
}

static void inspect(const char *unused)
{
    (void)unused;
    report_to_case();
    char name[64], lu[17], user[10], group[10], luwid[26];
    syncpt_int length;
    assert_ok(CODE_OF(atbgetp, &length, name, lu, user, group, luwid));
    assert_string_equal(text("%.*s|%.17s", length, name, lu), "Inspect|NET.SCH          ");
    assert_int_equal(get_transaction(), 16);
    syncpt_int code;
    atbrtrn(&code);
    assert_int_equal(code, 16);

    syncpt_extract_scheduling about;
    length = 1000;
    assert_ok(CODE_OF(atbexai, INT(0x1001), INT(0), luwid, INT(0), &length, &about));
    assert_int_equal(length, 12);
    length = 10;
    assert_status(CODE_OF(atbexai, INT(0x1000), INT(0), luwid, INT(0), &length, &about), 4);
    assert_int_equal(length, 10);
    assert_status(CODE_OF(atbexai, INT(0x1002), INT(0), luwid, INT(0), &length, &about), 12);
    length = sizeof about;
    assert_ok(CODE_OF(atbexai, INT(0x1000), INT(0), luwid, INT(0), &length, &about));
    assert_string_equal(text("%.8s%.8s%.8s%.8s", about.scheduler_name, about.class_name,
                             about.tp_name, about.local_lu_name),
                        "ASCH    A       Inspect SCH     ");
    assert_int_equal(about.schedule_type, ATB_STANDARD);
    assert_in_range(about.scheduled_ns, 1, about.initiated_ns);

    syncpt_conversation conversation, again;
    syncpt_int type, level;
    char mode[8], correlator[8];
    assert_ok(CODE_OF(ATBGETC, &conversation, &type, lu, mode, &level, correlator));
    assert_status(CODE_OF(cmaccp, &again), 25);
    hear(conversation);
    say_last(conversation, text("%d %d %.17s|%.8s|", type, level, lu, mode));
}

TEST(a_program_learns_of_its_conversation_and_its_scheduling)
{
    start_with(profile("Inspect", "", inspect, NULL));
    assert_string_equal(answer_to(allocate_at("SCH", "Inspect")),
                        "1 0 NET.LOCAL        |#INTER  |");
    syncpt_conversation none;
    assert_status(CODE_OF(cmaccp, &none), 25);
    assert_int_equal(get_transaction(), 16);
}

static void misbehave(const char *how)
{
    if (strcmp(how, "early") != 0)
        hear(accept_one());
    if (strcmp(how, "leave") != 0)
        raise(SIGKILL);
}

static int refusal_for(const char *tp_name, int type, int sync_level)
{
    syncpt_conversation conversation;
    assert_ok(CODE_OF(atballc, &type, "", "SCH", "", INT(strlen(tp_name)), tp_name, INT(0),
                      &sync_level, INT(100), "", "", "", "", &conversation, SYNCHRONOUS,
                      &(struct token){{0}}));
    int code = refusal_of(conversation);
    const char *why = text("%s", syncpt_error());
    assert_ok(syncpt_backout(NULL));
    syncpt_fail("%s", why);
    return code;
}

TEST(a_program_that_cannot_start_gives_its_caller_the_reason)
{
    write_file("plain", "");
    write_file("junk", "touch ran\n");
    assert_ok(chmod("junk", 0755));
    start_with(text("TPADD TPNAME(MISSING) COMMAND('/no/such/program')\n"
                    "TPADD TPNAME(UNFOUND) COMMAND('no-such-program')\n"
                    "TPADD TPNAME(PLAIN) COMMAND('../plain')\n"
                    "TPADD TPNAME(JUNK) COMMAND('../junk')\n"
                    "TPADD TPNAME(OFF) ACTIVE(NO) COMMAND('true')\n"
                    "TPADD TPNAME(CLASSY) CLASS(NONE) COMMAND('true')\n"));
    static const struct {
        const char *tp_name;
        int code;
        const char *why;
    } cases[] = {
        {"MISSING", 10, "No such file"},    {"UNFOUND", 10, "PATH"},
        {"PLAIN", 10, "Permission denied"}, {"JUNK", 10, "Exec format"},
        {"OFF", 11, "ACTIVE(NO)"},          {"CLASSY", 10, "class NONE"},
        {"UNKNOWN", 9, "no TPADD"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_status(refusal_for(cases[i].tp_name, 1, ATB_NONE), cases[i].code);
        assert_contains(syncpt_error(), cases[i].why);
        assert_status(refusal_for(cases[i].tp_name, 0, ATB_SYNCPT), cases[i].code);
    }
    assert_int_equal(access("ran", F_OK), -1);
    assert_int_equal(class_number("programs"), 0);
    assert_string_equal(run("ls node/logs").out, "");
    assert_contains(read_file("node.log"), "MISSING was not started: cannot run /no/such/program");
}

TEST(a_program_that_crashes_or_never_accepts_abends_its_conversation)
{
    start_with(text(
        "TPADD TPNAME(NEVER) COMMAND('true')\n%s%s%s", profile("EARLY", "", misbehave, "early"),
        profile("LATE", "", misbehave, "late"), profile("LEAVE", "", misbehave, "leave")));
    const char *const names[] = {"NEVER", "EARLY", "LATE", "LEAVE"};
    for (size_t i = 0; i < 4; i++) {
        assert_status(refusal_for(names[i], ATB_MAPPED_CONVERSATION, ATB_NONE), 17);
        assert_status(refusal_for(names[i], ATB_BASIC_CONVERSATION, ATB_NONE), 30);
        assert_status(refusal_for(names[i], ATB_MAPPED_CONVERSATION, ATB_SYNCPT), 130);
    }
    await_no_programs();
    assert_contains(read_file("node.log"), "ended with status 0 before it accepted");
    assert_contains(read_file("node.log"), "ended by signal 9: see ");
}

static void print_and_end(const char *status)
{
    puts("to output");
    fputs("to error\n", stderr);
    answer_with_pid();
    exit(atoi(status));
}

TEST(output_goes_to_a_message_log_that_is_kept_as_the_profile_says)
{
    start_with(text("%s%s%s%s", profile("GOOD", "", print_and_end, "0"),
                    profile("BAD", "", print_and_end, "3"),
                    profile("../KEPT", "KEEP_MESSAGE_LOG(ALWAYS)", print_and_end, "0"),
                    profile("DROPPED", "KEEP_MESSAGE_LOG(NEVER)", print_and_end, "3")));
    const char *const names[] = {"GOOD", "BAD", "../KEPT", "DROPPED"};
    for (size_t i = 0; i < 4; i++)
        pid_from(ask(names[i], ""));
    await_no_programs();
    assert_string_equal(run("LC_ALL=C ls node/logs | cut -d. -f1").out, "BAD\n___KEPT\n");
    assert_string_equal(run("cat node/logs/BAD.*").out, "to error\nto output\n");
    assert_string_equal(run("stat -c %%a node/logs node/logs/BAD.*").out, "700\n600\n");
    assert_null(strstr(read_file("node.log"), "to error"));
    assert_null(strstr(read_file("case.log"), "to output"));
}

static const char *output_of(const char *tp_name)
{
    assert_status(refusal_of(allocate_at("SCH", tp_name)), 17);
    return run("cat node/logs/%s.*", tp_name).out;
}

TEST(a_program_gets_the_environment_and_its_words_but_nothing_else)
{
    node_start_with(BASICS "TPADD TPNAME(WORDS) COMMAND('printf [%s] $HOME * \"a b\" ;ls >x')\n"
                           "TPADD TPNAME(ENV) COMMAND('printenv COLOUR SYNCPT_DIR')\n"
                           "TPADD TPNAME(FILES) COMMAND('ls /proc/self/fd')\n"
                           "TPADD TPNAME(INPUT) COMMAND('readlink /proc/self/fd/0')\n"
                           "TPADD TPNAME(SIGNALS) COMMAND('grep ^Sig[BI] /proc/self/status')\n",
                    "exec 7>seven <case.log; trap '' CHLD USR1; COLOUR=green SYNCPT_DIR=node");
    assert_string_equal(output_of("WORDS"), "[$HOME][*][a b][;ls][>x]");
    assert_string_equal(output_of("ENV"), text("green\n%s", run("realpath node").out));
    assert_string_equal(output_of("FILES"), "0\n1\n2\n3\n"); /* the last is its own */
    assert_string_equal(output_of("INPUT"), "/dev/null\n");
    const char *signals = output_of("SIGNALS");
    assert_contains(signals, "SigBlk:\t0000000000000000\n");
    /* The C library keeps two signals, 32 and 33, to itself. */
    assert_int_equal(strtoull(strstr(signals, "SigIgn:") + 7, NULL, 16) & INT32_MAX, 0);
}

TEST(a_script_can_start_the_program)
{
    write_file("script",
               text("#!/bin/sh\n%s\ntouch after.flag\n", command_for(standard_program, NULL)));
    assert_ok(chmod("script", 0755));
    start_with("TPADD TPNAME(P) COMMAND('../script')");
    assert_true(pid_from(ask("P", "")) > 0);
    await_flag("after");
}

static void say(const char *words)
{
    report_to_case();
    syncpt_conversation conversation = accept_one();
    hear(conversation);
    say_last(conversation, words);
}

static const char *said_to(const char *user, const char *lu)
{
    return answer_to(allocate_as((struct call_from){
        .tp = "P", .partner_lu = lu, .security = ATB_SECURITY_PROGRAM, .user = user}));
}

TEST(the_narrowest_profile_that_the_lu_allows_is_used)
{
    if (geteuid() != 0)
        skip_case("its profiles ask for root");
    start_with(text("LUADD ACBNAME(FINE) TPLEVEL(USER)\nUSERADD USERID(ANN) PROFILE(TEAM)\n"
                    "USERADD USERID(BOB) PROFILE(TEAM)\nUSERADD USERID(CY)\n"
                    "PERMIT CLASS(SURROGAT) NAME(*) UNIX_USER(%d)\n%s%s%s",
                    getuid(), profile("P", "GENERIC_ID(ROOT)", say, "system"),
                    profile("P", "GROUPID(TEAM) GENERIC_ID(ROOT)", say, "group"),
                    profile("P", "USERID(ANN) GENERIC_ID(ROOT)", say, "user")));
    assert_string_equal(said_to("ANN", "FINE"), "user");
    assert_string_equal(said_to("BOB", "FINE"), "group");
    assert_string_equal(said_to("CY", "FINE"), "system");
    assert_string_equal(said_to("ANN", "SCH"), "system");
}

static void serve_own_tp(const char *unused)
{
    (void)unused;
    report_to_case();
    struct token token = serve_as((struct wanted){.tp = "P", .lu = "SCH"});
    answer_with_pid();
    syncpt_conversation next = receive_next(token).conversation;
    hear(next);
    say_last(next, text("%d", getpid()));
}

TEST(a_server_comes_before_the_scheduler)
{
    start_with(profile("P", "", serve_own_tp, NULL));
    pid_t server = pid_from(ask("P", ""));
    assert_int_equal(pid_from(ask("P", "")), server);
    assert_int_equal(class_number("programs_started"), 1);
}

TEST(a_full_class_queues_and_a_full_queue_refuses)
{
    pid_t node = node_start_with(
        text(TWO_LUS "NODE QUEUE_LIMIT(2)\nCLASSADD CLASSNAME(A) MAX(1)\n%s%s",
             metrics_statement(METRICS_PORT), profile("P", "CLASS(A)", standard_program, NULL)),
        NULL);
    syncpt_conversation running = ask("P", "go");
    await_flag("go.begun");
    syncpt_conversation queued[] = {ask("P", ""), ask("P", "")};
    assert_status(refusal_of(allocate_at("SCH", "P")), 11);
    assert_int_equal(class_number("depth"), 2);
    const json_t *rows = show("programs");
    assert_int_equal(json_array_size(rows), 3);
    assert_string_equal(row_text(rows, 0, "state"), "running");
    assert_string_equal(row_text(rows, 2, "state"), "queued");
    assert_string_equal(row_text(rows, 2, "class"), "A");
    pid_t shown = row_number(rows, 0, "pid");

    assert_int_equal(metric("class_depth{class=\"A\"}"), 2);

    kill(node, SIGTERM);
    for (size_t i = 0; i < 2; i++)
        assert_status(refusal_of(queued[i]), 11);
    WAIT_UNTIL(strstr(read_file("node.log"),
                      text("waiting for the program of P, process %d", shown)) != NULL);
    node_stop();
    raise_flag("go");
    assert_int_equal(pid_from(running), shown);
}

TEST(a_program_that_signals_its_group_reaches_nobody_else)
{
    start_with(text("TPADD TPNAME(WILD) COMMAND('sh -c \"kill 0\"')\n%s",
                    profile("P", "", standard_program, NULL)));
    syncpt_conversation other = ask("P", "go");
    assert_status(refusal_of(allocate_at("SCH", "WILD")), 17);
    raise_flag("go");
    pid_from(other);
    pid_from(ask("P", ""));
}

static void serve_on(const char *unused)
{
    (void)unused;
    report_to_case();
    assert_status(CODE_OF(atbsasa, INT(0), INT(0)), 4);
    answer_with_pid();
    serve_as((struct wanted){.tp = "P", .lu = "SCH"});
    raise_flag("registered");
    wait_to_be_killed();
}

TEST(a_scripts_child_is_part_of_its_address_space_until_it_ends)
{
    write_file("script", text("#!/bin/sh\n%s &\nuntil [ -e end.flag ]; do sleep 0.01; done\n",
                              command_for(serve_on, NULL)));
    assert_ok(chmod("script", 0755));
    start_with("TPADD TPNAME(P) COMMAND('../script')");
    pid_from(ask("P", ""));
    await_flag("registered");
    raise_flag("end");
    await_no_programs();
    assert_int_equal(show_count("queues"), 0);
}
