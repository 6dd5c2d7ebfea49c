/* Units under another node's: their database branches and contexts, and the superior's takeover.
 * The superior has the LU NET.A, on either host, and its partner has NET.B. */
#include "cluster.h"
#include "moments.h"

#define PARTNER "partner"

enum { PORT_A = 6262, PORT_STANDBY, PORT_B };

/* A case's own, so that none meets another's port. */
static const char *address(int port)
{
    return text("127.%d.%d.%d:%d", 1 + getpgrp() / 65536, getpgrp() / 256 % 256, getpgrp() % 256,
                port);
}

static void add_links(const char *directory, char lu, int port, const char *partner)
{
    const char *path = text("%s/syncpt.conf", directory);
    assert_ok(run("mkdir -p %s", directory).status);
    write_file(path,
               text("%sLUADD ACBNAME(%c) NOSCHED BASE\nPARTNER %s\nLISTEN ADDRESS(%s) "
                    "CERTIFICATE('../certs/NET.%c.pem') AUTHORITY('../certs/authority.pem')\n",
                    read_file(path), lu, partner, address(port), lu));
}

static void configure_links(void)
{
    assert_ok(run("syncpt cert certs NET.A NET.B && mkdir " PARTNER).status);
    write_file(PARTNER "/syncpt.conf",
               text("RESOURCE NAME(PG) TYPE(POSTGRESQL) OPEN('%s')\n", postgres_open()));
    const char *to_b = text("LU(NET.B) ADDRESS(%s)", address(PORT_B));
    add_links(HOST_A, 'A', PORT_A, to_b);
    add_links(HOST_B, 'A', PORT_STANDBY, to_b);
    add_links(PARTNER, 'B', PORT_B,
              text("LU(NET.A) ADDRESS(%s,%s)", address(PORT_A), address(PORT_STANDBY)));
}

static int insert_key(syncpt_request *request, void *unused)
{
    (void)unused;
    insert_in_postgres("PG", atoi(request->data));
    return SYNCPT_OK;
}

static void serve_inserts(const char *unused)
{
    (void)unused;
    assert_ok(syncpt_serve(&(syncpt_server){.tp_name = "INSERT", .on_request = insert_key}));
}

static pid_t start_server(const char *directory, void (*serve)(const char *))
{
    go_to(directory);
    pid_t server = spawn(serve, "");
    await_queue_in(directory, "INSERT");
    return server;
}

/* Takes a key and an LU, as in "1@NET.B". */
static void call_and_commit(const char *request)
{
    syncpt_conversation conversation;
    assert_ok(syncpt_allocate(
        &(syncpt_destination){.tp_name = "INSERT", .partner_lu = strchr(request, '@') + 1},
        &conversation));
    assert_ok(syncpt_call(conversation, syncpt_text(request), NULL));
    assert_ok(syncpt_deallocate(conversation));
    exit(syncpt_commit());
}

static pid_t start_doomed_superior(bool decides)
{
    return node_launch(HOST_A, HOST_A ".log", NULL,
                       decides ? "SYNCPT_CRASH_AT=link.before_sending_outcome"
                               : "SYNCPT_CRASH_AT=link.before_taking_vote");
}

/* Leaves the partner in doubt about the key, and the superior dead. */
static void strand_partner(pid_t superior, int key)
{
    go_to(HOST_A);
    pid_t client = spawn(call_and_commit, text("%d@NET.B", key));
    assert_int_equal(wait_for(superior), 128 + SIGKILL);
    kill_and_wait(client);
    go_to(PARTNER);
}

static size_t units_at_partner(void)
{
    return json_array_size(show_in(PARTNER, "units"));
}

