/* What a stranger, or a faulty partner, can and cannot do to a node. */
#include <sys/socket.h>

#include "recovery-tests/links/tests/impostor.h"

static syncpt_conversation bystander;

static void start_with_bystander(const char *listen_keywords)
{
    site_start_with('B', site_statements('B', listen_keywords), NULL);
    site_start_with('A', text("%s%s", site_statements('A', ""), partners("B")), NULL);
    serve_at('B', "");
    bystander = open_at('B');
    ask(bystander, "k=1");
}

static void assert_no_harm_done(void)
{
    assert_ok(syncpt_deallocate(bystander));
    assert_ok(syncpt_commit());
    assert_string_equal(stored_at('B', "k"), "1");
    sites_finish();
}

static void assert_cut_off(struct impostor *impostor, const char *cause)
{
    assert_null(impostor_await(impostor, UINT16_MAX));
    WAIT_UNTIL(strstr(site_log('B'), cause) != NULL);
}

TEST(malformed_and_oversized_messages_cost_only_their_link)
{
    start_with_bystander("");
    static const uint16_t types[] = {HELLO,   77,  ALLOCATE, 300, VOTE,
                                     OUTCOME, ASK, REPORT,   600, 9999};
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        struct impostor *impostor = impostor_link('B', 'C');
        put_u8(impostor_begin(impostor, types[i], 0), 1);
        impostor_send(impostor);
        assert_cut_off(impostor, text("a malformed message of type %d", types[i]));
    }
    struct impostor *impostor = impostor_link('B', 'C');
    impostor_send_raw(impostor, syncpt_view("\x01\x00\x02\x00............", 16));
    assert_cut_off(impostor, "a message of more than 128 KiB");
    assert_no_harm_done();
}

TEST(a_sender_that_ignores_its_credit_is_cut_off)
{
    start_with_bystander("");
    struct impostor *impostor = impostor_link('B', 'C');
    uint64_t stream = impostor_allocate(impostor, "NET.C", "NET.B", "B");
    static const char zeros[60000];
    impostor_prepare(impostor, stream, "other=1");
    for (int i = 0; i < 50; i++) {
        struct buffer *out = impostor_begin(impostor, DATA, stream);
        size_t place = frame_begin(out, 1, 0);
        buffer_append(out, zeros, sizeof zeros);
        frame_end(out, place);
        impostor_send(impostor);
    }
    assert_cut_off(impostor, "a malformed message of type 257");
    resolve_at('B', "backout");
    resolve_at('B', "forget --force");
    assert_no_harm_done();
}

TEST(a_trickle_of_bytes_keeps_nothing_open)
{
    start_with_bystander("TIMEOUT(2)");
    int mute = connect_to('B');
    struct impostor *impostor = impostor_link('B', 'C');
    impostor_send_raw(impostor, syncpt_view("\x00\x00\x02\x00............", 16));
    WAIT_UNTIL(
        (impostor_send_raw(impostor, syncpt_text(".")),
         strstr(site_log('B'), "NET.C has ended: the other node was silent for 2 s") != NULL));
    WAIT_UNTIL(is_closed_by_node(mute));
    assert_contains(site_log('B'), "no TLS handshake");
}

TEST(there_is_no_plain_text)
{
    start_with_bystander("");
    int plain = connect_to('B');
    assert_int_equal(write(plain, "GET / HTTP/1.0\r\n\r\n", 18), 18);
    WAIT_UNTIL(is_closed_by_node(plain));
    assert_contains(site_log('B'), "does not speak TLS 1.3");
    run("openssl s_client -connect %s -ign_eof </dev/null 2>&1", site_address('B'));
    WAIT_UNTIL(strstr(site_log('B'), "showed no certificate") != NULL);
    assert_no_harm_done();
}

