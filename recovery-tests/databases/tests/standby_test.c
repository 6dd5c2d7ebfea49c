/* A journal in PostgreSQL, fault by fault: the standby, the fence, and what counts as durable. */
#include <sys/wait.h>

#include "cluster.h"
#include "moments.h"

#define JOURNAL_SESSION "FROM pg_stat_activity WHERE application_name = 'syncpt journal'"
#define COUNT_OF_UNITS "SELECT count(*) FROM syncpt.records WHERE get_byte(key, 0) = 1"

static pid_t start_on_one_server(void)
{
    postgres_start("");
    configure_hosts("UNREPLICATED");
    return host_start(HOST_A);
}

static pid_t start_on_cluster(const char *keywords)
{
    cluster_start();
    configure_hosts(keywords);
    return host_start(HOST_A);
}

/* These two end with the outcome. */
static void write_everywhere(const char *key)
{
    syncpt_store *store;
    assert_ok(syncpt_store_open(text("store%s", key), NULL, &store));
    assert_ok(syncpt_store_put(store, syncpt_text("key"), syncpt_text(key)));
    insert_in_postgres("PG", atoi(key));
    int outcome = syncpt_commit();
    assert_ok(syncpt_store_close(store));
    exit(outcome);
}

static void commit_a_record(const char *unused)
{
    (void)unused;
    join_to_act_before_decision(NULL);
    exit(syncpt_commit());
}

static const char *waits_of_first_unit(void)
{
    char *waits = json_dumps(json_object_get(json_array_get(show("units"), 0), "waiting_for"), 0);
    const char *copy = text("%s", waits != NULL ? waits : "");
    free(waits);
    return copy;
}

/* ---- Taking over ---- */

TEST(a_standby_does_nothing_until_it_has_taken_over)
{
    pid_t active = start_on_one_server();
    const char *identity = row_text(show("journal"), 0, "identity");
    terminate(host_start_as_standby(HOST_B));
    assert_ok(run("echo '%s' >>" HOST_B "/syncpt.conf", metrics_statement(METRICS_PORT)).status);
    pid_t standby = host_launch(HOST_B, under_service_manager(text("@syncpt-test-%d", getpid())));
    assert_string_equal(next_notice(), "READY=1\nSTATUS=Standing by");
    assert_string_equal(http_get(METRICS_PORT, "/health"), "standby\n503");
    assert_int_equal(metric("node_state{state=\"standby\"}"), 1);
    go_to(HOST_B);
    assert_int_not_equal(access(HOST_B "/node.sock", F_OK), 0);
    assert_string_equal(run("pgrep -P %d", standby).out, "");
    assert_contains(run("syncpt show units").err, "the journal has an active node, on ");
    assert_contains(run("syncpt run --config " HOST_A "/syncpt.conf -- true").err, "active node");

    assert_ok(run("echo 'LUADD ACBNAME(LATE) NOSCHED BASE' >>" HOST_B "/syncpt.conf").status);
    terminate(active);
    WAIT_UNTIL(times_active(HOST_B) == 1);
    assert_contains(run("syncpt show lus").out, "LATE");
    assert_string_equal(http_get(METRICS_PORT, "/health"), "ok\n200");
    WAIT_UNTIL(metric("resource_up{resource=\"PG\"}") == 1);
    assert_metrics_are_sound();
    assert_string_equal(row_text(show("journal"), 0, "identity"), identity);
    assert_int_equal(row_number(show("journal"), 0, "epoch"), 2);
    assert_ok(wait_for(spawn(write_everywhere, "1")));
    terminate(standby);
    assert_string_equal(row_text(show("journal"), 0, "type"), "POSTGRESQL");
    assert_int_equal(show_count("units"), 0);
}

static void decide_in_a_context(const char *key)
{
    syncpt_manager *owner;
    syncpt_id context;
    assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    assert_ok(syncpt_context_put(NULL, "ORDER", syncpt_text("seventeen")));
    write_everywhere(key);
}

