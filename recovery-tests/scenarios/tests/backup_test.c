/* Taking a backup: of what, by whom, and what the command leaves when it fails. */
#include "parties.h"

static void assert_fails(const char *command, int status, const char *cause)
{
    struct outcome outcome = run("%s", command);
    assert_contains(outcome.err, cause);
    assert_int_equal(outcome.status, status);
    assert_string_equal(run("ls -d copy* 2>/dev/null").out, "");
}

static void commit_until_told(const char *name)
{
    for (int i = 1; !has_flag("enough"); i++) {
        const char *put = text("put %s %d; put %s-%d x", name, i, name, i);
        assert_ok(script_run(text("A(%s); B(%s)", put, put), NULL, NULL));
        assert_ok(syncpt_commit());
        if (i == 1)
            raise_flag(name);
    }
}

static int add_record(syncpt_bytes key, syncpt_bytes value, void *file)
{
    return fprintf(file, "%s=%s\n", (const char *)key.data, (const char *)value.data) < 0;
}

static const char *contents_of(const char *directory)
{
    syncpt_store *store;
    FILE *file = fopen("contents", "w");
    assert_ok(syncpt_store_open(directory, NULL, &store));
    assert_ok(syncpt_store_scan(store, syncpt_text(""), syncpt_text(""), add_record, file));
    assert_ok(syncpt_commit());
    assert_ok(syncpt_store_close(store));
    assert_ok(fclose(file));
    return read_file("contents");
}

/* Each client's units are all there up to its last, which is no earlier than `least`. */
static void audit(const char *least)
{
    const char *a = contents_of("A.store");
    assert_string_equal(a, contents_of("B.store"));
    for (const char *name = "pqr"; *name != '\0'; name++) {
        int last = atoi(run("sed -n 's/^%c=//p' contents", *name).out);
        assert_true(last >= (*name == 'p' ? atoi(least) : 1));
        assert_int_equal(atoi(run("grep -c '^%c-' contents", *name).out), last);
    }
}

TEST(a_set_taken_under_load_has_each_unit_everywhere_or_nowhere)
{
    enum { MOST = 40 };
    int count = testing_all() ? MOST : 4;
    struct cast cast = cast_start((struct environments){0});
    const char *names[] = {"p", "q", "r"};
    pid_t clients[COUNT_OF(names)];
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        clients[i] = spawn(commit_until_told, names[i]);
        await_flag(names[i]);
    }
    const char *committed[MOST];
    for (int i = 0; i < count; i++) {
        committed[i] = value_at("A", "p");
        assert_string_equal(run("syncpt backup copy%d A.store B.store/", i).err, "");
    }
    raise_flag("enough");
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_ok(wait_for(clients[i]));
    cast_stop(cast);
    for (int i = 0; i < count; i++) {
        assert_ok(run("cp copy%d/journal.mdb node && cp -r copy%d/?.store .", i, i).status);
        patient_node_start(NULL);
        assert_ok(wait_for(spawn(audit, committed[i])));
        WAIT_UNTIL(show_count("units") == 0);
        node_stop();
    }
}

TEST(a_store_that_moves_on_before_the_journal_is_read_is_looked_at_again)
{
    struct cast cast = cast_start((struct environments){0});
    pid_t backup =
        start("%s exec syncpt backup copy A.store B.store", held_at("backup.before_journal"));
    wait_until_stopped(backup);
    assert_int_equal(client_run(text("%s; A(fill big 4000000)", put_both("1"))).code, RR_OK);
    assert_nothing_left();
    release(backup);
    assert_ok(wait_for(backup));
    cast_stop(cast);
    assert_ok(run("cp copy/journal.mdb node && cp -r copy/?.store .").status);
    cast_start((struct environments){0});
    assert_true(assert_one_outcome("1", RR_OK));
}

TEST(a_stalled_or_killed_backup_holds_nobody_up_and_is_absent)
{
    cast_start((struct environments){0});
    const char *points[] = {"backup.before_writing", "backup.before_publishing"};
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        pid_t backup = start("%s exec syncpt backup copy A.store", held_at(points[i]));
        wait_until_stopped(backup);
        assert_int_equal(client_run(put_both(text("%zu", i))).code, RR_OK);
        assert_nothing_left();
        kill_and_wait(backup);
        assert_int_equal(access("copy", F_OK), -1);
    }
}

