/* Connect, Associate, local TPs, cleaning up, and the extract exit. */
#include "alternate.h"

static const struct token no_unit;

static const char *hold_a_conversation(const char *unused)
{
    (void)unused;
    allocate_to("HELD");
    return "";
}

TEST(connect_and_disconnect_give_each_return_code)
{
    pid_t process = puppet_start();
    assert_status(CODE_OF(atbconn, &process), 44);
    node_start_with(ALT_LUS, NULL);
    assert_status(CODE_OF(atbconn, &process), 34);
    assert_status(CODE_OF(atbdcon, &process), 34);
    assert_ok(identify("ALT", 1, 0));
    pid_t gone = start("true");
    wait_for(gone);
    assert_status(CODE_OF(atbconn, &gone), 4);
    assert_status(CODE_OF(atbconn, INT(-1)), 4);
    assert_status(CODE_OF(atbdcon, &gone), 4);
    assert_status(CODE_OF(atbdcon, &process), 8);
    assert_status(CODE_OF(atbconn, INT(0)), 8);
    assert_status(CODE_OF(atbdcon, INT(0)), 8);
    assert_ok(CODE_OF(ATBCONN, &process));
    assert_status(CODE_OF(atbconn, &process), 8);
    assert_int_equal(row_number(show("schedulers"), 0, "subordinates"), 1);
    assert_ok(CODE_OF(ATBDCON, &process));
    assert_status(CODE_OF(atbdcon, &process), 8);
    puppet_do(process, hold_a_conversation, "");
    assert_status(CODE_OF(atbconn, &process), 8);
}

TEST(associate_moves_a_tp_and_its_waiting_conversation)
{
    start_as_alt("");
    pid_t first = connected_puppet(), second = connected_puppet(), stranger = puppet_start();
    struct token tp_id, other_id, found = {{0}};
    assert_string_equal(puppet_do(first, try_accept, ""), "25");
    syncpt_conversation client = schedule_to(first, &tp_id);
    assert_string_equal(row_text(show("programs"), 0, "unit_of_work"), "574f524b554e4954");
    schedule_to(0, &other_id);
    assert_status(CODE_OF(atbasoc, &other_id, INT(0), &first, &no_unit), 16);
    assert_status(CODE_OF(atbasoc, &other_id, INT(0), &stranger, &no_unit), 8);
    assert_status(CODE_OF(atbasoc, &other_id, &first, &second, &no_unit), 12);
    assert_status(CODE_OF(atbasoc, &found, &second, &first, &no_unit), 12);
    assert_ok(CODE_OF(atbasoc, &found, &first, &second, &no_unit));
    assert_memory_equal(&found, &tp_id, sizeof found);
    assert_string_equal(puppet_do(first, try_accept, ""), "25");
    assert_string_equal(puppet_do(stranger, try_accept, ""), "25");
    assert_string_equal(puppet_do(second, try_accept, ""), "0");
    assert_string_equal(puppet_do(second, try_send, "second"), "0");
    assert_string_equal(answer_to(client), "second");
}

TEST(a_subordinate_that_ends_is_cleaned_up)
{
    start_as_alt("");
    pid_t process = connected_puppet();
    struct token tp_id;
    syncpt_conversation client = schedule_to(process, &tp_id);
    kill_and_wait(process);
    assert_status(refusal_of(client), 17);
    assert_int_equal(next_message(ATBCSS_SUBORDINATE_ENDED).process_id, process);
    assert_status(CODE_OF(atbcmtp, &tp_id, INT(0)), 8);
}

TEST(each_condition_gives_the_allocator_its_code)
{
    start_as_alt("");
    const int codes[] = {17, 17, 10, 11, 9, 6, 8, 17};
    pid_t process = connected_puppet();
    for (int condition = 0; condition < 8; condition++) {
        struct token tp_id;
        syncpt_conversation client = schedule_to(0, &tp_id);
        assert_ok(CODE_OF(atbcmtp, &tp_id, &condition));
        assert_status(refusal_of(client), codes[condition]);
        client = schedule_to(process, &tp_id);
        assert_ok(CODE_OF(atbcmas, &process, &condition));
        assert_status(refusal_of(client), codes[condition]);
    }
    assert_status(CODE_OF(atbcmas, &process, INT(0)), 4);
    assert_status(CODE_OF(atbcmas, &(pid_t){puppet_start()}, INT(0)), 8);
}

