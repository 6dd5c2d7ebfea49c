/* What a lost host left, and who else may finish it. */
#include "cluster.h"
#include "moments.h"

static syncpt_vote vote_yes(syncpt_interest *interest, void *unused)
{
    (void)interest, (void)unused;
    return SYNCPT_VOTE_YES;
}

static syncpt_exit_result note_commit(syncpt_interest *interest, void *unused)
{
    (void)interest, (void)unused;
    raise_flag("committed");
    return SYNCPT_EXIT_DURABLE;
}

static int start_ledger(syncpt_manager **ledger)
{
    static const syncpt_exits exits = {0, vote_yes, note_commit, note_commit};
    assert_ok(syncpt_manager_register("LEDGER.1", ledger));
    return syncpt_manager_start(*ledger, &exits, NULL);
}

static void restart_ledger(const char *unused)
{
    (void)unused;
    syncpt_manager *ledger;
    int status = start_ledger(&ledger);
    write_file("refusal", syncpt_error());
    assert_ok(syncpt_manager_unregister(ledger));
    exit(status);
}

static void write_ledger_and_database(const char *unused)
{
    (void)unused;
    syncpt_manager *ledger;
    assert_ok(start_ledger(&ledger));
    assert_ok(syncpt_interest_express(ledger, &(syncpt_interest *){0}));
    insert_in_postgres("PG", 1);
    syncpt_commit();
}

static void lose_host_a(pid_t node)
{
    pid_t program = stop_after_decision(write_ledger_and_database, "");
    kill_and_wait(node);
    kill_and_wait(program);
    go_to(HOST_B);
}

TEST(a_namesake_restarts_only_if_it_is_said_to_share_its_data)
{
    postgres_start("");
    configure_hosts("UNREPLICATED SHARED_MANAGERS(LEDGER LEDGER.10)");
    lose_host_a(host_start(HOST_A));
    pid_t node = host_start(HOST_B);
    assert_status(wait_for(spawn(restart_ledger, "")), SYNCPT_WRONG_STATE);
    assert_contains(read_file("refusal"), "SHARED_MANAGERS");
    assert_false(has_flag("committed"));
    terminate(node);

    configure_hosts("UNREPLICATED SHARED_MANAGERS(OTHER, LEDGER.*)");
    node = host_start(HOST_B);
    assert_ok(wait_for(spawn(restart_ledger, "")));
    assert_true(has_flag("committed"));
    terminate(node);
}

TEST(force_gives_up_the_lost_host_and_keeps_the_decision_for_a_database)
{
    postgres_start("");
    configure_hosts("UNREPLICATED");
    lose_host_a(host_start(HOST_A));
    assert_ok(run("sed -i /^RESOURCE/d " HOST_B "/syncpt.conf").status);
    pid_t node = host_start(HOST_B);
    const char *unit = row_text(show("units"), 0, "unit");
    assert_contains(run("syncpt resolve %s forget", unit).err, "--force");
    assert_ok(run("syncpt resolve %s forget --force", unit).status);
    const char *waits = run("syncpt show units --json | tr -d ' \\n'").out;
    assert_contains(waits, "\"waiting_for\":[\"DB.PG.");
    assert_null(strstr(waits, "thenodeon"));

    configure_hosts("UNREPLICATED");
    assert_ok(run("syncpt reload").status);
    await_all_finished();
    assert_string_equal(keys_in_postgres(), "1");
    terminate(node);
}

/* The caller dies while the node is down, so only the node after the move can see that. */
SLOW_TEST(a_moved_journal_still_knows_its_own_hosts_callers)
{
    postgres_start("");
    for (int back = 0; back < 2; back++) {
        configure_hosts("UNREPLICATED");
        assert_ok(run(back ? "true" : "sed -i /^JOURNAL/d " HOST_A "/syncpt.conf").status);
        ask_postgres("DELETE FROM t");
        lose_host_a(host_start(HOST_A));
        go_to(HOST_A);
        configure_hosts("UNREPLICATED");
        assert_ok(run("syncpt move-journal %s", back ? "lmdb" : "postgresql").status);
        assert_ok(run(back ? "sed -i /^JOURNAL/d " HOST_A "/syncpt.conf" : "true").status);
        pid_t node = host_start(HOST_A);
        assert_ok(wait_for(spawn(restart_ledger, "")));
        await_all_finished();
        terminate(node);
    }
}
