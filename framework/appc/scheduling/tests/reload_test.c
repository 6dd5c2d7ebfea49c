/* What a reload does to classes, programs and allocate queues. */
#include "scheduled.h"

static const char *with(const char *statements)
{
    return text("%s\n%s%s", statements, profile("S", "CLASS(A)", standard_program, NULL),
                profile("M", "CLASS(A) TPSCHED_TYPE(MULTI_TRANS)", multi_trans_program, NULL));
}

#define CLASS(settings) TWO_LUS "CLASSADD CLASSNAME(A) " settings

TEST(a_higher_max_starts_what_waits_and_a_lower_one_stops_nothing)
{
    node_start_with(with(CLASS("MAX(1)")), NULL);
    syncpt_conversation held[] = {ask("S", "0"), ask("S", "1"), ask("S", "2")};
    assert_int_equal(class_number("programs"), 1);
    reload(with(CLASS("MAX(3)")));
    await_flag("2.begun");
    reload(with(CLASS("MAX(1)")));
    syncpt_conversation later = ask("S", "");
    for (int i = 0; i < 3; i++) {
        WAIT_UNTIL(class_number("programs") == 3 - i);
        assert_int_equal(class_number("depth"), 1);
        raise_flag(text("%d", i));
        pid_from(held[i]);
    }
    pid_from(later);
}

TEST(a_lower_max_dismisses_idle_programs)
{
    node_start_with(with(CLASS("MAX(2)")), NULL);
    syncpt_conversation held = ask("M", "go");
    pid_t idle = pid_from(ask("M", ""));
    WAIT_UNTIL(class_number("idle") == 1);
    reload(with(CLASS("MAX(1)")));
    assert_int_equal(last_code_of(idle), 28);
    raise_flag("go");
    pid_t kept = pid_from(held);
    assert_int_equal(pid_from(ask("M", "")), kept);
}

TEST(a_lower_min_lets_an_idle_program_go)
{
    node_start_with(with(CLASS("MIN(1) MAX(1) RESPGOAL(0.0001)")), NULL);
    pid_t idle = pid_from(ask("M", ""));
    WAIT_UNTIL(class_number("idle") == 1);
    reload(with(CLASS("MIN(0) MAX(1) RESPGOAL(0.0001)")));
    assert_int_equal(last_code_of(idle), 8);
}

TEST(a_deleted_class_drains)
{
    node_start_with(with(CLASS("MAX(1)")), NULL);
    syncpt_conversation held = ask("M", "go"), queued = ask("M", "");
    reload(with(CLASS("MAX(1)\nCLASSDEL CLASSNAME(A) WORKQ(DRAIN)")));
    assert_string_equal(row_text(show("classes"), 0, "state"), "draining");
    assert_status(refusal_of(allocate_at("SCH", "M")), 10);
    raise_flag("go");
    pid_t program = pid_from(held);
    assert_int_equal(pid_from(queued), program);
    assert_int_equal(last_code_of(program), 28);
    WAIT_UNTIL(show_count("classes") == 0);
    reload(with(CLASS("MAX(1)")));
    pid_from(ask("M", ""));
}

TEST(a_purged_class_rejects_what_waits)
{
    node_start_with(with(CLASS("MAX(1)")), NULL);
    syncpt_conversation held = ask("S", "go"), queued = ask("S", "");
    reload(with(CLASS("MAX(1)\nCLASSDEL CLASSNAME(A) WORKQ(PURGE)")));
    assert_status(refusal_of(queued), 10);
    assert_contains(syncpt_error(), "class has been deleted");
    raise_flag("go");
    pid_from(held);
    WAIT_UNTIL(show_count("classes") == 0);
}

TEST(a_changed_profile_ends_its_programs_and_no_others)
{
    const char *keywords = "CLASS(A) TPSCHED_TYPE(MULTI_TRANS)";
    node_start_with(
        with(text(CLASS("MAX(2)\n%s"), profile("N", keywords, multi_trans_program, "old"))), NULL);
    pid_t same = pid_from(ask("M", "")), changed = pid_from(ask("N", ""));
    reload(with(text(CLASS("MAX(2)\n%s"), profile("N", keywords, multi_trans_program, "new"))));
    assert_int_equal(last_code_of(changed), 28);
    WAIT_UNTIL(class_number("idle") == 1);
    assert_int_equal(pid_from(ask("M", "")), same);
    assert_int_not_equal(pid_from(ask("N", "")), changed);
}

