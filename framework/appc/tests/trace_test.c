/* `syncpt trace` */
#include "asking.h"
#include "ends.h"

static struct caller own, other;

/* Its output goes to the file `name`. */
static pid_t start_trace(const char *name, const char *options)
{
    pid_t tracer = start("exec syncpt trace %s >%s 2>%s.err", options, name, name);
    WAIT_UNTIL(strstr(read_file(text("%s.err", name)), "tracing") != NULL);
    return tracer;
}

/* The node has seen all that this process sent once it has answered a later call. */
static const char *stop_trace(pid_t tracer, const char *name)
{
    cminit(&other.conversation, "NOWHERE", NUMBER(0));
    terminate(tracer);
    return read_file(name);
}

static void expect_in_order(const char *trace, const char *const *parts)
{
    for (; *parts != NULL; parts++) {
        assert_contains(trace, *parts);
        trace = strstr(trace, *parts) + strlen(*parts);
    }
}

#define IN_ORDER(trace, ...) expect_in_order(trace, (const char *[]){__VA_ARGS__, NULL})

TEST(calls_are_shown_by_name_without_data_or_passwords)
{
    node_start();
    pid_t tracer = start_trace("all", "");
    call_register();
    assert_ok(ASK(&own.conversation, ATB_MAPPED_CONVERSATION, .mode = "#INTER"));
    assert_ok(call_make(&other, ACT(ACT_ACCEPT)));
    assert_ok(call_make(&own, SEND(ATB_SEND_AND_PREP_TO_RECEIVE, "top secret")));
    other.face = FACE_CPIC;
    assert_ok(call_make(&other, RECEIVE));
    assert_status(call_make(&own, ACT(ACT_FLUSH)), 25);
    assert_ok(syncpt_send_error(other.conversation, "two\nlines\33[2J"));
    assert_status(call_make(&own, RECEIVE), 22);
    ASK(&own.conversation, .security = ATB_SECURITY_PROGRAM, .user = "CLERK1",
        .password = "HUSH42");
    const char *trace = stop_trace(tracer, "all");
    IN_ORDER(trace, "PARTNER/1c ATBALC6", "Conversation_type=MAPPED_CONVERSATION Sync_level=NONE",
             "Partner_LU_name=NET.LOCAL Mode_name=#INTER", "-> OK [Reset -> Send]",
             "PARTNER/1s ATBRAL2", "ATBSEND Send_type=SEND_AND_PREP_TO_RECEIVE Send_length=10",
             "[Send -> Receive]", "CMRCV", "begins [Receive]",
             "Data_received=COMPLETE_DATA_RECEIVED Status_received=SEND_RECEIVED",
             "[Receive -> Send-Pending]",
             "ATBFLUS -> PROGRAM_STATE_CHECK [Receive] the call is not", "syncpt_send_error -> OK",
             "PROGRAM_ERROR_PURGING", "two?lines?[2J", "Security_type=SECURITY_PROGRAM");
    assert_null(strstr(trace, "secret"));
    assert_null(strstr(trace, "HUSH42"));
}

static bool is_traced(const char *name)
{
    assert_ok(call_make(&own, ACT(ACT_FLUSH)));
    return strstr(read_file(name), "ATBFLUS") != NULL;
}

TEST(a_trace_starts_and_stops_while_a_program_runs)
{
    pair_start(FACE_ATB);
    assert_ok(ASK(&own.conversation, 0));
    assert_ok(call_make(&own, ACT(ACT_REQUEST_TO_SEND)));
    for (int round = 0; round < 2; round++) {
        const char *name = text("round-%d", round);
        pid_t tracer = start_trace(name, "--tp " TEST_TP);
        WAIT_UNTIL(is_traced(name));
        assert_null(strstr(stop_trace(tracer, name), "ATBRTS"));
        assert_ok(call_make(&own, ACT(ACT_REQUEST_TO_SEND)));
    }
}