TEST(a_branch_in_doubt_outlives_its_program_and_its_node)
{
    postgres_start("");
    configure_links();
    pid_t partner = host_start(PARTNER);
    for (int decides = 0; decides < 2; decides++) {
        pid_t server = start_server(PARTNER, serve_inserts);
        strand_partner(start_doomed_superior(decides), decides);
        kill_and_wait(server);
        await_scans("PG", 2);
        kill_and_wait(partner);
        partner = host_start(PARTNER);
        await_scans("PG", 2);
        assert_int_equal(prepared_in_postgres(), 1);
        assert_string_equal(row_text(show_in(PARTNER, "branches"), 0, "state"), "in doubt");

        pid_t superior = host_start(HOST_A);
        WAIT_UNTIL(prepared_in_postgres() == 0 && units_at_partner() == 0);
        assert_string_equal(keys_in_postgres(), decides ? "1" : "");
        terminate(superior);
    }
    terminate(partner);
}

TEST(a_partner_in_doubt_follows_its_superiors_takeover)
{
    postgres_start("");
    configure_hosts("UNREPLICATED");
    configure_links();
    pid_t partner = host_start(PARTNER);
    start_server(PARTNER, serve_inserts);
    pid_t active = start_doomed_superior(true);
    assert_contains(run("mv certs away; SYNCPT_DIR=" HOST_B " syncpt node; mv away certs").err,
                    "NET.A.pem");
    pid_t standby = host_start_as_standby(HOST_B);
    assert_string_equal(run("ss -Hltn 'src %s'", address(PORT_STANDBY)).out, "");
    assert_string_not_equal(run("ss -Hltn 'src %s'", address(PORT_A)).out, "");
    strand_partner(active, 1);
    WAIT_UNTIL(prepared_in_postgres() == 0 && units_at_partner() == 0);
    assert_string_equal(keys_in_postgres(), "1");

    start_server(HOST_B, serve_inserts);
    go_to(PARTNER);
    assert_ok(wait_for(spawn(call_and_commit, "2@NET.A")));
    assert_string_equal(keys_in_postgres(), "1,2");
    end_actors();
    terminate(standby);
    terminate(partner);
}

static int commit_step(const char *step, int key)
{
    assert_ok(syncpt_context_put(NULL, "STEP", syncpt_text(step)));
    insert_in_postgres("PG", key);
    return syncpt_commit();
}

static void go_on_while_in_doubt(syncpt_conversation conversation, void *unused)
{
    (void)unused;
    static syncpt_message message;
    while (message.prompt != SYNCPT_TAKE_COMMIT)
        assert_ok(syncpt_receive(conversation, &message));
    syncpt_set_wait_for_outcome(false);
    assert_status(commit_step("first", 1), SYNCPT_OUTCOME_UNKNOWN);
    syncpt_abend(conversation);
    syncpt_backout(NULL);
    assert_ok(commit_step("second", 2));
    raise_flag("went-on");
    wait_to_be_killed();
}

static void serve_in_a_context(const char *unused)
{
    (void)unused;
    assert_ok(syncpt_serve(&(syncpt_server){
        .tp_name = "INSERT", .model = SYNCPT_DIRECTED, .on_conversation = go_on_while_in_doubt}));
}

static const char *last_committed_step(void)
{
    const json_t *row = json_array_get(show_in(PARTNER, "contexts"), 0);
    return text("%s",
                json_string_value(json_object_get(json_object_get(row, "committed_data"), "STEP")));
}

SLOW_TEST(a_late_commit_does_not_replace_its_contexts_later_one)
{
    postgres_start("");
    configure_links();
    pid_t partner = host_start(PARTNER);
    start_server(PARTNER, serve_in_a_context);
    strand_partner(start_doomed_superior(true), 1);
    await_flag("went-on");
    pid_t superior = host_start(HOST_A);
    WAIT_UNTIL(strcmp(keys_in_postgres(), "1,2") == 0);
    assert_string_equal(last_committed_step(), "second");
    kill_and_wait(partner);
    assert_string_equal(last_committed_step(), "second");
    terminate(superior);
}
