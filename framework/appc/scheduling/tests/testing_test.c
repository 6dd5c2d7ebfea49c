/* The test services, and `syncpt debug`. */
#include "alternate.h"

static void start_node(void)
{
    node_start_with(text(TWO_LUS "CLASSADD CLASSNAME(A)\nOPTIONS DEFAULT(A)\n%s%s",
                         profile("P", "", standard_program, NULL),
                         profile("M", "TPSCHED_TYPE(MULTI_TRANS)", multi_trans_program, NULL)),
                    NULL);
}

static int register_test(const char *tp_name, const char *lu)
{
    return CODE_OF(atbter1, INT(strlen(tp_name)), tp_name, INT(8), padded(lu, 8));
}

static syncpt_conversation allocate_as_self(const char *tp_name)
{
    return allocate_as(
        (struct call_from){.tp = tp_name, .partner_lu = "SCH", .security = ATB_SECURITY_SAME});
}

TEST(register_and_unregister_give_each_return_code)
{
    struct token tp_id;
    assert_status(register_test("P", "SCH"), 8);
    assert_status(CODE_OF(atbtea1, &tp_id), 8);
    assert_status(CODE_OF(atbteu1, INT(1), INT(0)), 8);
    node_start_with("LUADD ACBNAME(ALONE)\nLUADD ACBNAME(LOCAL) NOSCHED", NULL);
    assert_status(register_test("P", ""), 44);
    reload("LUADD ACBNAME(ALONE)\nLUADD ACBNAME(LOCAL) NOSCHED BASE");
    assert_status(register_test("P", ""), 50);
    assert_status(register_test("P", "LOCAL"), 50);
    assert_status(register_test("", "ALONE"), 12);
    assert_status(register_test("A B", "ALONE"), 12);
    assert_status(register_test(text("%065d", 0), "ALONE"), 12);
    assert_status(register_test("P", "1st"), 24);
    assert_status(register_test("P", "NOWHERE"), 40);
    assert_status(CODE_OF(atbtea1, &tp_id), 4);
    assert_status(CODE_OF(atbteu1, INT(1), INT(0)), 4);
    assert_ok(register_test("P", "ALONE"));
    assert_status(register_test("Q", "ALONE"), 4);
    assert_status(CODE_OF(atbteu1, INT(2), INT(0)), 20);
    allocate_to("NOBODY");
    assert_status(CODE_OF(atbtea1, &tp_id), 28);
    assert_ok(CODE_OF(ATBTEU1, INT(1), INT(0)));
    assert_status(register_test("P", "ALONE"), 28);
}

static void test_twice(const char *tp_name)
{
    for (int round = 0; round < 2; round++) {
        struct token tp_id;
        syncpt_extract_scheduling about;
        assert_ok(register_test(tp_name, ""));
        raise_flag(text("registered%d", round));
        assert_ok(CODE_OF(ATBTEA1, &tp_id));
        assert_ok(CODE_OF(atbexai, INT(0x1000), INT(0), &tp_id, INT(0), INT(sizeof about), &about));
        assert_true(about.is_test && about.schedule_type == ATB_STANDARD);
        assert_int_equal(get_transaction(), 16);
        assert_string_equal(allocates_from(NULL), "SCH");
        if (round == 0)
            answer_with_pid();
        else
            hear(accept_one());
        assert_status(register_test(tp_name, ""), 28);
        assert_status(CODE_OF(atbcuc1, &tp_id, INT(1), SYNCHRONOUS), round == 0 ? 4 : 0);
        assert_status(CODE_OF(atbcuc1, &tp_id, INT(1), SYNCHRONOUS), 8);
    }
}

TEST(a_test_shell_takes_its_own_users_next_request)
{
    start_node();
    pid_t shell = spawn(test_twice, "P");
    await_flag("registered0");
    assert_int_not_equal(pid_from(allocate_at("SCH", "P")), shell);
    assert_int_equal(pid_from(allocate_as_self("P")), shell);
    await_flag("registered1");
    assert_status(refusal_of(allocate_as_self("P")), 17);
    assert_ok(wait_for(shell));
    assert_int_not_equal(pid_from(allocate_as_self("P")), shell);
}

static const char *register_for(const char *tp_name)
{
    return text("%d", register_test(tp_name, "SCH"));
}

static const char *accept_test(const char *unused)
{
    (void)unused;
    struct token tp_id;
    return text("%d", CODE_OF(atbtea1, &tp_id));
}