TEST(each_trace_sees_only_what_its_filter_matches)
{
    node_start_with("LUADD ACBNAME(LU1) NOSCHED BASE\nLUADD ACBNAME(LU2) NOSCHED", NULL);
    pid_t by_tp = start_trace("tp", "--tp FIRST");
    pid_t by_lu = start_trace("lu", "--lu net.lu2");
    pid_t by_user = start_trace("user", "--user clerk1");
    pid_t by_both = start_trace("both", "--tp FIRST --lu LU2");
    ASK(&own.conversation, .tp_name = "FIRST");
    ASK(&own.conversation, .tp_name = "TO2", .partner_lu = "LU2");
    ASK(&own.conversation, .tp_name = "FROM2", .partner_lu = "LU1", .local_lu = "LU2");
    ASK(&own.conversation, .tp_name = "NAMED", .security = 102, .user = "CLERK1", .password = "X");
    stop_trace(by_tp, "tp");
    stop_trace(by_lu, "lu");
    stop_trace(by_user, "user");
    assert_string_equal(stop_trace(by_both, "both"), "");
    assert_string_equal(run("grep -o 'TP_name=[A-Z2]*' tp lu user").out,
                        "tp:TP_name=FIRST\nlu:TP_name=TO2\nlu:TP_name=FROM2\nuser:TP_name=NAMED\n");
}

static void oblige_once(const char *unused)
{
    (void)unused;
    call_register();
    assert_ok(call_make(&own, ACT(ACT_ACCEPT)));
    assert_ok(call_make(&own, RECEIVE));
    assert_ok(call_make(&own, SEND(ATB_BUFFER_DATA, "done")));
    assert_ok(call_make(&own, RECEIVE));
    assert_ok(call_make(&own, ACT(ACT_COMMIT)));
    cminit(&other.conversation, "NOWHERE", NUMBER(0));
}

TEST(a_diagram_draws_the_conversation_and_its_commit)
{
    node_start();
    pid_t tracer = start_trace("drawn", "--diagram --tp " TEST_TP);
    pid_t server = spawn(oblige_once, NULL);
    await_queue(TEST_TP);
    syncpt_conversation conversation;
    assert_ok(syncpt_allocate(&(syncpt_destination){.tp_name = TEST_TP}, &conversation));
    assert_ok(syncpt_call(conversation, syncpt_text("order"), NULL));
    assert_ok(syncpt_deallocate(conversation));
    assert_ok(syncpt_commit());
    assert_int_equal(wait_for(server), 0);
    const char *diagram = stop_trace(tracer, "drawn");
    IN_ORDER(diagram, "client", TEST_TP, text("process %d", getpid()), text("process %d", server),
             "- allocate -", "->|\n", "- 5 bytes -", "->|\n", "- turn -", "->|\n", "|<-",
             "- 4 bytes -", "|<-", "- turn -", "[commit]", "- prepare, deallocate -", "->|\n",
             "[commit]", "[committed]", "[committed]");
}

TEST(a_tracer_that_stops_reading_loses_events_and_slows_nobody)
{
    node_start();
    pid_t tracer = start_trace("slow", "");
    call_register();
    assert_ok(ASK(&own.conversation, 0));
    kill(tracer, SIGSTOP);
    wait_until_stopped(tracer);
    for (int i = 0; i < 50000; i++)
        assert_status(call_make(&own, ACT(ACT_CONFIRMED)), 25);
    cminit(&other.conversation, "NOWHERE", NUMBER(0));
    assert_status(call_make(&own, ACT(ACT_CONFIRMED)), 25);
    kill(tracer, SIGCONT);
    stop_trace(tracer, "slow");
    assert_contains(read_file("slow.err"), "events were dropped");
}

TEST(the_command_reports_bad_use_and_a_lost_node)
{
    assert_contains(run("syncpt trace").err, "no node is running");
    assert_int_equal(run("syncpt trace --lu 9X").status, 2);
    assert_int_equal(run("syncpt trace --user TOOLONGNAME").status, 2);
    assert_int_equal(run("syncpt trace --tp ''").status, 2);
    assert_int_equal(run("syncpt trace start").status, 2);
    assert_contains(run("syncpt trace --help").out, "--diagram");
    node_start();
    pid_t tracer = start_trace("lost", "");
    node_stop();
    assert_int_equal(wait_for(tracer), 1);
    assert_contains(read_file("lost.err"), "was lost");
}
