/* The ACCOUNTING statement, and Set_Conversation_Accounting_Information. */
#include "queue_calls.h"

static size_t lines_in(const char *path)
{
    size_t count = 0;
    for (const char *at = read_file(path); *at != '\0'; at++)
        count += *at == '\n';
    return count;
}

/* Waits for that many lines, and gives the last as one row, followed by its client and its server.
 */
static json_t *line_number(size_t number)
{
    static json_t *rows;
    WAIT_UNTIL(lines_in("node/books") >= number);
    json_t *line = json_loads(run("sed -n %zup node/books", number).out, 0, NULL);
    json_decref(rows);
    rows =
        json_pack("[oOO]", line, json_object_get(line, "client"), json_object_get(line, "server"));
    assert_non_null(rows);
    return rows;
}

enum { WHOLE, CLIENT, SERVER };

static void charge_to(syncpt_conversation conversation, const char *data, int length)
{
    struct codes codes = {0};
    atbsca2(SYNCHRONOUS, &conversation, INT(length), data, &codes.reason, &codes.code);
    assert_int_equal(codes.code, 0);
}

TEST(nothing_is_written_unless_configured)
{
    node_start();
    const char *before = run("ls node").out;
    assert_int_equal(refusal_of(allocate_to("A")), 10);
    WAIT_UNTIL(show_count("conversations") == 0);
    assert_string_equal(run("ls node").out, before);
}

TEST(one_line_tells_of_both_ends)
{
    static const char awkward[] = "\"},\n{\\ caf\xC3\xA9";
    node_start_with(text("ACCOUNTING FILE(books) USERADD USERID(ME) UNIX_USER(%d)", geteuid()),
                    NULL);
    struct token token = serve("A");
    syncpt_conversation client = allocate_as((struct call_from){"A", .security = 101});
    syncpt_conversation server = receive_next(token).conversation;
    charge_to(client, "replaced", 8);
    charge_to(client, awkward, strlen(awkward));
    charge_to(server, "\0\xFF", 2);
    assert_ok(syncpt_send(client, syncpt_text("12345")));
    assert_ok(syncpt_send(client, syncpt_text("67")));
    assert_ok(syncpt_deallocate(client));
    syncpt_message message = {0};
    while (syncpt_receive(server, &message) == SYNCPT_OK)
        continue;
    syncpt_buffer_free(&message.record);

    const json_t *line = line_number(1);
    assert_string_equal(row_text(line, WHOLE, "tp_name"), "A");
    assert_string_equal(row_text(line, WHOLE, "client_lu"), "NET.LOCAL");
    assert_string_equal(row_text(line, WHOLE, "user"), "ME");
    assert_string_equal(row_text(line, CLIENT, "user_data"), awkward);
    assert_string_equal(row_text(line, SERVER, "user_data"), "0x00ff");
    assert_int_equal(row_number(line, CLIENT, "pid"), getpid());
    assert_int_equal(row_number(line, CLIENT, "sends"), 2);
    assert_int_equal(row_number(line, CLIENT, "bytes_sent"), 7);
    assert_int_equal(row_number(line, SERVER, "bytes_received"), 7);
    assert_int_equal(row_number(line, SERVER, "last_code"), 18);
    node_stop();
    assert_int_equal(lines_in("node/books"), 1);
    assert_string_equal(run("find node -perm /077 -name books").out, "");
}

static void charge_and_idle(const char *unused)
{
    (void)unused;
    charge_to(allocate_to("A"), "DEPT 7", 6);
    serve("READY");
    wait_to_be_killed();
}

TEST(conversations_that_were_refused_or_cut_short_have_lines_too)
{
    node_start_with("ACCOUNTING FILE(books)", NULL);
    assert_int_equal(refusal_of(allocate_to("A")), 10);
    assert_int_equal(row_number(line_number(1), WHOLE, "refused"), 10);
    assert_true(json_is_null(json_array_get(line_number(1), SERVER)));

    struct token token = serve("A");
    pid_t client = spawn(charge_and_idle, NULL);
    await_queue("READY");
    kill_and_wait(client);
    assert_int_not_equal(refusal_of(receive_next(token).conversation), 0);
    assert_string_equal(row_text(line_number(2), CLIENT, "user_data"), "DEPT 7");
    assert_true(json_is_null(json_object_get(json_array_get(line_number(2), CLIENT), "sends")));
    const char *first = row_text(line_number(1), WHOLE, "correlator");
    assert_string_not_equal(first, row_text(line_number(2), WHOLE, "correlator"));
}

TEST(the_file_can_be_rotated_and_its_loss_stops_nothing)
{
    node_start_with("ACCOUNTING FILE(books)", NULL);
    assert_ok(run("mv node/books old && ln -s /dev/full node/books").status);
    assert_int_equal(refusal_of(allocate_to("LOST")), 10);
    WAIT_UNTIL(strstr(read_file("node.log"), "accounting lines are being lost") != NULL);
    assert_ok(unlink("node/books"));
    assert_int_equal(refusal_of(allocate_to("KEPT")), 10);
    assert_string_equal(row_text(line_number(1), WHOLE, "tp_name"), "KEPT");
    WAIT_UNTIL(strstr(read_file("node.log"), "after 1 lost line") != NULL);
}

TEST(a_file_that_cannot_be_written_stops_the_start)
{
    write_file("conf", "ACCOUNTING FILE(missing/books)");
    struct outcome started = run("syncpt node --config conf");
    assert_contains(started.err, "cannot open the accounting file ");
    assert_contains(started.err, "missing/books");
    assert_int_equal(started.status, 1);
}
