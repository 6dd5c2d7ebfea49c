/* Conversations over a link. */
#include <atbatp.h>
#include <crypt.h>
#include <netinet/in.h>
#include <pthread.h>
#include <stdatomic.h>

#include "framework/appc/tests/queue_calls.h"
#include "recovery-tests/links/tests/impostor.h"

static int echo(syncpt_request *request, void *unused)
{
    (void)unused;
    return syncpt_reply(request, syncpt_view(request->data, request->size));
}

static int say_who(syncpt_request *request, void *unused)
{
    (void)unused;
    syncpt_attributes is = {0};
    assert_ok(syncpt_conversation_attributes(request->conversation, &is));
    return syncpt_replyf(request, "%s/%s from %s to %s", is.user, is.profile, is.partner_lu,
                         is.local_lu);
}

static void read_late(syncpt_conversation conversation, void *unused)
{
    (void)unused;
    await_flag("read");
    syncpt_message message = {0};
    size_t total = 0;
    int status;
    while ((status = syncpt_receive(conversation, &message)) == SYNCPT_OK)
        total += message.has_record ? message.record.size : 0;
    syncpt_buffer_free(&message.record);
    write_file("total", text("%zu, then %d", total, status));
}

static void serve_three(const char *unused)
{
    (void)unused;
    syncpt_serve_all((syncpt_server[]){{"ECHO", .on_request = echo},
                                       {"WHO", .on_request = say_who},
                                       {"LATE", .on_conversation = read_late}},
                     3);
}

static pid_t start_server(void)
{
    pid_t server = spawn_with(at('B'), serve_three, NULL);
    static const char *const names[] = {"ECHO", "WHO", "LATE"};
    for (int i = 0; i < 3; i++)
        await_queue_in(site_directory('B'), names[i]);
    return server;
}

static int try_open(const char *tp_name, syncpt_conversation *conversation)
{
    return syncpt_allocate(&(syncpt_destination){.tp_name = tp_name,
                                                 .partner_lu = "B",
                                                 .sync_level = SYNCPT_UNPROTECTED,
                                                 .send_user_id = 1},
                           conversation);
}

static syncpt_conversation open_plain(const char *tp_name)
{
    syncpt_conversation conversation;
    assert_ok(try_open(tp_name, &conversation));
    return conversation;
}

TEST(records_of_every_size_cross_unchanged)
{
    sites_start("AB");
    start_server();
    syncpt_conversation b = open_plain("ECHO");
    static char bytes[5 << 20];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (char)(i * 2654435761U >> 13);
    syncpt_buffer reply = {0};
    for (size_t size = 0; size < sizeof bytes; size = size * 3 + 1) {
        assert_ok(syncpt_call(b, syncpt_view(bytes, size), &reply));
        assert_int_equal(reply.size, size);
        assert_memory_equal(reply.data, bytes, size);
    }
    syncpt_buffer_free(&reply);
    syncpt_extract_conversation about;
    syncpt_int code;
    atbexai(INT(1), INT(0), &b, INT(0), INT(sizeof about), &about, &code);
    assert_true(code == 0 && about.partner_lu_location == 1);
    assert_string_equal(row_text(show("conversations"), 0, "server_lu"), "NET.B");
    assert_string_equal(row_text(show_at('B', "conversations"), 0, "client_lu"), "NET.A");
    assert_ok(syncpt_deallocate(b));
    WAIT_UNTIL(count_at('A', "conversations") + count_at('B', "conversations") == 0);
    sites_finish();
}

enum { PIECE = 1 << 20, PIECES = 64 };
static atomic_int pieces_sent;

static void *flood(void *unused)
{
    (void)unused;
    static const char piece[PIECE];
    syncpt_conversation late = open_plain("LATE");
    for (; pieces_sent < PIECES; pieces_sent++)
        assert_ok(syncpt_send(late, syncpt_view(piece, sizeof piece)));
    assert_ok(syncpt_deallocate(late));
    return NULL;
}

