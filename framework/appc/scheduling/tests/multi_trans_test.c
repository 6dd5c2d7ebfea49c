/* ASCH's multi-trans programs. */
#include <pthread.h>

#include "scheduled.h"

#define MULTI "CLASS(A) TPSCHED_TYPE(MULTI_TRANS)"

static void start_with(const char *class, actor *program)
{
    node_start_with(text(TWO_LUS "CLASSADD CLASSNAME(A) %s\n%s%s", class,
                         profile("M", MULTI, program, NULL),
                         profile("S", "CLASS(A)", standard_program, NULL)),
                    NULL);
}

TEST(one_process_serves_request_after_request)
{
    start_with("MAX(4)", multi_trans_program);
    pid_t program = pid_from(ask("M", ""));
    for (int i = 0; i < 3; i++) {
        WAIT_UNTIL(class_number("idle") == 1);
        assert_int_equal(pid_from(ask("M", "")), program);
    }
    WAIT_UNTIL(strcmp(row_text(show("programs"), 0, "state"), "idle") == 0);
    syncpt_conversation held = ask("M", "go");
    assert_int_not_equal(pid_from(ask("M", "")), program);
    raise_flag("go");
    assert_int_equal(pid_from(held), program);
    node_stop();
    assert_int_equal(last_code_of(program), 12);
}

static void number_requests(const char *unused)
{
    (void)unused;
    report_to_case();
    await_flag("all-queued");
    for (int count = 0; get_transaction() == 0; count++) {
        syncpt_conversation conversation = accept_one();
        say_last(conversation, text("%s is %d", hear(conversation), count));
    }
}

TEST(a_queue_is_served_in_order)
{
    start_with("MAX(1)", number_requests);
    syncpt_conversation conversations[200];
    for (int i = 0; i < 200; i++)
        conversations[i] = ask("M", text("%d", i));
    raise_flag("all-queued");
    for (int i = 0; i < 200; i++)
        assert_string_equal(answer_to(conversations[i]), text("%d is %d", i, i));
}

TEST(an_idle_program_makes_way_for_another_tp)
{
    start_with("MAX(1)", multi_trans_program);
    pid_t program = pid_from(ask("M", ""));
    syncpt_conversation other = ask("S", "");
    syncpt_conversation later = ask("M", "");
    assert_int_not_equal(pid_from(other), program);
    assert_int_equal(last_code_of(program), 28);
    assert_int_not_equal(pid_from(later), program);
}

TEST(programs_beyond_min_soon_stop_waiting)
{
    start_with("MIN(1) MAX(2) RESPGOAL(0.0001)", multi_trans_program);
    syncpt_conversation held = ask("M", "go");
    assert_int_equal(last_code_of(pid_from(ask("M", ""))), 8);
    WAIT_UNTIL(class_number("programs") == 1);
    raise_flag("go");
    pid_t kept = pid_from(held);
    WAIT_UNTIL(class_number("idle") == 1);
    pid_from(ask("S", ""));
    assert_int_equal(pid_from(ask("M", "")), kept);
}

static void wait_again_and_again(const char *unused)
{
    (void)unused;
    report_to_case();
    int code;
    while ((code = get_transaction()) == 0 || code == 8) {
        if (code == 0)
            answer_with_pid();
        else
            raise_flag("got-8");
    }
}

TEST(a_program_may_wait_again_after_8)
{
    start_with("MAX(1) RESPGOAL(0.0001)", wait_again_and_again);
    pid_t program = pid_from(ask("M", ""));
    await_flag("got-8");
    assert_int_equal(pid_from(ask("M", "")), program);
}