static bool has_snapshot(pid_t node)
{
    return strstr(run("ls -l /proc/%d/fd", node).out, "memfd:snapshot") != NULL;
}

TEST(a_backup_whose_command_dies_while_the_node_is_writing_is_dropped)
{
    struct cast cast = cast_start((struct environments){.node = under_faults("node")});
    struct fault *slow_sync = &faults_named("node")->slow_sync;
    fail_from(slow_sync, 1);
    pid_t client = client_start("", put_both("1"));
    WAIT_UNTIL(slow_sync->strikes > 0);
    pid_t backup = start("exec syncpt backup copy");
    WAIT_UNTIL(has_snapshot(cast.node));
    kill_and_wait(backup);
    WAIT_UNTIL(live_count("units") == 1);
    disarm(slow_sync);
    assert_true(assert_one_outcome("1", client_finish(client).code));
    WAIT_UNTIL(!has_snapshot(cast.node));
}

TEST(a_backup_is_private_and_replaces_nothing)
{
    cast_start((struct environments){0});
    assert_ok(run("umask 0; syncpt backup first/ A.store").status);
    assert_string_equal(run("find first -printf '%%p %%m\\n' | LC_ALL=C sort").out,
                        "first 700\nfirst/A.store 700\nfirst/A.store/store.mdb 600\n"
                        "first/journal.mdb 600\n");
    assert_ok(run("mkdir empty; touch file; ln -s nowhere link").status);
    const char *taken[] = {"first", "empty", "file", "link"};
    for (size_t i = 0; i < COUNT_OF(taken); i++)
        assert_fails(text("syncpt backup %s", taken[i]), 1, "exists already");

    pid_t backup = start("%s exec syncpt backup late", held_at("backup.before_publishing"));
    wait_until_stopped(backup);
    assert_ok(run("mkdir late && echo mine >late/journal.mdb").status);
    release(backup);
    assert_int_equal(wait_for(backup), 1);
    assert_string_equal(run("cat late*/*").out, "mine\n");
}

TEST(a_backup_that_fails_says_why_and_leaves_nothing)
{
    assert_fails("syncpt backup copy", 1, "no node has run there");
    cast_start((struct environments){0});
    assert_fails("syncpt backup", 2, "name a new directory");
    assert_fails("syncpt backup copy --no-journal", 2, "name a store");
    assert_fails("syncpt backup missing/copy", 1, "No such file");
    assert_fails("syncpt backup copy missing", 1, "cannot find the store missing");
    assert_fails("syncpt backup copy node", 1, "node/store.mdb: No such file");
    assert_fails("syncpt accept-loss copy", 1, "copy/store.mdb: No such file");
    assert_fails("syncpt accept-loss A.store", 1, "has it open");
    assert_fails("syncpt backup copy A.store ./A.store", 1, "the same name");
    assert_fails("ulimit -f 100; syncpt backup copy", 1, "File too large");
    assert_fails("ulimit -f 100; syncpt backup copy A.store", 1, "File too large");
    fail_from(&faults_named("backup")->data_sync, 1);
    assert_fails(text("%s syncpt backup copy A.store", under_faults("backup")), 1,
                 "Input/output error");
    assert_fails("syncpt run -- syncpt backup copy A.store", 1, "in another journal");
    assert_true(assert_one_outcome("1", client_run(put_both("1")).code));
}

static struct outcome back_up_as(int user)
{
    return run("setpriv --reuid %d --regid %d --clear-groups ./syncpt backup shared/copy", user,
               user);
}

TEST(only_an_operator_may_take_one)
{
    if (geteuid() != 0)
        skip_case("only root can be another user");
    assert_ok(run("chmod 755 . && cp " BIN_DIR "/syncpt . && mkdir -m 777 shared").status);
    node_start_with("PERMIT CLASS(OPERATE) UNIX_USER(65534) PERMIT CLASS(CONNECT) UNIX_USER(*)",
                    NULL);
    assert_contains(back_up_as(65533).err, "CLASS(OPERATE)");
    assert_string_equal(run("ls shared").out, "");
    assert_string_equal(back_up_as(65534).err, "");
    assert_string_equal(run("stat -c %%u shared/copy/journal.mdb").out, "65534\n");
}
