/* `syncpt reload`, on a node that is in use. */
#include <crypt.h>

#include "framework/appc/tests/queue_calls.h"

#define LOCAL "LUADD ACBNAME(LOCAL) NOSCHED BASE\n"
#define OTHER "LUADD ACBNAME(OTHER) NOSCHED\n"

enum { SAME = 101, PGM = 102 };
enum { SECURITY_NOT_VALID = 6, NOT_AVAILABLE = 10, NOT_AVAILABLE_FOR_NOW = 11 };

static struct outcome try_reload(const char *configuration)
{
    write_file("node/syncpt.conf", configuration);
    return run("syncpt reload");
}

static void reload(const char *configuration)
{
    struct outcome reloaded = try_reload(configuration);
    assert_string_equal(reloaded.err, "");
    assert_string_equal(reloaded.out, "");
    assert_int_equal(reloaded.status, 0);
}

static void assert_failed(struct outcome outcome, const char *why)
{
    assert_contains(outcome.err, why);
    assert_contains(outcome.err, "nothing has changed");
    assert_int_equal(outcome.status, 1);
}

static const char *user_with(const char *id, const char *password, long rounds)
{
    return text("USERADD USERID(%s) PASSWORD_HASH(%s)\n", id,
                crypt(password, text("$6$rounds=%ld$saltsalt$", rounds)));
}

static syncpt_conversation log_in(const char *id, const char *password)
{
    return allocate_as((struct call_from){"A", .security = PGM, .user = id, .password = password});
}

static void keep_a_record(const char *unused)
{
    (void)unused;
    syncpt_store *store;
    syncpt_message message = {0};
    assert_ok(syncpt_store_open("store", NULL, &store));
    syncpt_conversation client = receive_next(serve("Keep")).conversation;
    assert_ok(syncpt_store_put(store, syncpt_text("key"), syncpt_text("kept")));
    raise_flag("working");
    while (message.prompt != SYNCPT_TAKE_COMMIT)
        assert_ok(syncpt_receive(client, &message));
    assert_ok(syncpt_commit());
    syncpt_buffer_free(&message.record);
    assert_ok(syncpt_store_close(store));
}

TEST(conversations_and_queued_allocates_go_on)
{
    node_start_with(LOCAL OTHER, NULL);
    pid_t server = spawn(keep_a_record, NULL);
    await_queue("Keep");
    syncpt_conversation protected;
    assert_ok(syncpt_allocate(&(syncpt_destination){.tp_name = "Keep"}, &protected));
    await_flag("working");
    struct token token = serve("A");
    for (int i = 0; i < 5; i++) {
        allocate_to("A");
        reload(text(LOCAL "LUADD ACBNAME(LU%d) SIADD DESTNAME(D%d) TPNAME(A)", i, i));
    }
    assert_int_equal(show_count("conversations"), 6);
    assert_ok(syncpt_commit());
    assert_ok(wait_for(server));
    for (int i = 0; i < 5; i++)
        assert_done(receive_now(token));
    assert_contains(read_file("node.log"), "reloaded the configuration");
}

TEST(a_bad_file_changes_nothing)
{
    static const char *const cases[][2] = {
        {"\n SIADD DESTNAM(A)", "syncpt.conf:4: DESTNAM is not a keyword of SIADD; the nearest"},
        {"NODE NETID(ELSE)", "NETID cannot change from NET to ELSE"},
        {"JOURNAL TYPE(POSTGRESQL) OPEN('host=/nonexistent')", "JOURNAL"},
        {"ACCOUNTING FILE(missing/books)", "cannot open the accounting file"},
    };
    node_start_with(LOCAL "SIADD DESTNAME(OLD) TPNAME(A)", NULL);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_failed(try_reload(text(LOCAL OTHER "%s", cases[i][0])), cases[i][1]);
    assert_failed(run("rm node/syncpt.conf; syncpt reload"), "cannot open");
    assert_failed(run("mkfifo node/syncpt.conf; syncpt reload"), "is not a regular file");
    assert_int_equal(show_count("lus"), 1);
    serve_as((struct wanted){.destination = "OLD", .lu = "LOCAL"});
    assert_contains(read_file("node.log"), "a reload changed nothing");
}