TEST(a_request_waits_for_accept_test_and_needs_no_profile)
{
    start_node();
    pid_t shell = puppet_start();
    assert_string_equal(puppet_do(shell, register_for, "NEW"), "0");
    syncpt_conversation client = allocate_as_self("NEW");
    send_request(client, "");
    assert_status(refusal_of(allocate_as_self("NEW")), 9);
    assert_string_equal(puppet_do(shell, accept_test, ""), "0");
    assert_string_equal(puppet_do(shell, try_accept, ""), "0");
    assert_string_equal(puppet_do(shell, try_send, "tested"), "0");
    assert_string_equal(answer_to(client), "tested");

    pid_t quitter = puppet_start();
    assert_string_equal(puppet_do(quitter, register_for, "NEW"), "0");
    client = allocate_as_self("NEW");
    assert_ok(CODE_OF(atbteu1, INT(1), &quitter));
    assert_status(refusal_of(client), 11);
    assert_string_equal(puppet_do(quitter, accept_test, ""), "4");
}

static void await_tester(void)
{
    WAIT_UNTIL(show_count("programs") == 1 &&
               strcmp(row_text(show("programs"), 0, "state"), "test awaits a request") == 0);
}

static void wait_in_vain(const char *unused)
{
    (void)unused;
    assert_ok(register_test("P", "SCH"));
    assert_string_equal(accept_test(""), "24");
}

TEST(a_waiting_test_can_be_cancelled)
{
    start_node();
    pid_t shell = spawn(wait_in_vain, NULL);
    await_tester();
    assert_ok(CODE_OF(atbteu1, INT(1), &shell));
    assert_ok(wait_for(shell));
    shell = spawn(wait_in_vain, NULL);
    await_tester();
    reload("");
    assert_ok(wait_for(shell));
}

TEST(debug_runs_the_profiles_program_with_the_users_output)
{
    node_start_with("LUADD ACBNAME(LOCAL) NOSCHED BASE\nLUADD ACBNAME(SCH)\n"
                    "TPADD TPNAME(P) COMMAND('sh -c \"read line; echo $line; exit 7\"')",
                    NULL);
    pid_t debug = start("exec syncpt debug P <<<typed >shown");
    await_tester();
    assert_status(refusal_of(allocate_at("SCH", "P")), 17);
    assert_int_equal(wait_for(debug), 7);
    assert_string_equal(read_file("shown"), "typed\n");
}

TEST(debug_gives_the_conversation_to_a_descendant_and_takes_only_one)
{
    start_node();
    pid_t debug = start("exec syncpt debug --lu SCH P -- bash -c '%s & echo $! >pid; wait $!'",
                        command_for(standard_program, NULL));
    await_tester();
    pid_t program = pid_from(ask("P", ""));
    assert_ok(wait_for(debug));
    assert_int_equal(program, atoi(read_file("pid")));
    assert_int_equal(class_number("programs_started"), 0);
    pid_from(ask("P", ""));
    assert_int_equal(class_number("programs_started"), 1);
}

TEST(debug_gives_a_multi_trans_program_one_transaction)
{
    start_node();
    pid_t debug = start("exec syncpt debug M");
    await_tester();
    assert_int_equal(last_code_of(pid_from(ask("M", ""))), 28);
    assert_ok(wait_for(debug));
}

TEST(debug_can_keep_to_one_user_and_says_what_is_wrong)
{
    assert_contains(run("syncpt debug P").err, "no node is running");
    start_node();
    assert_int_equal(run("syncpt debug").status, 2);
    assert_int_equal(run("syncpt debug P --lu SCH").status, 2);
    assert_contains(run("syncpt debug --lu LOCAL P").err, "NOSCHED");
    pid_t debug = start("exec syncpt debug --user ANN P");
    await_tester();
    pid_from(allocate_as_self("P"));
    assert_int_equal(class_number("programs_started"), 1);
    kill_and_wait(debug);
    WAIT_UNTIL(show_count("programs") == 0);
    debug = start("exec syncpt debug P -- ./missing");
    await_tester();
    assert_status(refusal_of(allocate_at("SCH", "P")), 17);
    assert_int_equal(wait_for(debug), 127);
}

static void stop_here(void) __attribute__((noinline));
static void stop_here(void)
{
    __asm__ volatile("");
}

static void program_with_a_breakpoint(const char *unused)
{
    (void)unused;
    stop_here();
    answer_with_pid();
}

TEST(debug_puts_a_program_under_gdb)
{
    if (run("command -v gdb").status != 0)
        skip_case("gdb is not installed");
    start_node();
    pid_t debug = start("ASAN_OPTIONS=detect_leaks=0 exec syncpt debug P -- gdb -nx -batch "
                        "-iex 'set debuginfod enabled off' -ex 'break stop_here' -ex run "
                        "-ex continue --args %s >gdb.out",
                        command_for(program_with_a_breakpoint, NULL));
    await_tester();
    pid_t program = pid_from(ask("P", ""));
    assert_ok(wait_for(debug));
    assert_contains(read_file("gdb.out"), "Breakpoint 1, ");
    assert_contains(read_file("gdb.out"), text("(process %d) exited normally", program));
}