TEST(cleaning_up_ends_a_subordinates_conversations_and_frees_it_for_the_next)
{
    start_as_alt("");
    pid_t process = connected_puppet();
    struct token tp_id;
    syncpt_conversation client = schedule_to(process, &tp_id);
    assert_string_equal(puppet_do(process, try_accept, ""), "0");
    assert_string_equal(puppet_do(process, try_serve_at, "ALT1"), "0");
    syncpt_int ecb = 0;
    assert_ok(CODE_OF(atbcas1, &process, INT(ATB_CLEANUP_SYSTEM), WITH_ECB(&ecb)));
    assert_int_equal(ecb, SYNCPT_ECB_POSTED);
    assert_status(refusal_of(client), 17);
    assert_string_equal(puppet_do(process, try_send, "late"), "24");
    assert_int_equal(show_count("queues"), 0);

    client = schedule_to(process, &tp_id);
    assert_string_equal(puppet_do(process, try_accept, ""), "0");
    assert_ok(CODE_OF(atbctp1, &tp_id, INT(ATB_CLEANUP_NORMAL), SYNCHRONOUS));
    assert_status(refusal_of(client), 18);
}

static int allocate_for(const struct token *tp_id, syncpt_conversation *conversation)
{
    return CODE_OF(atballc, INT(1), "", "ALT1", "", INT(1), "P", INT(0), INT(0), INT(100), "", "",
                   "", "", conversation, SYNCHRONOUS, tp_id);
}

TEST(local_tps_have_their_own_lus_and_conversations)
{
    start_as_alt("");
    struct token at_base, at_other;
    assert_status(CODE_OF(atbdftp, INT(0), "", "ALT2", &at_other), 4);
    assert_status(CODE_OF(atbdftp, INT(3), "A B", "ALT2", &at_other), 4);
    assert_status(CODE_OF(atbdftp, INT(1), "A", "LOCAL", &at_other), 8);
    assert_ok(CODE_OF(atbdftp, INT(1), "A", "ALT2", &at_other));
    assert_ok(CODE_OF(ATBDFTP, INT(1), "B", "        ", &at_base));
    syncpt_conversation of_base, of_other;
    syncpt_attributes about;
    assert_ok(allocate_for(&at_base, &of_base));
    assert_ok(allocate_for(&at_other, &of_other));
    assert_ok(syncpt_conversation_attributes(of_other, &about));
    assert_string_equal(about.local_lu, "ALT2");

    assert_ok(CODE_OF(atbcmtp, &at_other, INT(ATB_CLEANUP_SYSTEM)));
    assert_status(syncpt_conversation_attributes(of_other, &about), SYNCPT_NOT_FOUND);
    assert_status(allocate_for(&at_other, &of_other), 24);
    assert_ok(syncpt_conversation_attributes(of_base, &about));
    assert_string_equal(about.local_lu, "ALT1");

    pid_t process = connected_puppet();
    assert_ok(CODE_OF(atbdftp, INT(1), "C", "ALT2", &at_other));
    assert_ok(CODE_OF(atbasoc, &at_other, INT(0), &process, &no_unit));
    assert_string_equal(puppet_do(process, allocates_from, ""), "ALT2");
    assert_status(allocate_for(&at_other, &of_other), 24);

    assert_ok(CODE_OF(atbcmas, INT(0), INT(ATB_CLEANUP_SYSTEM)));
    assert_status(syncpt_conversation_attributes(of_base, &about), SYNCPT_NOT_FOUND);
    assert_int_equal(show_count("programs"), 1);
}

static struct token expected_tp;

static int32_t describe(syncpt_extract_request *request)
{
    assert_memory_equal(request->tp_id, &expected_tp, 8);
    if (request->extract_code == 0x1FFF)
        request->length++;
    if (request->extract_code != 0x1234)
        return ATB_EXTRACT_BAD_CODE;
    request->length =
        snprintf(request->buffer, request->length, "%.8s %.8s %d %d", request->user_field,
                 request->qualifier_value, request->qualifier_type, request->process_id);
    return ATB_EXTRACT_OK;
}

static const char *extract(const char *code)
{
    char buffer[100];
    syncpt_int length = sizeof buffer;
    int result =
        CODE_OF(atbexai, INT(strtol(code, NULL, 16)), INT(7), "QUALIFY!", INT(0), &length, buffer);
    return result == 0 ? text("%.*s", length, buffer) : text("%d", result);
}

TEST(the_extract_exit_answers_for_the_scheduler)
{
    extract_exit = describe;
    start_as_alt("");
    pid_t process = connected_puppet();
    schedule_to(process, &expected_tp);
    assert_string_equal(puppet_do(process, extract, "1234"),
                        text("USERDATA QUALIFY! 7 %d", process));
    assert_string_equal(puppet_do(process, extract, "1000"), "12");
    assert_string_equal(puppet_do(process, extract, "1FFF"), "16");
}

TEST(without_an_extract_exit_there_is_nothing_to_tell)
{
    start_as_alt("");
    assert_string_equal(puppet_do(connected_puppet(), extract, "1000"), "8");
}