TEST(warnings_reach_the_command_and_the_log)
{
    node_start();
    struct outcome reloaded = try_reload(LOCAL "LUADD ACBNAME(A) TPDATA(B)");
    assert_contains(reloaded.err, "syncpt: warning: ");
    assert_contains(reloaded.err, "syncpt.conf:2: TPDATA has no meaning here, and is ignored\n");
    assert_int_equal(reloaded.status, 0);
    assert_contains(read_file("node.log"), "syncpt.conf:2: TPDATA");
    reloaded = run("seq -f 'LUDEL ACBNAME(L%%g)' 5000 >node/syncpt.conf; syncpt reload 2>said && "
                   "wc -l <said");
    assert_string_equal(reloaded.out, "101\n");
    assert_contains(read_file("said"), "more are left out");
}

TEST(the_node_reads_the_file_that_it_started_with)
{
    write_file("given", LOCAL);
    struct outcome shown = run("syncpt run --config given -- sh -c \"echo 'LUADD ACBNAME(NEW)' "
                               ">>given; cd /; syncpt reload && syncpt show lus\"");
    assert_contains(shown.out, "NET.NEW");
    assert_failed(run("syncpt run --config <(cat given) -- syncpt reload"), "cannot be read again");
    assert_ok(run("syncpt run -- syncpt reload").status);
    assert_int_equal(run("syncpt reload given").status, 2);
    assert_int_equal(run("syncpt reload").status, 1);
}

TEST(lus_and_side_information_come_and_go)
{
    node_start_with(LOCAL "SIADD DESTNAME(OLD) TPNAME(A)", NULL);
    struct token token;
    syncpt_conversation conversation;
    const struct call_from to_other = {"B", .partner_lu = "OTHER"};
    assert_int_equal(try_allocate(to_other, &conversation), 1);
    reload(LOCAL OTHER "SIADD DESTNAME(NEW) TPNAME(B) PARTNER_LU(OTHER)");
    assert_int_not_equal(try_register((struct wanted){.destination = "OLD"}, &token).code, 0);
    token = serve_as((struct wanted){.destination = "NEW"});
    syncpt_conversation client = allocate_as(to_other);
    syncpt_conversation server = receive_next(token).conversation;

    reload(LOCAL OTHER "LUDEL ACBNAME(OTHER)");
    assert_int_equal(show_count("lus"), 1);
    assert_int_equal(try_allocate(to_other, &conversation), 1);
    syncpt_message message = {0};
    assert_ok(syncpt_send(client, syncpt_text("still here")));
    assert_ok(syncpt_deallocate(client));
    assert_ok(syncpt_receive(server, &message));
    assert_string_equal(message.record.data, "still here");
    syncpt_buffer_free(&message.record);
}

TEST(a_running_program_gets_its_new_user_id)
{
    node_start();
    struct token token = serve("A");
    static const char *const ids[] = {"BEFORE", "AFTER"};
    for (size_t i = 0; i < 2; i++) {
        reload(text("USERADD USERID(%s) UNIX_USER(%d)", ids[i], geteuid()));
        allocate_as((struct call_from){"A", .security = SAME});
        assert_string_equal(receive_next(token).user, padded(ids[i], 8));
    }
}

