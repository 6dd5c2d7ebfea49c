/* What a node and its stores make of a backup that has been put back. */
#include "parties.h"

#define JOURNAL_COPY "cp copy/journal.mdb node"

static void restore(const char *command)
{
    node_kill();
    assert_ok(run("%s", command).status);
    patient_node_start(NULL);
}

static const char *journal_cell(const char *column)
{
    return text("%s", row_text(show("journal"), 0, column));
}

TEST(each_restore_takes_an_identity_of_its_own_and_keeps_it)
{
    patient_node_start(NULL);
    const char *original = journal_cell("identity");
    assert_ok(run("syncpt backup copy").status);
    assert_contains(run("SYNCPT_DIR=copy syncpt show journal --json").out, "\"is_backup\": true");
    restore(JOURNAL_COPY);
    const char *first = journal_cell("identity");
    assert_contains(read_file("node.log"), text("a backup of %s", original));
    assert_ok(run("syncpt backup second").status);
    restore("true");
    assert_string_equal(journal_cell("identity"), first);

    const char *points[] = {"journal.before_new_epoch", "journal.after_new_epoch"};
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        node_kill();
        assert_int_equal(run(JOURNAL_COPY " && %s exec syncpt node", killed_at(points[i])).status,
                         128 + SIGKILL);
        patient_node_start(NULL);
        assert_string_equal(journal_cell("restored_from"), original);
        assert_string_not_equal(journal_cell("identity"), original);
        assert_string_not_equal(journal_cell("identity"), first);
    }
    restore("cp second/journal.mdb node");
    assert_string_equal(journal_cell("restored_from"), first);
    assert_int_equal(row_number(show("journal"), 0, "epoch"), 3);
}

/* The node dies when it has told the client and A, and before it tells B. */
static pid_t leave_b_in_doubt(struct cast cast)
{
    pid_t client = client_start("", "A(put key 1; exits OK OK OK; B(put key 1; exits OK OK OK))");
    WAIT_UNTIL(has_ended(cast.node));
    WAIT_UNTIL(strcmp(read_file("A.exits"), "commit ") == 0);
    return client;
}

static void restart_servers(struct cast cast)
{
    terminate(cast.a);
    terminate(cast.b);
    server_start("A", NULL);
    server_start("B", NULL);
}

TEST(a_running_program_is_told_a_decision_that_the_backup_holds)
{
    struct cast cast = cast_start((struct environments){.node = killed_at("node.after_telling:2")});
    pid_t client = leave_b_in_doubt(cast);
    assert_ok(run("syncpt backup copy").status);
    restore(JOURNAL_COPY);
    WAIT_UNTIL(strcmp(read_file("B.exits"), "commit ") == 0);
    restart_servers(cast);
    assert_true(assert_one_outcome("1", client_finish(client).code));
}

TEST(a_unit_that_came_after_the_backup_is_left_to_the_operator)
{
    struct cast cast = cast_start((struct environments){.node = killed_at("node.after_telling:2")});
    assert_ok(run("syncpt backup copy").status);
    pid_t client = leave_b_in_doubt(cast);
    restore(JOURNAL_COPY);
    assert_int_equal(client_finish(client).code, RR_COMMITTED_OUTCOME_PENDING);
    WAIT_UNTIL(only_unit_has("pids", text("%d", cast.b)));
    assert_string_equal(unit_cell("waiting_for"), "the operator");
    assert_string_equal(read_file("B.exits"), "");
    assert_ok(resolve(unit_cell("unit"), "commit").status);
    assert_nothing_left();
    restart_servers(cast);
    assert_true(assert_one_outcome("1", RR_OK));
}

/* Commits a unit that has yet to reach A's file when the backup is taken. */
static struct cast back_up_ahead_of_a(const char *stores)
{
    struct cast cast = cast_start((struct environments){.a = held_at("store.before_write")});
    pid_t client = client_start("", put_both("1"));
    wait_until_stopped(cast.a);
    assert_ok(run("syncpt backup copy %s", stores).status);
    kill_and_wait(client);
    return cast;
}

static void kill_servers(struct cast cast)
{
    kill_and_wait(cast.a);
    kill_and_wait(cast.b);
}

static void accept_loss_and_start(const char *name)
{
    assert_contains(server_refusal(name), "syncpt accept-loss");
    assert_ok(run("syncpt accept-loss %s.store", name).status);
    server_start(name, NULL);
}