TEST(a_deleted_lu_of_asch_rejects_what_waits_there)
{
    const char *both = CLASS("MAX(1)\nLUADD ACBNAME(OTHER) SCHED(ASCH)\n");
    node_start_with(with(both), NULL);
    syncpt_conversation held = ask("S", "go"), queued = ask("S", "");
    syncpt_conversation elsewhere = allocate_at("OTHER", "S");
    reload(with(text("%sLUDEL ACBNAME(SCH)", both)));
    assert_status(refusal_of(queued), 10);
    raise_flag("go");
    pid_from(held);
    pid_from(elsewhere);
}

#define SERVER_LUS "LUADD ACBNAME(LOCAL) NOSCHED BASE\nLUADD ACBNAME(GOES) NOSCHED\n"

TEST(a_deleted_lu_loses_its_queues_and_keeps_its_conversations)
{
    node_start_with(SERVER_LUS, NULL);
    struct token goes = serve_as((struct wanted){.tp = "A", .lu = "GOES"});
    struct token waits = serve_as((struct wanted){.tp = "B", .lu = "GOES"});
    struct token kept = serve_as((struct wanted){.tp = "C", .lu = "GOES"});
    struct token stays = serve("A");
    assert_done(keep_for(goes, 3600));
    assert_done(keep_for(kept, 3600));
    assert_done(unregister(kept));
    syncpt_conversation open = allocate_at("GOES", "A");
    syncpt_conversation its_server = receive_next(goes).conversation;
    syncpt_conversation queued[] = {allocate_at("GOES", "A"), allocate_at("GOES", "C")};
    allocate_to("A");
    struct receipt got;
    assert_done(receive_with(WITH_ECB(&got.ecb), waits, 2, 0, &got));

    reload(SERVER_LUS "LUDEL ACBNAME(GOES)");
    assert_codes(completion(&got.ecb, &got.codes.reason), 16, 20);
    assert_codes(receive_now(goes), 8, 17);
    for (size_t i = 0; i < 2; i++)
        assert_status(refusal_of(queued[i]), 10);
    assert_int_equal(show_count("queues"), 1);
    assert_int_equal(depth(stays), 1);
    say_last(open, "still here");
    assert_string_equal(answer_to(its_server), "still here");
}

TEST(an_lu_that_passes_to_a_scheduler_loses_its_servers)
{
    node_start_with("LUADD ACBNAME(LOCAL) NOSCHED BASE\nLUADD ACBNAME(SCH) NOSCHED", NULL);
    struct token token = serve_as((struct wanted){.tp = "S", .lu = "SCH"});
    assert_done(keep_for(token, 3600));
    reload(with(CLASS("MAX(1)")));
    assert_codes(receive_now(token), 8, 17);
    assert_int_not_equal(pid_from(ask("S", "")), 0);
}

static int echo(syncpt_request *request, void *data)
{
    (void)request, (void)data;
    return SYNCPT_OK;
}

static void serve_at_the_lu_that_goes(const char *model)
{
    syncpt_server server = {
        .tp_name = "A", .local_lu = "GOES", .model = atoi(model), .on_request = echo};
    assert_status(syncpt_serve(&server), SYNCPT_REJECTED);
    assert_contains(syncpt_error(), "no LUADD statement");
}

TEST(a_server_whose_lu_is_deleted_ends_and_says_why)
{
    node_start_with(SERVER_LUS, NULL);
    const int models[] = {SYNCPT_EMPOWERMENT, SYNCPT_DIRECTED, SYNCPT_UNMANAGED};
    for (size_t i = 0; i < 3; i++) {
        reload(SERVER_LUS);
        pid_t server = spawn(serve_at_the_lu_that_goes, text("%d", models[i]));
        await_queue("A");
        reload(SERVER_LUS "LUDEL ACBNAME(GOES)");
        assert_ok(wait_for(server));
    }
}