TEST(a_stalled_reader_slows_its_sender_and_blocks_nobody_else)
{
    sites_start("AB");
    start_server();
    pthread_t sender;
    assert_ok(pthread_create(&sender, NULL, flood, NULL));
    WAIT_UNTIL(count_at('B', "conversations") == 1);
    syncpt_conversation b = open_plain("ECHO");
    for (int i = 0; i < 500; i++)
        assert_string_equal(ask(b, "still here"), "still here");
    assert_in_range(pieces_sent, 0, 2);
    raise_flag("read");
    assert_ok(pthread_join(sender, NULL));
    WAIT_UNTIL(strcmp(read_file("total"), text("%d, then %d", PIECE * PIECES, SYNCPT_ENDED)) == 0);
    sites_finish();
}

static void send_and_leave(const char *unused)
{
    (void)unused;
    static const char piece[100000];
    syncpt_conversation late = open_plain("LATE");
    for (int i = 0; i < 3; i++)
        assert_ok(syncpt_send(late, syncpt_view(piece, sizeof piece)));
    assert_ok(syncpt_deallocate(late));
}

TEST(what_has_crossed_outlives_its_sender_and_the_senders_node)
{
    sites_start("AB");
    start_server();
    assert_ok(wait_for(spawn(send_and_leave, NULL)));
    WAIT_UNTIL(count_at('A', "conversations") == 0);
    assert_ok(run("syncpt ping B").status);
    site_kill('A');
    raise_flag("read");
    WAIT_UNTIL(strcmp(read_file("total"), text("300000, then %d", SYNCPT_ENDED)) == 0);
    sites_finish();
}

TEST(each_way_of_losing_a_partner_has_its_code)
{
    sites_start("AB");
    pid_t server = start_server();
    assert_int_equal(refusal_of(open_plain("NOBODY")), ATB_TP_NOT_AVAILABLE_NO_RETRY);

    syncpt_conversation b = open_plain("ECHO");
    ask(b, "x");
    kill_and_wait(server);
    assert_int_equal(refusal_of(b), ATB_DEALLOCATED_ABEND);

    for (char site = 'B'; site >= 'A'; site--) {
        server = start_server();
        b = open_plain("ECHO");
        ask(b, "x");
        site_kill(site);
        assert_int_equal(refusal_of(b), ATB_RESOURCE_FAILURE_RETRY);
        assert_contains(syncpt_error(),
                        site == 'B' ? "the link to NET.B was lost" : "the node was lost");
        kill_and_wait(server);
        site_start(site);
    }
    sites_finish();
}

TEST(heartbeats_find_a_frozen_partner)
{
    site_start_with('B', site_statements('B', ""), NULL);
    start_server();
    site_start_with('A', text("%s%s", site_statements('A', ""), partners("B")), NULL);
    syncpt_conversation b = open_plain("ECHO");
    ask(b, "x");
    site_reload('A', text("%s%s", site_statements('A', "TIMEOUT(1)"), partners("B")));
    kill(site_pid('B'), SIGSTOP);
    assert_int_equal(refusal_of(b), ATB_RESOURCE_FAILURE_RETRY);
    assert_contains(syncpt_error(), "silent for 1 s");
    assert_status(try_open("ECHO", &b), SYNCPT_TRY_AGAIN);
    assert_contains(syncpt_error(), "no answer");
    kill(site_pid('B'), SIGCONT);
    WAIT_UNTIL(is_linked('A', 'B'));
    sites_finish();
}

TEST(a_shorter_timeout_leaves_a_quiet_link_alone)
{
    site_start_with('B', site_statements('B', "TIMEOUT(3600)"), NULL);
    start_server();
    site_start_with('A', text("%s%s", site_statements('A', "TIMEOUT(3600)"), partners("B")), NULL);
    syncpt_conversation b = open_plain("ECHO");
    ask(b, "x");
    site_reload('A', text("%s%s", site_statements('A', "TIMEOUT(3)"), partners("B")));
    /* A stranger that is turned away shows that a whole timeout has passed. */
    int stranger = connect_to('A');
    WAIT_UNTIL(is_closed_by_node(stranger));
    assert_string_equal(ask(b, "on"), "on");
    sites_finish();
}

