/* Identify, Unidentify and Control, and what a scheduler hears. */
#include "alternate.h"

static int unidentify(void)
{
    syncpt_int code;
    atbunid(&code);
    return code;
}

static const char *hold_a_conversation(const char *lu)
{
    allocate_at(lu, "P");
    return "";
}

TEST(identify_gives_each_return_code)
{
    assert_status(identify("ALT", 0, 0), 44);
    node_start_with(ALT_LUS "LUADD ACBNAME(NB) SCHED(NOBASE)", NULL);
    next_message(ATBCSS_NODE_STARTED);
    assert_status(identify("", 0, 0), 20);
    assert_status(identify("alt", 0, 0), 20);
    assert_status(identify("A B", 0, 0), 20);
    assert_status(identify("ALT", 2, 0), 24);
    assert_status(identify("ALT", 1 << 24, 0), 24);
    assert_contains(syncpt_error(), "byte");
    assert_status(identify("ALT", 0, -1), 28);
    assert_status(CODE_OF(atbiden, NULL, NULL, NULL, NULL, NULL, NULL), 32);
    assert_status(identify("ASCH", 0, 0), 16);
    assert_status(identify("NOBASE", 0, 0), 4);
    assert_ok(unidentify());
    assert_status(identify("NOLUS", 0, 0), 8);
    assert_contains(read_file("node.log"), "no LUADD statement has SCHED(NOLUS)");
    assert_ok(unidentify());
    assert_status(unidentify(), 34);
    assert_status(identify("ALT", 1, 0), 0);
    assert_status(identify("ALT", 1, 0), 12);
    assert_status(identify("NOBASE", 1, 0), 14);

    pid_t other = puppet_start();
    assert_string_equal(puppet_do(other, try_identify, "ALT"), "16");
    assert_string_equal(puppet_do(connected_puppet(), try_identify, "NOBASE"), "38");
    puppet_do(other, hold_a_conversation, "ALT1");
    assert_string_equal(puppet_do(other, try_identify, "NOBASE"), "38");
    pid_t server = puppet_start();
    assert_string_equal(puppet_do(server, try_serve_at, "LOCAL"), "0");
    assert_string_equal(puppet_do(server, try_identify, "NOBASE"), "40");
    assert_int_equal(reason_to_serve_at("ALT1"), 10);
}

TEST(identify_gives_48_when_the_node_has_no_descriptor_for_it)
{
    pid_t node = node_start_with(ALT_LUS, NULL);
    assert_status(unidentify(), 34);
    const char *limit = run("prlimit -p %d -n -o SOFT --noheadings --raw", node).out;
    assert_ok(run("prlimit -p %d --nofile=3:", node).status);
    assert_status(identify("ALT", 0, 0), 48);
    assert_ok(run("prlimit -p %d --nofile=%d:", node, atoi(limit)).status);
    assert_ok(identify("ALT", 0, 0));
}

TEST(a_scheduler_hears_of_its_lus_and_of_the_node)
{
    node_start_with(ALT_LUS, NULL);
    assert_ok(identify("ALT", 0, 0));
    syncpt_scheduler_message message = next_message(ATBCSS_LU_ACTIVATED);
    assert_string_equal(text("%s %d", message.local_lu_name, message.is_base_lu), "ALT1 1");
    message = next_message(ATBCSS_LU_ACTIVATED);
    assert_string_equal(text("%s %d %s %s", message.local_lu_name, message.is_base_lu,
                             message.alternate_lu, message.user_variable),
                        "ALT2 0 SPARE VAR");
    reload(ALT_LUS "LUDEL ACBNAME(ALT2)\nLUADD ACBNAME(ALT3) SCHED(ALT)");
    message = next_message(ATBCSS_LU_DEACTIVATED);
    assert_string_equal(message.local_lu_name, "ALT2");
    message = next_message(ATBCSS_LU_ACTIVATED);
    assert_string_equal(message.local_lu_name, "ALT3");
    node_kill();
    next_message(ATBCSS_NODE_ENDED);
    node_start();
    next_message(ATBCSS_NODE_STARTED);
    assert_status(unidentify(), 34);
    assert_ok(identify("ALT", 0, 0));
    next_message(ATBCSS_LU_ACTIVATED);
}