static void leave_things_open(const char *unused)
{
    (void)unused;
    report_to_case();
    syncpt_store *store;
    syncpt_buffer value = {0};
    syncpt_conversation none;
    assert_ok(syncpt_store_open("store", NULL, &store));
    syncpt_conversation of_shell = allocate_at("LOCAL", "HELPER");

    assert_ok(get_transaction());
    hear(accept_one());
    assert_ok(syncpt_store_put(store, syncpt_text("key"), syncpt_text("first")));

    assert_ok(get_transaction()); /* and never accepts */
    assert_status(syncpt_store_get(store, syncpt_text("key"), &value), SYNCPT_NOT_FOUND);

    assert_ok(get_transaction());
    hear(accept_one());
    assert_ok(syncpt_store_put(store, syncpt_text("key"), syncpt_text("third")));
    syncpt_int code;
    ATBRTRN(&code);
    assert_ok(code);
    assert_status(CODE_OF(cmaccp, &none), 25);
    assert_status(syncpt_store_get(store, syncpt_text("key"), &value), SYNCPT_NOT_FOUND);
    assert_ok(syncpt_backout(NULL));

    syncpt_extract_scheduling about;
    assert_ok(CODE_OF(atbexai, INT(0x1000), INT(0), &none, INT(0), INT(sizeof about), &about));
    assert_int_equal(about.schedule_type, ATB_MULTI_TRANS);
    assert_int_equal(about.scheduled_ns, 0);
    say_last(of_shell, "the shell's own conversation lasted");
    assert_ok(syncpt_store_close(store));
}

TEST(the_next_transaction_abends_and_backs_out_what_the_last_left)
{
    start_with("MAX(1)", leave_things_open);
    struct token helper = serve("HELPER");
    assert_status(refusal_of(allocate_as(
                      (struct call_from){.tp = "M", .partner_lu = "SCH", .sync_level = 2})),
                  130);
    assert_ok(syncpt_backout(NULL));
    assert_status(refusal_of(allocate_at("SCH", "M")), 17);
    assert_status(refusal_of(allocate_at("SCH", "M")), 17);
    assert_string_equal(answer_to(receive_next(helper).conversation),
                        "the shell's own conversation lasted");
    assert_int_equal(class_number("programs_started"), 1);
}

static void *interrupt_the_wait(void *unused)
{
    (void)unused;
    await_flag("idle");
    syncpt_int code;
    atbrtrn(&code);
    assert_int_equal(code, 24);
    assert_int_equal(get_transaction(), 24);
    raise_flag("refused");
    return NULL;
}

static void accept_first_and_wait_twice(const char *unused)
{
    report_to_case();
    answer_with_pid();
    pthread_t other;
    assert_ok(pthread_create(&other, NULL, interrupt_the_wait, NULL));
    multi_trans_program(unused);
    pthread_join(other, NULL);
}

TEST(the_first_request_needs_no_get_transaction_and_one_call_waits_at_a_time)
{
    start_with("MAX(1)", accept_first_and_wait_twice);
    pid_t program = pid_from(ask("M", ""));
    WAIT_UNTIL(class_number("idle") == 1);
    raise_flag("idle");
    await_flag("refused");
    assert_int_equal(pid_from(ask("M", "")), program);
}

TEST(a_program_that_dies_while_idle_frees_its_place)
{
    start_with("MAX(1)", multi_trans_program);
    pid_t program = pid_from(ask("M", ""));
    WAIT_UNTIL(class_number("idle") == 1);
    assert_ok(kill(program, SIGKILL));
    WAIT_UNTIL(class_number("programs") == 0);
    assert_int_not_equal(pid_from(ask("M", "")), program);
}

TEST(a_program_that_outlives_its_node_finishes_and_is_told_to_end)
{
    start_with("MAX(1)", multi_trans_program);
    syncpt_conversation held = ask("M", "go");
    await_flag("go.begun");
    syncpt_conversation queued = ask("M", "");
    node_kill();
    assert_status(refusal_of(queued), 17);
    node_start();
    raise_flag("go");
    assert_int_equal(last_code_of(pid_from(held)), 12);
}

static void *abandon_work(void *store)
{
    hear(accept_one());
    assert_ok(syncpt_store_put(store, syncpt_text("key"), syncpt_text("abandoned")));
    raise_flag("abandoned");
    await_flag("next");
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    answer_with_pid();
    return NULL;
}