SLOW_TEST(decisions_contexts_and_branches_fail_over_and_a_store_waits_for_its_host)
{
    pid_t node = start_on_one_server();
    pid_t decided = stop_after_decision(decide_in_a_context, "1");
    pid_t undecided = stop_before_decision(write_everywhere, "2");
    kill_and_wait(node);
    kill_and_wait(decided);
    WAIT_UNTIL(*ask_postgres("SELECT pid " JOURNAL_SESSION) == '\0');
    go_to(HOST_B);
    assert_string_equal(row_text(show("units"), 0, "state"), "committed");
    assert_contains(run("syncpt show contexts").out, "seventeen");

    node = host_start(HOST_B);
    WAIT_UNTIL(prepared_in_postgres() == 0 && strstr(waits_of_first_unit(), "DB.PG.") == NULL);
    assert_string_equal(keys_in_postgres(), "1");
    assert_string_equal(row_text(show("contexts"), 0, "outcome"), "committed");
    /* This node cannot see that the caller has died. */
    assert_contains(waits_of_first_unit(), "STORE");
    assert_contains(waits_of_first_unit(), text("process %d\", \"the node on ", decided));
    terminate(node);

    go_to(HOST_A);
    node = host_start(HOST_A);
    kill(undecided, SIGCONT);
    int outcome = wait_for(undecided);
    assert_true(outcome == SYNCPT_BACKED_OUT || outcome == SYNCPT_BACKED_OUT_PENDING);
    syncpt_store *store;
    static syncpt_buffer value;
    assert_ok(syncpt_store_open("store1", NULL, &store));
    assert_ok(syncpt_store_get(store, syncpt_text("key"), &value));
    assert_ok(syncpt_commit());
    await_all_finished();
    terminate(node);
}

static void write_two_branches(const char *key)
{
    insert_in_postgres("PG", atoi(key));
    insert_in_postgres("PG2", -atoi(key));
    exit(syncpt_commit());
}

static pid_t decide_and_die(const char *key)
{
    size_t before = times_active(HOST_A);
    pid_t node = host_launch(HOST_A, "SYNCPT_CRASH_AT=journal.after_forced_write");
    WAIT_UNTIL(times_active(HOST_A) > before);
    pid_t caller = spawn(write_two_branches, key);
    assert_int_equal(wait_for(node), 128 + SIGKILL);
    return caller;
}

/* The successor has another boot id, as it would on another machine. */
TEST(a_caller_on_the_lost_host_hears_the_truth_when_its_node_returns)
{
    write_file("boot", "01234567-89ab-4def-8123-456789abcdef\n");
    const char *on_another_boot = "unshare -m sh -c 'mount --bind boot "
                                  "/proc/sys/kernel/random/boot_id && exec \"$@\"' sh";
    if (run("%s true", on_another_boot).status != 0)
        on_another_boot = "";
    postgres_start("");
    configure_hosts("UNREPLICATED");
    pid_t caller = decide_and_die("1");
    go_to(HOST_B);
    pid_t node = start("exec %s syncpt node 2>>" HOST_B ".log", on_another_boot);
    WAIT_UNTIL(times_active(HOST_B) == 1 && prepared_in_postgres() == 0);
    terminate(node);
    assert_string_equal(keys_in_postgres(), "-1,1");
    assert_contains(waits_of_first_unit(), text("process %d", caller));
    go_to(HOST_A);
    node = host_start(HOST_A);
    assert_ok(wait_for(caller));
    await_all_finished();
    terminate(node);
}

/* ---- The fence ---- */