TEST(return_control_immediate_does_not_wait_for_a_dial)
{
    site_start_with('B', site_statements('B', ""), NULL);
    kill(site_pid('B'), SIGSTOP);
    site_start_with('A', text("%s%s", site_statements('A', "TIMEOUT(3600)"), partners("B")), NULL);
    for (int is_linked_now = 0; is_linked_now < 2; is_linked_now++) {
        syncpt_conversation b;
        syncpt_int code;
        atbalc2(INT(1), padded(NULL, 8), padded("B", 17), "#INTER  ", INT(1), "X",
                INT(ATB_IMMEDIATE), INT(0), INT(ATB_SECURITY_NONE), "", "", "", "", &b, SYNCHRONOUS,
                &(struct token){{0}}, padded(NULL, 8), &code);
        assert_int_equal(code, is_linked_now ? ATB_OK : ATB_UNSUCCESSFUL);
        kill(site_pid('B'), SIGCONT);
        WAIT_UNTIL(is_linked('A', 'B'));
    }
    sites_finish();
}

static long dials_in(const char *file)
{
    return atol(run("grep -c AF_INET %s", file).out);
}

TEST(reconnection_backs_off_but_an_allocate_dials_at_once)
{
    site_start_with('A', text("%s%s", site_statements('A', ""), partners("B")), NULL);
    write_file("tracer", "");
    pid_t tracer =
        start("exec strace -ttt -e trace=connect -o dials -p %d 2>tracer", site_pid('A'));
    WAIT_UNTIL(strstr(read_file("tracer"), "attached") != NULL);
    /* Load can only make a pause longer, and no pause is this long unless they grow. */
    WAIT_UNTIL(run("awk 'NR > 1 && $1 - last > 0.7 {long = 1} {last = $1} END {exit !long}' dials")
                   .status == 0);
    long before = dials_in("dials");
    assert_in_range(before, 2, 8);
    syncpt_conversation b;
    for (int i = 0; i < 20; i++) {
        assert_status(try_open("ECHO", &b), SYNCPT_TRY_AGAIN);
        assert_contains(syncpt_error(), "nothing listens there");
    }
    kill(tracer, SIGINT);
    wait_for(tracer);
    assert_true(dials_in("dials") >= before + 20);
    site_start_with('B', site_statements('B', ""), NULL);
    assert_ok(try_open("ECHO", &b));
    sites_finish();
}

TEST(a_partner_is_found_at_whichever_of_its_addresses_answers)
{
    site_start_with('C', site_statements('C', ""), NULL);
    site_start_with('D', site_statements('D', ""), NULL);
    kill(site_pid('D'), SIGSTOP);
    site_start_with('B', site_statements('B', ""), NULL);
    start_server();
    const char *nowhere = text("%.*s1", (int)strlen(site_address('A')) - 1, site_address('A'));
    site_start_with('A',
                    text("%s PARTNER LU(NET.B) ADDRESS(%s,%s,%s,%s)",
                         site_statements('A', "TIMEOUT(600)"), nowhere, site_address('D'),
                         site_address('C'), site_address('B')),
                    NULL);
    assert_string_equal(ask(open_plain("ECHO"), "found"), "found");
    assert_string_equal(row_text(show("partners"), 0, "address"), site_address('B'));
    kill(site_pid('D'), SIGCONT);
    sites_finish();
}

TEST(reload_adds_and_removes_partners_and_drops_no_conversation)
{
    site_start_with('B', site_statements('B', ""), NULL);
    start_server();
    site_start_with('A', "LUADD ACBNAME(A) NOSCHED BASE", NULL);
    syncpt_conversation b;
    assert_status(try_open("ECHO", &b), SYNCPT_REJECTED);
    site_reload('A', text("%s%s", site_statements('A', ""), partners("B")));
    syncpt_conversation kept = open_plain("ECHO");
    run("syncpt cert certs NET.A");
    site_reload('A', site_statements('A', ""));
    assert_status(try_open("ECHO", &b), SYNCPT_REJECTED);
    assert_string_equal(ask(kept, "on"), "on");
    sites_finish();
}

