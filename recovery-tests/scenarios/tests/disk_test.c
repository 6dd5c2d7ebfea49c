/* The journal's disk fails or fills. */
#include <sys/resource.h>

#include "parties.h"

static struct faults *start_on_faulty_disk(struct cast *cast)
{
    *cast = cast_start((struct environments){.node = under_faults("node")});
    return faults_named("node");
}

/* The fault is armed, and strikes the decision. */
static void assert_all_follow_the_journal(struct cast cast, const struct faults *faults,
                                          bool has_landed)
{
    long syncs = faults->data_sync.passes;
    pid_t client = client_start("", "A(put key 1; exits OK OK OK); B(put key 1; exits OK OK OK)");
    WAIT_UNTIL(has_ended(cast.node));
    assert_contains(read_file("node.log"), "error: the node stops");
    assert_contains(read_file("node.log"), "Input/output error");
    assert_int_equal(faults->data_sync.passes, syncs + 1);

    assert_int_equal(show_count("units"), has_landed);
    assert_false(has_ended(client));
    assert_string_equal(text("%s%s", read_file("A.exits"), read_file("B.exits")), "");

    node_replace(NULL);
    int code = client_finish(client).code;
    assert_int_not_equal(code, ATR_WAS_NOT_AVAILABLE);
    assert_int_equal(assert_one_outcome("1", code), has_landed);
    assert_string_equal(read_file("A.exits"), has_landed ? "commit " : "backout ");
    assert_string_equal(read_file("B.exits"), read_file("A.exits"));
    cast_stop(cast);
}

TEST(nobody_acts_on_a_decision_whose_data_sync_failed)
{
    struct cast cast;
    struct faults *faults = start_on_faulty_disk(&cast);
    fail_once(&faults->data_sync, 1);
    assert_all_follow_the_journal(cast, faults, false);
}

TEST(nobody_acts_on_a_decision_whose_meta_page_was_not_written)
{
    struct cast cast;
    struct faults *faults = start_on_faulty_disk(&cast);
    fail_once(&faults->meta_write, 1);
    assert_all_follow_the_journal(cast, faults, false);
}

TEST(a_decision_whose_failed_write_landed_all_the_same_commits)
{
    struct cast cast;
    struct faults *faults = start_on_faulty_disk(&cast);
    faults->meta_lands = true;
    fail_from(&faults->meta_write, 1);
    assert_all_follow_the_journal(cast, faults, true);
}

TEST(a_failed_sync_of_a_deletion_stops_the_node_too)
{
    struct cast cast;
    struct faults *faults = start_on_faulty_disk(&cast);
    fail_once(&faults->data_sync, 2);
    pid_t client = client_start("", put_both("1"));
    WAIT_UNTIL(has_ended(cast.node));
    assert_contains(read_file("node.log"), "Input/output error");
    node_replace(NULL);
    assert_true(assert_one_outcome("1", client_finish(client).code));
}

TEST(a_node_that_cannot_sync_its_new_epoch_does_not_start)
{
    patient_node_start(NULL);
    node_stop();
    fail_once(&faults_named("node")->data_sync, 1);
    struct outcome refusal = run("%s exec syncpt node", under_faults("node"));
    assert_int_equal(refusal.status, 1);
    assert_contains(refusal.err, "Input/output error");
    patient_node_start(NULL);
}

TEST(a_store_whose_sync_failed_is_made_whole_from_the_journal)
{
    struct cast cast = cast_start((struct environments){.b = under_faults("b")});
    struct fault *data_sync = &faults_named("b")->data_sync;
    fail_once(data_sync, 1);
    assert_int_equal(client_run(put_both("1")).code, RR_OK);
    WAIT_UNTIL(try_value_at("B", "key") == NULL);
    assert_contains(client_run(put_both("2")).message, "Input/output error");
    terminate(cast.b);
    assert_int_equal(data_sync->passes, 1);
    assert_contains(unit_cell("waiting_for"), "STORE.B.STORE");
    server_start("B", NULL);
    assert_true(assert_one_outcome("1", RR_OK));
}

/* ---- A full disk ---- */

enum { VALUE_SIZE = 50000 };

static struct result commit_big_unit(int number)
{
    return client_run(text("A(put k%d %d); B(fill k%d %d)", number, number, number, VALUE_SIZE));
}

/* B's file is stalled, so its units stay in the journal until that is full. */
static void fill_and_drain(void (*fill_disk)(pid_t node), const char *cause)
{
    struct cast cast =
        cast_start((struct environments){under_faults("node"), NULL, under_faults("b")});
    long size = file_size(JOURNAL);
    fill_disk(cast.node);
    fail_from(&faults_named("b")->slow_sync, 1);
    int accepted = 0;
    struct result result;
    while ((result = commit_big_unit(accepted)).code == RR_OK)
        assert_true(++accepted < size / VALUE_SIZE);
    assert_true(accepted > 4);
    assert_int_equal(result.code, RR_BACKED_OUT);
    assert_contains(result.message, "disk is full");
    write_file("node/syncpt.conf", text("NODE TIME_LIMIT(0) %s", metrics_statement(METRICS_PORT)));
    assert_ok(run("syncpt reload").status);
    assert_int_equal(metric("journal_full"), 1);
    assert_contains(read_file("node.log"), "new units are backed out until there is room");
    assert_contains(read_file("node.log"), cause);
    assert_int_equal(file_size(JOURNAL), size);
    assert_int_equal(show_count("units"), accepted);

    kill_and_wait(cast.b);
    node_kill();
    fill_disk(patient_node_start(under_faults("node")));
    server_start("B", NULL);
    assert_nothing_left();
    for (int i = 0; i <= accepted; i++) {
        const char *key = text("k%d", i);
        assert_string_equal(value_at("A", key), i < accepted ? text("%d", i) : "");
        assert_int_equal(strlen(value_at("B", key)), i < accepted ? VALUE_SIZE : 0);
    }
    assert_int_equal(commit_big_unit(0).code, RR_OK);
    assert_int_equal(file_size(JOURNAL), size);
}

static void use_up_the_blocks(pid_t node)
{
    (void)node;
    fail_from(&faults_named("node")->growth, 1);
}

static void limit_the_file_size(pid_t node)
{
    rlim_t size = file_size(JOURNAL);
    assert_int_equal(prlimit(node, RLIMIT_FSIZE, &(struct rlimit){size, size}, NULL), 0);
}

TEST(a_full_disk_backs_new_units_out_and_lets_old_ones_finish)
{
    fill_and_drain(use_up_the_blocks, "No space left on device");
}

TEST(a_limit_on_file_size_is_a_full_disk_like_any_other)
{
    fill_and_drain(limit_the_file_size, "File too large");
}

TEST(the_journal_grows_as_soon_as_the_disk_has_room_again)
{
    struct cast cast;
    struct fault *growth = &start_on_faulty_disk(&cast)->growth;
    const char *script = "A(put key 1); B(put key 1; fill big 4000000)";
    fail_from(growth, 1);
    assert_false(assert_one_outcome("1", client_run(script).code));
    disarm(growth);
    assert_true(assert_one_outcome("1", client_run(script).code));
    assert_contains(read_file("node.log"), "room for new units again");
    node_replace(NULL);
    assert_int_equal(strlen(value_at("B", "big")), 4000000);
}