/* Only the epoch stands in the way: the node keeps its session, and its lease has not run out. */
TEST(a_write_under_an_old_owner_epoch_changes_nothing)
{
    postgres_start("");
    configure_hosts("UNREPLICATED TAKEOVER(3600)");
    pid_t node = host_launch(HOST_A, "SYNCPT_CRASH_AT=journal.before_forced_write:1:stop");
    WAIT_UNTIL(times_active(HOST_A) == 1);
    pid_t caller = spawn(write_two_branches, "1");
    wait_until_stopped(node);
    ask_postgres("UPDATE syncpt.journals SET owner_epoch = owner_epoch + 1, owner = 'elsewhere',"
                 "writes_at_takeover = writes");
    kill(node, SIGCONT);
    assert_int_equal(wait_for(node), 1);
    assert_contains(read_file("node.log"), "the journal has another owner");
    assert_contains(read_file("node.log"), "fenced, and stops: the node on elsewhere took over");
    assert_string_equal(ask_postgres(COUNT_OF_UNITS), "0");
    assert_int_equal(prepared_in_postgres(), 2);
    node = host_start(HOST_A);
    assert_false(syncpt_is_committed(wait_for(caller)));
    await_all_finished();
    assert_string_equal(keys_in_postgres(), "");
    terminate(node);
}

SLOW_TEST(a_node_that_wakes_leaves_its_successors_branches_alone)
{
    postgres_start("");
    configure_hosts("UNREPLICATED TAKEOVER(1)");
    pid_t stale = host_start(HOST_A);
    kill(stale, SIGSTOP);
    configure_hosts("UNREPLICATED");
    pid_t node = host_start(HOST_B);
    go_to(HOST_B);
    pid_t decided = stop_after_decision(write_two_branches, "1");
    pid_t undecided = stop_before_decision(write_two_branches, "2");
    kill(stale, SIGCONT);
    assert_int_equal(wait_for(stale), 1);
    assert_int_equal(prepared_in_postgres(), 4);
    kill(decided, SIGCONT);
    kill(undecided, SIGCONT);
    assert_ok(wait_for(decided) | wait_for(undecided));
    assert_string_equal(keys_in_postgres(), "-2,-1,1,2");
    terminate(node);
}

/* ---- Durability ---- */

/* Leaves a decision committed on the primary, and waiting for a standby that is down. The node's
 * own empty writes would wait first, so it is held just before the decision's. */
static pid_t decide_without_standby(pid_t *node)
{
    cluster_start();
    configure_hosts("TAKEOVER(3600)");
    *node = host_launch(HOST_A, "SYNCPT_CRASH_AT=journal.before_forced_write:1:stop");
    WAIT_UNTIL(times_active(HOST_A) == 1);
    pid_t caller = spawn(commit_a_record, "");
    wait_until_stopped(*node);
    server_kill(1);
    kill(*node, SIGCONT);
    WAIT_UNTIL(is_anybody_awaiting_standby());
    return caller;
}

/* The decision shows on the primary, and nobody hears of it until the standby has it too. */
static void assert_told_only_once_replicated(pid_t node, pid_t caller)
{
    WAIT_UNTIL(*ask_postgres(COUNT_OF_UNITS) == '1' &&
               times_logged(HOST_A, "lost its journal") == 1);
    WAIT_UNTIL(is_anybody_awaiting_standby());
    assert_int_equal(times_active(HOST_A), 1);
    assert_int_equal(waitpid(caller, NULL, WNOHANG), 0);
    replica_start(1);
    assert_ok(wait_for(caller));
    assert_int_equal(times_active(HOST_A), 2);
    /* No resolver of the node's first life is left as a zombie. */
    WAIT_UNTIL(*run("pgrep -P %d -r Z", node).out == '\0');
    terminate(node);
}

TEST(a_commit_whose_wait_was_cancelled_is_not_yet_an_outcome)
{
    pid_t node;
    pid_t caller = decide_without_standby(&node);
    ask_postgres("SELECT pg_cancel_backend(pid) " JOURNAL_SESSION);
    assert_told_only_once_replicated(node, caller);
    assert_contains(read_file("node.log"), "canceling wait for synchronous replication");
}

SLOW_TEST(a_commit_that_a_restart_made_visible_is_not_yet_an_outcome)
{
    pid_t node;
    pid_t caller = decide_without_standby(&node);
    server_kill(0);
    postgres_start(KEEPING_ITS_LOG);
    assert_told_only_once_replicated(node, caller);
}