static void leave_it_to_a_thread(const char *unused)
{
    (void)unused;
    report_to_case();
    syncpt_store *store;
    pthread_t worker;
    assert_ok(syncpt_store_open("store", NULL, &store));
    assert_ok(get_transaction());
    assert_ok(pthread_create(&worker, NULL, abandon_work, store));
    await_flag("abandoned");
    assert_ok(get_transaction());
    raise_flag("next");
    pthread_join(worker, NULL);
    assert_ok(syncpt_store_close(store));
}

TEST(what_a_worker_thread_left_cannot_commit_with_the_next_transaction)
{
    start_with("MAX(1)", leave_it_to_a_thread);
    assert_status(refusal_of(allocate_at("SCH", "M")), 17);
    pid_from(ask("M", ""));
    assert_int_equal(class_number("programs_started"), 1);
}

static const char *own_user(void)
{
    char name[64], lu[17], user[11] = "", group[10], luwid[26];
    assert_ok(CODE_OF(atbgetp, INT(0), name, lu, user, group, luwid));
    return text("%.*s", (int)strcspn(user, " "), user);
}

static void overstay(const char *unused)
{
    (void)unused;
    hear(accept_one());
    assert_string_not_equal(own_user(), "GENERIC");
    raise_flag("accepted");
    await_flag("next");
    assert_string_equal(own_user(), "GENERIC");
}

static void change_identities(const char *unused)
{
    (void)unused;
    report_to_case();
    answer_with_pid();
    assert_string_equal(own_user(), "GENERIC");
    assert_ok(get_transaction());
    assert_string_not_equal(own_user(), "GENERIC");
    pid_t child = spawn(overstay, NULL);
    await_flag("accepted");
    assert_ok(get_transaction());
    await_flag("abended");
    raise_flag("next");
    assert_ok(wait_for(child));
    answer_with_pid();
    syncpt_int code;
    atbrtrn(&code);
    assert_string_equal(own_user(), "GENERIC");
    assert_status(CODE_OF(atbter1, INT(1), "S", INT(3), "SCH"), 28);
    raise_flag("finished");
}

TEST(a_requests_user_id_holds_only_within_its_transaction)
{
    node_start_with(text(TWO_LUS "CLASSADD CLASSNAME(A)\n%s",
                         profile("M", MULTI " GENERIC_ID(GENERIC)", change_identities, NULL)),
                    NULL);
    struct call_from named = {.tp = "M", .partner_lu = "SCH", .security = ATB_SECURITY_SAME};
    pid_t program = pid_from(allocate_as(named));
    assert_status(refusal_of(allocate_as(named)), 17);
    raise_flag("abended");
    assert_int_equal(pid_from(allocate_as(named)), program);
    await_flag("finished");
}

static void end_with_work(const char *unused)
{
    multi_trans_program(unused);
    assert_string_equal(allocates_from(NULL), "SCH");
    assert_status(refusal_of(allocate_at("SCH", "S")), 11);
    raise_flag("ended");
}

TEST(a_node_that_is_stopping_serves_its_programs_until_they_end)
{
    start_with("MAX(2)", end_with_work);
    pid_t program = pid_from(ask("M", ""));
    node_stop();
    assert_int_equal(last_code_of(program), 12);
    await_flag("ended");
}

static void linger(const char *unused)
{
    if (fork() == 0)
        multi_trans_program(unused);
    wait_to_be_killed();
}

SLOW_TEST(a_program_that_ignores_28_is_killed_after_a_minute)
{
    start_with("MAX(1)", linger);
    pid_t program = pid_from(ask("M", ""));
    syncpt_conversation other = ask("S", "");
    assert_int_equal(last_code_of(program), 28);
    assert_int_not_equal(pid_from(other), program);
    assert_contains(read_file("node.log"), "ended by signal 9");
    WAIT_UNTIL(run("grep -qs '^State:.[^Z]' /proc/%d/status", program).status != 0);
}