#define PROFILES                                                                                   \
    "TPADD TPSCHED_EXIT(ALT) TPNAME(KNOWN) TPSCHED_DELIMITER(##)\nTRANCODE=PAY\n##\n"              \
    "TPADD TPNAME(RUN) COMMAND('/bin/pay \"a b\"')\n"                                              \
    "TPADD TPNAME(OFF) ACTIVE(NO) COMMAND('true')\n"

TEST(required_profiles_keep_unknown_tps_from_the_scheduler)
{
    node_start_with(ALT_LUS PROFILES, NULL);
    assert_status(refusal_of(allocate_at("ALT1", "KNOWN")), 10);
    assert_contains(syncpt_error(), "scheduler ALT of the LU ALT1 is not running");
    assert_ok(identify("ALT", ATBCSS_PROFILE_REQUIRED, ATBCSS_ACTIVE));
    next_message(ATBCSS_LU_ACTIVATED);
    next_message(ATBCSS_LU_ACTIVATED);
    assert_status(refusal_of(allocate_at("ALT1", "UNKNOWN")), 9);
    assert_status(refusal_of(allocate_at("ALT1", "OFF")), 11);
    allocate_as((struct call_from){
        .tp = "KNOWN", .partner_lu = "ALT2", .sync_level = 1, .security = ATB_SECURITY_SAME});
    syncpt_scheduler_message got = next_message(ATBCSS_ALLOCATE_REQUEST);
    assert_string_equal(text("%s %s %s %s %d %d %d", got.tp_name, got.local_lu_name,
                             got.partner_lu_name, got.mode_name, got.conversation_type,
                             got.sync_level, got.has_tp_profile),
                        "KNOWN ALT2 NET.ALT1 #INTER 1 1 1");
    assert_string_not_equal(got.user_id, "");
    assert_contains(got.scheduler_section, "TRANCODE=PAY");
    allocate_at("ALT1", "RUN");
    assert_string_equal(next_message(ATBCSS_ALLOCATE_REQUEST).scheduler_section, "[/bin/pay][a b]");
}

TEST(optional_profiles_let_them_through_once_they_pass_security)
{
    start_as_alt(PROFILES "USERADD USERID(BOSS)\nPERMIT CLASS(APPCTP) NAME(SECRET) USERID(BOSS)");
    assert_status(refusal_of(allocate_at("ALT1", "SECRET")), 6);
    assert_status(refusal_of(allocate_at("ALT1", "OFF")), 11);
    syncpt_conversation client = allocate_at("ALT1", "UNKNOWN");
    send_request(client, "");
    assert_int_equal(next_message(ATBCSS_ALLOCATE_REQUEST).has_tp_profile, 0);
    answer_with_pid(); /* a scheduler may run a TP itself */
    assert_int_equal(pid_from(client), getpid());
}

TEST(an_unknown_member_token_hears_of_no_request)
{
    node_start_with(ALT_LUS, NULL);
    assert_status(identify("", 0, 0), 20);
    assert_ok(CODE_OF(atbiden, "ALT", NULL, NULL, "UNKNOWN!", INT(1), INT(0)));
    allocate_at("ALT1", "P");
    assert_int_equal(show_count("programs"), 1);
    node_stop();
    next_message(ATBCSS_NODE_ENDED);
}

static int control(const char *lu, int function)
{
    return CODE_OF(atbcntl, padded(lu, 8), INT(function));
}

static bool takes_requests(const char *lu)
{
    size_t before = show_count("programs");
    syncpt_conversation conversation = allocate_at(lu, "P");
    if (show_count("programs") == before)
        assert_status(refusal_of(conversation), 10);
    return show_count("programs") > before;
}