TEST(passwords_and_permits_change)
{
    node_start();
    struct token token = serve("A");
    reload(user_with("CLERK", "first", 1000));
    log_in("CLERK", "first");
    assert_string_equal(receive_next(token).user, "CLERK   ");
    reload(text("%s PERMIT CLASS(APPCTP) NAME(A) USERID(BOSS) %s",
                user_with("CLERK", "second", 1000), user_with("BOSS", "third", 1000)));
    assert_int_equal(refusal_of(log_in("CLERK", "second")), SECURITY_NOT_VALID);
    assert_contains(syncpt_error(), "CLASS(APPCTP)");
    assert_int_equal(refusal_of(log_in("CLERK", "first")), SECURITY_NOT_VALID);
    assert_contains(syncpt_error(), "is wrong");
    log_in("BOSS", "third");
    assert_string_equal(receive_next(token).user, "BOSS    ");
}

/* The node checks a Unix user's passwords one by one, so the others wait behind the slow one. */
static bool changes_passwords_in_flight(long rounds)
{
    node_start_with(text("USERADD USERID(SLOW) PASSWORD_HASH($6$rounds=%ld$saltsalt$none)\n%s%s",
                         rounds, user_with("GONE", "right", 1000),
                         user_with("KEPT", "right", 1000)),
                    NULL);
    const char *changed =
        text("%s%s", user_with("SLOW", "new", 1000), user_with("KEPT", "right", 1000));
    struct token token = serve("A");
    log_in("SLOW", "new");
    syncpt_conversation gone = log_in("GONE", "right");
    log_in("KEPT", "right");
    reload(changed);
    const char *log = read_file("node.log");
    const char *too_early = strstr(log, "wrong password for SLOW");
    bool was_in_flight = too_early == NULL || too_early > strstr(log, "reloaded");
    if (was_in_flight) {
        assert_int_equal(refusal_of(gone), SECURITY_NOT_VALID);
        assert_true(depth(token) > 0);
        assert_string_equal(receive_next(token).user, "SLOW    ");
        assert_string_equal(receive_next(token).user, "KEPT    ");
    }
    node_stop();
    return was_in_flight;
}

TEST(passwords_that_are_being_checked_go_by_the_new_file)
{
    for (long rounds = 500000; !changes_passwords_in_flight(rounds); rounds *= 4)
        assert_ok(unlink("node.log"));
}

TEST(limits_change)
{
    node_start_with("NODE QUEUE_LIMIT(3)", NULL);
    struct token token = serve("A");
    for (int i = 0; i < 3; i++)
        allocate_to("A");
    reload("NODE QUEUE_LIMIT(1)");
    assert_int_equal(refusal_of(allocate_to("A")), NOT_AVAILABLE_FOR_NOW);
    assert_int_equal(depth(token), 3);
    reload("NODE QUEUE_LIMIT(4)");
    allocate_to("A");
    assert_int_equal(depth(token), 4);
}

static void outlast_the_limit(const char *unused)
{
    (void)unused;
    syncpt_store *store;
    assert_ok(syncpt_store_open("store", NULL, &store));
    WAIT_UNTIL(syncpt_store_put(store, syncpt_text("key"), syncpt_text("1")) != SYNCPT_OK);
    assert_contains(syncpt_error(), "time limit");
    syncpt_backout(NULL);
    assert_ok(syncpt_store_close(store));
}

TEST(a_program_that_starts_later_has_the_new_time_limit)
{
    node_start_with("NODE TIME_LIMIT(0)", NULL);
    reload("NODE TIME_LIMIT(1)");
    assert_ok(wait_for(spawn(outlast_the_limit, NULL)));
}

TEST(accounting_starts_moves_and_stops)
{
    node_start();
    static const char *const files[] = {"ACCOUNTING FILE(one)", "ACCOUNTING FILE(two)", ""};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        reload(files[i]);
        assert_int_equal(refusal_of(allocate_to(text("TP%zu", i))), NOT_AVAILABLE);
        WAIT_UNTIL(show_count("conversations") == 0);
    }
    assert_string_equal(run("cd node; grep -o 'TP[0-9]' one two").out, "one:TP0\ntwo:TP1\n");
}