SLOW_TEST(a_commit_that_replication_was_switched_off_under_is_not_yet_an_outcome)
{
    pid_t node;
    pid_t caller = decide_without_standby(&node);
    set_parameter("synchronous_standby_names", "");
    WAIT_UNTIL(times_logged(HOST_A, "for now: PostgreSQL's synchronous_standby_names is empty") >
               0);
    set_parameter("synchronous_standby_names", "*");
    assert_told_only_once_replicated(node, caller);
}

/* The old primary comes back, and is the first host that OPEN names. */
SLOW_TEST(a_commit_that_never_reached_the_promoted_standby_is_backed_out)
{
    pid_t node;
    pid_t caller = decide_without_standby(&node);
    configure_hosts("TAKEOVER(2)");
    server_kill(0);
    replica_start(1);
    promote(1);
    postgres_start("");
    assert_string_equal(ask_postgres(COUNT_OF_UNITS), "1");
    kill_and_wait(node);
    replica_start(2);
    node = host_start(HOST_A);
    assert_status(wait_for(caller), SYNCPT_BACKED_OUT);
    kill_and_wait(node);
}

SLOW_TEST(the_servers_own_settings_cannot_make_a_commit_asynchronous)
{
    postgres_start("-c synchronous_commit=off");
    set_parameter("fsync", "off");
    configure_hosts("");
    pid_t node = host_launch(HOST_A, "");
    WAIT_UNTIL(times_logged(HOST_A, "fsync off") > 0);
    set_parameter("fsync", "on");
    WAIT_UNTIL(times_logged(HOST_A, "add UNREPLICATED") > 0);
    set_parameter("synchronous_standby_names", "*");
    WAIT_UNTIL(is_anybody_awaiting_standby());
    assert_int_equal(times_active(HOST_A), 0);
    kill_and_wait(node);

    postgres_kill();
    postgres_start("-c max_wal_senders=0");
    assert_contains(run("syncpt run --dir " HOST_B " -- true").err, "max_wal_senders");
}

SLOW_TEST(an_absent_synchronous_standby_stalls_the_node_and_moves_it_nowhere)
{
    pid_t node = start_on_cluster("TAKEOVER(2)");
    pid_t standby = host_start_as_standby(HOST_B);
    server_kill(1);
    WAIT_UNTIL(times_logged(HOST_A, "waiting for its synchronous standby") > 0 &&
               times_logged(HOST_B, "waiting for its synchronous standby") > 0);
    replica_start(1);
    WAIT_UNTIL(times_active(HOST_A) == 2);
    terminate(standby);
    terminate(node);
}

/* A branch's own commit is under the same rule, or a fail-over would bring it back with no record.
 */
SLOW_TEST(a_branch_is_finished_only_once_the_standby_has_its_commit)
{
    cluster_start();
    node_start_for_databases("");
    pid_t caller = stop_after_decision(write_two_branches, "1");
    server_kill(1);
    kill(caller, SIGCONT);
    const char *waiters = "FROM pg_stat_activity WHERE wait_event = 'SyncRep' AND query LIKE";
    WAIT_UNTIL(*ask_postgres(text("SELECT count(*) %s 'COMMIT PREP%%'", waiters)) == '2');
    ask_postgres(text("SELECT pg_cancel_backend(pid) %s 'COMMIT PREP%%'", waiters));
    WAIT_UNTIL(*ask_postgres(text("SELECT count(*) %s '%%emit_message%%'", waiters)) >= '2');
    assert_string_equal(keys_in_postgres(), "-1,1");
    assert_contains(waits_of_first_unit(), "DB.PG");
    replica_start(1);
    assert_true(syncpt_is_committed(wait_for(caller)));
    await_all_finished();
}

/* ---- A journal that is not as it was left ---- */

static const char *refusal(void)
{
    struct outcome start = run("syncpt run --dir " HOST_A " -- true");
    assert_int_equal(start.status, 1);
    return start.err;
}