TEST(strangers_are_bounded_and_cannot_shut_a_partner_out)
{
    start_with_bystander("TIMEOUT(600)");
    enum { STRANGERS = 300, MOST = 64 };
    int strangers[STRANGERS];
    for (int i = 0; i < STRANGERS; i++)
        strangers[i] = connect_to('B');
    WAIT_UNTIL(is_closed_by_node(strangers[STRANGERS - MOST - 1]));
    for (int i = 0; i < STRANGERS; i++)
        WAIT_UNTIL(is_closed_by_node(strangers[i]) == (i < STRANGERS - MOST));
    assert_in_range(atoi(run("grep -c 'is refused' B.log").out), 1, 7);
    site_start_with('C', text("%s%s", site_statements('C', ""), partners("B")), NULL);
    assert_ok(run("%s syncpt ping B", at('C')).status);
    assert_no_harm_done();
}

TEST(another_version_is_refused_unless_they_share_one)
{
    start_with_bystander("");
    struct impostor *impostor = impostor_secure('B', 'C');
    impostor_hello(impostor, 2, 3);
    assert_cut_off(impostor, "speaks versions 2 to 3 of the protocol, and this one 1");
    impostor = impostor_secure('B', 'C');
    impostor_hello(impostor, 1, 3);
    put_text(impostor_begin(impostor, PROBE, 7), "NET.B");
    impostor_send(impostor);
    assert_int_equal(get_u8(impostor_await(impostor, PROBE_ANSWER)), 1);
    assert_no_harm_done();
}

TEST(a_node_speaks_only_for_the_lus_that_its_certificate_names)
{
    start_with_bystander("");
    struct impostor *impostor = impostor_link('B', 'C');
    impostor_allocate(impostor, "NET.A", "NET.B", "B");
    assert_non_null(impostor_await(impostor, CLOSE));
    assert_contains(site_log('B'), "certificate names NET.C, and not NET.A");
    impostor = impostor_link('B', 'B');
    impostor_allocate(impostor, "NET.B", "NET.B", "B");
    assert_non_null(impostor_await(impostor, CLOSE));
    assert_contains(site_log('B'), "has the name of one at the node of NET.B");
    assert_int_equal(count_at('B', "conversations"), 1);
    assert_no_harm_done();
}

static void tell(struct impostor *impostor, uint16_t type, syncpt_id unit, uint32_t word)
{
    struct buffer *out = impostor_begin(impostor, type, 0);
    put_id(out, unit);
    put_u32(out, word);
    put_u8(out, 1);
    impostor_send(impostor);
    impostor_begin(impostor, HEARTBEAT, 0);
    impostor_send(impostor);
    assert_non_null(impostor_await(impostor, HEARTBEAT_ANSWER));
}

TEST(only_the_superior_can_end_a_unit_in_doubt)
{
    start_with_bystander("");
    struct impostor *superior = impostor_link('B', 'C');
    syncpt_id unit =
        impostor_prepare(superior, impostor_allocate(superior, "NET.C", "NET.B", "B"), "other=1");
    struct impostor *another_lu = impostor_secure('B', 'D');
    another_lu->origin = superior->origin;
    struct impostor *another_journal = impostor_secure('B', 'C');
    another_journal->origin.journal.bytes[15] = 1;
    struct impostor *others[] = {another_lu, another_journal};
    for (int i = 0; i < 2; i++) {
        impostor_hello(others[i], 1, 1);
        tell(others[i], OUTCOME, unit, 1);
        tell(others[i], OUTCOME, unit, 2);
        tell(others[i], OUTCOME, unit, 99);
        tell(others[i], 600, unit, 0);
    }
    assert_string_equal(unit_at('B', "state"), "in doubt");
    tell(superior, OUTCOME, unit, 1);
    assert_string_equal(stored_at('B', "other"), "1");
    assert_no_harm_done();
}

TEST(a_node_that_has_a_successor_is_cut_off)
{
    start_with_bystander("");
    struct impostor *old = impostor_link('B', 'C');
    WAIT_UNTIL(is_linked('B', 'C'));
    struct impostor *successor = impostor_secure('B', 'C');
    successor->origin.epoch++;
    impostor_hello(successor, 1, 1);
    assert_cut_off(old, "a newer link takes its place");
    assert_cut_off(impostor_link('B', 'C'), "at epoch 1, and its successor at epoch 2");
    assert_no_harm_done();
}