TEST(outbound_only_lus_wait_for_control)
{
    node_start_with(ALT_LUS, NULL);
    assert_status(control("ALT1", 1), 34);
    assert_ok(identify("ALT", 1, ATBCSS_OUTBOUND_ONLY));
    assert_false(takes_requests("ALT1"));
    assert_string_equal(allocates_from("ALT2"), "ALT2");
    assert_string_equal(puppet_do(connected_puppet(), try_serve_at, "ALT1"), "13");
    assert_status(control("ALT1", ATBCSS_HALT_INPUT), 4);
    assert_status(control("SCH", ATBCSS_HALT_INPUT), 8);
    assert_status(control("ALT1", 4), 12);
    assert_ok(control("ALT1", ATBCSS_RESUME_INPUT));
    assert_true(takes_requests("ALT1"));
    assert_false(takes_requests("ALT2"));

    reload(ALT_LUS "LUADD ACBNAME(ALT3) SCHED(ALT)");
    assert_false(takes_requests("ALT3"));
    assert_true(takes_requests("ALT1"));
    assert_ok(control("", ATBCSS_RESUME_ALL_INPUT));
    reload(ALT_LUS "LUADD ACBNAME(ALT4) SCHED(ALT)");
    assert_true(takes_requests("ALT2") && takes_requests("ALT4"));
    assert_ok(control("ALT4", ATBCSS_HALT_INPUT));
    assert_false(takes_requests("ALT4"));
    assert_ok(control("", ATBCSS_HALT_ALL_INPUT));
    assert_false(takes_requests("ALT2"));
    assert_int_equal(json_array_size(json_object_get(json_array_get(show("schedulers"), 0),
                                                     "outbound_only_lus")),
                     3);
}

TEST(unidentify_drops_what_waits_and_lets_the_rest_finish)
{
    start_as_alt("");
    struct token tp_id;
    pid_t running = connected_puppet(), starting = connected_puppet();
    syncpt_conversation first = schedule_to(running, &tp_id);
    syncpt_conversation second = schedule_to(starting, &tp_id);
    syncpt_conversation waiting = allocate_at("ALT1", "P");
    assert_string_equal(puppet_do(running, try_accept, ""), "0");
    assert_string_equal(puppet_do(running, try_serve_at, "ALT1"), "0");

    assert_ok(unidentify());
    assert_status(refusal_of(waiting), 10);
    assert_status(refusal_of(allocate_at("ALT1", "P")), 10);
    assert_int_equal(show_count("queues"), 0);
    assert_string_equal(puppet_do(running, allocates_from, ""), "LOCAL");
    assert_string_equal(puppet_do(running, try_send, "one"), "0");
    assert_string_equal(answer_to(first), "one");
    assert_string_equal(puppet_do(starting, try_accept, ""), "0");
    assert_string_equal(puppet_do(starting, try_send, "two"), "0");
    assert_string_equal(answer_to(second), "two");
    assert_string_equal(puppet_do(puppet_start(), try_identify, "ALT"), "0");
}

TEST(an_immediate_unidentify_ends_the_subordinates_conversations)
{
    start_as_alt("");
    struct token tp_id;
    pid_t running = connected_puppet();
    syncpt_conversation client = schedule_to(running, &tp_id);
    assert_string_equal(puppet_do(running, try_accept, ""), "0");
    assert_status(CODE_OF(atbuid1, INT(2)), 4);
    assert_ok(CODE_OF(atbuid1, INT(ATBCSS_UNIDENTIFY_IMMEDIATE)));
    assert_status(refusal_of(client), 17);
}

TEST(a_scheduler_that_dies_has_unidentified)
{
    node_start_with(ALT_LUS, NULL);
    pid_t scheduler = puppet_start();
    assert_string_equal(puppet_do(scheduler, try_identify, "ALT"), "0");
    syncpt_conversation waiting = allocate_at("ALT1", "P");
    assert_int_equal(row_number(show("schedulers"), 0, "pid"), scheduler);
    kill_and_wait(scheduler);
    assert_status(refusal_of(waiting), 10);
    assert_ok(identify("ALT", 0, 0));
}