SLOW_TEST(a_journal_that_is_older_or_damaged_or_another_is_refused)
{
    terminate(start_on_one_server());
    ask_postgres("UPDATE syncpt.journals SET writes = writes - 1");
    assert_contains(refusal(), "restored from a backup");
    ask_postgres("UPDATE syncpt.journals SET owner_epoch = owner_epoch + 1,"
                 "writes_at_takeover = writes, writes = writes + 5");
    assert_contains(refusal(), "writes were lost");
    ask_postgres("UPDATE syncpt.journals SET writes_at_takeover = writes;"
                 "UPDATE syncpt.records SET value = 'x' || substr(value, 2)");
    assert_contains(refusal(), "the journal in PostgreSQL is damaged: a record does not match");
    ask_postgres("TRUNCATE syncpt.records");
    assert_contains(refusal(), "its records have been deleted");
    configure_hosts("UNREPLICATED NAME(SECOND)");
    assert_contains(refusal(), "does not hold the journal that this node has used");
    write_file(HOST_A "/syncpt.conf", "");
    assert_contains(refusal(), "is in PostgreSQL, and the configuration does not say so");
    assert_contains(run("syncpt show units").err, "the configuration does not say so");

    configure_hosts("UNREPLICATED NAME(SECOND)");
    write_file(HOST_A "/journal.postgres", "nonsense");
    assert_contains(refusal(), "journal.postgres is malformed");
    assert_ok(unlink(HOST_A "/journal.postgres"));
    assert_ok(rename(HOST_A "/syncpt.conf", "elsewhere.conf"));
    assert_ok(run("syncpt run --config elsewhere.conf --dir " HOST_A " -- true").status);
    assert_contains(run("syncpt show journal --config elsewhere.conf").out, "POSTGRESQL");
}

SLOW_TEST(a_full_disk_backs_new_units_out)
{
    pid_t node = start_on_one_server();
    ask_postgres("CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS "
                 "'BEGIN RAISE disk_full; END';"
                 "CREATE CONSTRAINT TRIGGER no_room AFTER INSERT ON syncpt.records "
                 "INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION no_room()");
    assert_status(wait_for(spawn(commit_a_record, "")), SYNCPT_BACKED_OUT);
    ask_postgres("DROP TRIGGER no_room ON syncpt.records");
    assert_ok(wait_for(spawn(commit_a_record, "")));
    assert_int_equal(times_active(HOST_A), 1);
    terminate(node);
}

static void commit_the_most_that_a_store_can(const char *unused)
{
    (void)unused;
    static char value[SYNCPT_STORE_CHANGES_MAX - 100];
    for (size_t i = 0; i < sizeof value; i++)
        value[i] = (char)(i * i >> 7);
    syncpt_store *store;
    static syncpt_buffer found;
    assert_ok(syncpt_store_open("store", NULL, &store));
    if (syncpt_store_get(store, syncpt_text("key"), &found) == SYNCPT_OK)
        exit(found.size != sizeof value || memcmp(found.data, value, sizeof value) != 0);
    assert_ok(syncpt_store_put(store, syncpt_text("key"), syncpt_view(value, sizeof value)));
    syncpt_commit();
    exit(2);
}

SLOW_TEST(a_large_record_comes_back_whole)
{
    pid_t node = start_on_one_server();
    pid_t program = stop_after_decision(commit_the_most_that_a_store_can, "");
    kill_and_wait(node);
    kill_and_wait(program);
    node = host_start(HOST_A);
    assert_ok(wait_for(spawn(commit_the_most_that_a_store_can, "")));
    terminate(node);
}

SLOW_TEST(a_private_node_comes_back_too_and_ends_with_its_command)
{
    postgres_start("");
    configure_hosts("UNREPLICATED");
    pid_t command = start("exec syncpt run --dir " HOST_A
                          " -- sh -c 'touch up.flag; exec sleep 1000' 2>>node.log");
    await_flag("up");
    ask_postgres("SELECT pg_terminate_backend(pid) " JOURNAL_SESSION);
    WAIT_UNTIL(times_active(HOST_A) == 1);
    assert_ok(wait_for(spawn(commit_a_record, "")));
    kill_and_wait(command);
    WAIT_UNTIL(times_logged(HOST_A, "stopped with") == 1);
}