TEST(a_new_address_takes_the_new_work_while_the_old_link_lives)
{
    site_start_with('B', site_statements('B', ""), NULL);
    start_server();
    site_start_with('C',
                    text("LUADD ACBNAME(B) NOSCHED LISTEN ADDRESS(%s) "
                         "CERTIFICATE(../certs/NET.B.pem) AUTHORITY(../certs/authority.pem)",
                         site_address('C')),
                    NULL);
    site_start_with('A', text("%s%s", site_statements('A', ""), partners("B")), NULL);
    syncpt_conversation kept = open_plain("ECHO");
    site_reload(
        'A', text("%s PARTNER LU(NET.B) ADDRESS(%s)", site_statements('A', ""), site_address('C')));
    assert_contains(run("syncpt ping B").out, site_address('C'));
    assert_string_equal(ask(kept, "on"), "on");
    sites_finish();
}

/* ---- Who is calling ---- */

static const char *who(struct call_from from)
{
    from.tp = "WHO";
    from.partner_lu = "B";
    syncpt_buffer reply = {0};
    int status = syncpt_call(allocate_as(from), syncpt_text(""), &reply);
    const char *answer = text("%s", status == SYNCPT_OK ? reply.data : syncpt_error());
    syncpt_buffer_free(&reply);
    return answer;
}

TEST(a_partners_word_for_a_user_counts_only_if_it_is_trusted)
{
    const char *b = text("%s USERADD USERID(CLERK) PROFILE(PAY) PASSWORD_HASH('%s')\n",
                         site_statements('B', ""), crypt("secret", "$6$rounds=1000$salt$"));
    site_start_with('B', b, NULL);
    start_server();
    site_start_with('A',
                    text("%s%s USERADD USERID(ME) UNIX_USER(%d) PERMIT CLASS(SURROGAT) NAME(CLERK) "
                         "UNIX_USER(%d)",
                         site_statements('A', ""), partners("B"), geteuid(), geteuid()),
                    NULL);
    const struct call_from same = {.security = ATB_SECURITY_SAME};
    const struct call_from surrogate = {.security = ATB_SECURITY_PROGRAM, .user = "CLERK"};
    struct call_from login = {
        .security = ATB_SECURITY_PROGRAM, .user = "CLERK", .password = "secret"};

    assert_string_equal(who(same), "/ from NET.A to B");
    assert_contains(who(surrogate), "lacks TRUST_USERID(YES)");
    assert_string_equal(who(login), "CLERK/PAY from NET.A to B");
    login.password = "wrong";
    assert_contains(who(login), "the user ID or the password is wrong");
    assert_contains(site_log('B'), "a program at NET.A gave a wrong password for CLERK");

    b = text("%s PERMIT CLASS(APPCTP) NAME(WHO) USERID(ME) PERMIT CLASS(APPCTP) NAME(WHO) "
             "USERID(CLERK)\n",
             b);
    site_reload('B', text("%s PARTNER LU(NET.A) PARTNER LU(NET.C) TRUST_USERID(YES)", b));
    assert_contains(who(same), "TRUST_USERID(YES)");
    site_reload('B', text("%s PARTNER LU(NET.A) TRUST_USERID(YES)", b));
    assert_string_equal(who(same), "ME/ from NET.A to B");
    assert_string_equal(who(surrogate), "CLERK/PAY from NET.A to B");
    assert_contains(who((struct call_from){.security = ATB_SECURITY_NONE, .user = "CLERK"}),
                    "protected");
    sites_finish();
}

/* A name stands for an address that other cases share, so the system picks the port. */
static int free_port(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    assert_ok(bind(probe, (struct sockaddr *)&address, sizeof address));
    assert_ok(getsockname(probe, (struct sockaddr *)&address, &(socklen_t){sizeof address}));
    return ntohs(address.sin_port); /* it stays bound, which keeps the port from others */
}

TEST(an_address_may_have_a_host_name)
{
    sites_certify();
    int port = free_port();
    site_start_with('B',
                    text("LUADD ACBNAME(B) NOSCHED LISTEN ADDRESS(127.0.0.1:%d) CERTIFICATE("
                         "../certs/NET.B.pem) AUTHORITY(../certs/authority.pem)",
                         port),
                    NULL);
    site_start_with(
        'A', text("%s PARTNER LU(NET.B) ADDRESS(localhost:%d)", site_statements('A', ""), port),
        NULL);
    assert_contains(run("syncpt ping B").out, text("answers from localhost:%d", port));
    sites_finish();
}