TEST(an_unclosed_store_behind_the_backup_replays_once_the_operator_agrees)
{
    kill_servers(back_up_ahead_of_a(""));
    restore(JOURNAL_COPY);
    accept_loss_and_start("A");
    accept_loss_and_start("B");
    assert_true(assert_one_outcome("1", RR_OK));
}

TEST(a_store_ahead_of_the_backup_is_not_taken_back)
{
    struct cast cast = back_up_ahead_of_a("");
    release(cast.a);
    WAIT_UNTIL(client_run(put_both("2")).code == RR_OK);
    assert_nothing_left();
    terminate(cast.a);
    kill_and_wait(cast.b);
    restore(JOURNAL_COPY);
    assert_contains(unit_cell("waiting_for"), "STORE.A");
    server_start("A", NULL);
    accept_loss_and_start("B");
    assert_true(assert_one_outcome("2", RR_OK));
}

TEST(a_stores_copy_opens_only_beside_its_own_backups_journal_and_only_once)
{
    kill_servers(back_up_ahead_of_a("A.store B.store"));
    assert_ok(run("syncpt backup other A.store B.store && cp -r copy/?.store .").status);
    assert_contains(server_refusal("A"), "a copy from a backup");
    restore("cp other/journal.mdb node");
    assert_contains(server_refusal("A"), "a copy from a backup");

    restore(JOURNAL_COPY);
    pid_t a = server_start("A", NULL);
    server_start("B", NULL);
    assert_true(assert_one_outcome("1", RR_OK));
    kill_and_wait(a);
    a = server_start("A", NULL);
    assert_true(assert_one_outcome("2", client_run(put_both("2")).code));
    terminate(a);
    restore("cp -r copy/A.store .");
    assert_contains(server_refusal("A"), "a copy from a backup");
    server_start("A", "ACCEPT_LOST_JOURNAL=1");
    assert_string_equal(value_at("A", "key"), "");
}

TEST(a_copy_is_refused_once_the_original_has_gone_on_under_the_restored_journal)
{
    cast_stop(cast_start((struct environments){0}));
    assert_ok(run("syncpt backup copy A.store && " JOURNAL_COPY).status);
    struct cast cast = cast_start((struct environments){0});
    assert_true(assert_one_outcome("1", client_run(put_both("1")).code));
    terminate(cast.a);
    assert_ok(run("cp -r copy/A.store .").status);
    assert_contains(server_refusal("A"), "a copy from a backup");
}

TEST(the_copy_of_a_closed_store_is_marked_too)
{
    struct cast cast = cast_start((struct environments){0});
    assert_true(assert_one_outcome("1", client_run(put_both("1")).code));
    cast_stop(cast);
    assert_ok(run("syncpt backup --no-journal copy A.store && cp -r copy/A.store .").status);
    assert_string_equal(run("ls copy").out, "A.store\n");
    patient_node_start(NULL);
    accept_loss_and_start("A");
    assert_string_equal(value_at("A", "key"), "1");
}

static void commit_in_one_context(const char *unused)
{
    (void)unused;
    syncpt_manager *owner;
    syncpt_id context;
    assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    for (int i = 0;; i++) {
        await_flag(text("go%d", i));
        assert_ok(syncpt_context_put(&context, "step", syncpt_text(text("%d", i))));
        WAIT_UNTIL(syncpt_commit() == SYNCPT_OK);
        raise_flag(text("done%d", i));
    }
}

/* A new identity is as likely to sort before the old one as after it, so this goes on until one
 * has. */
TEST(a_context_that_lives_through_a_restore_has_its_later_commits_recorded)
{
    patient_node_start(NULL);
    spawn(commit_in_one_context, NULL);
    const char *before = "";
    for (int i = 0;; i++) {
        raise_flag(text("go%d", i));
        await_flag(text("done%d", i));
        const json_t *data = json_object_get(json_array_get(show("contexts"), 0), "committed_data");
        assert_string_equal(json_string_value(json_object_get(data, "step")), text("%d", i));
        if (strcmp(journal_cell("identity"), before) < 0)
            break;
        before = journal_cell("identity");
        assert_ok(run("rm -rf copy && syncpt backup copy").status);
        restore(JOURNAL_COPY);
        WAIT_UNTIL(strcmp(row_text(show("contexts"), 0, "state"), "active") == 0);
    }
}
