/* Journals, stores and backups that a release has left still open, and their units finish. */
#include <glob.h>
#include <sys/wait.h>

#include "base/list.h"
#include "recovery-tests/links/tests/sites.h"

static const char *const journals[] = {"node", "node-B", "backup"};
static const char *const topics[] = {"units", "contexts", "verdicts", "journal"};

/* ---- A manager that answers as its interest's data says ---- */

static syncpt_vote vote_yes(syncpt_interest *interest, void *unused)
{
    (void)interest, (void)unused;
    return SYNCPT_VOTE_YES;
}

static syncpt_exit_result misbehave(syncpt_interest *interest, void *unused)
{
    (void)unused;
    return syncpt_interest_data(interest).size > 0 ? SYNCPT_EXIT_PENDING : SYNCPT_EXIT_MIXED;
}

static syncpt_exit_result write_down(syncpt_interest *interest, void *unused)
{
    (void)unused;
    syncpt_bytes data = syncpt_interest_data(interest);
    write_file("redone",
               text("%s%.*s", read_file("redone"), (int)data.size, (const char *)data.data));
    return SYNCPT_EXIT_DURABLE;
}

static syncpt_manager *start_manager(syncpt_exit_result (*commit)(syncpt_interest *, void *))
{
    syncpt_manager *manager;
    assert_ok(syncpt_manager_register("LEDGER", &manager));
    syncpt_exits exits = {.prepare = vote_yes, .commit = commit, .backout = misbehave};
    assert_ok(syncpt_manager_start(manager, &exits, NULL));
    return manager;
}

/* ---- Making a set ---- */

static void commit_badly(const char *data)
{
    syncpt_interest *interest;
    syncpt_manager *manager = start_manager(misbehave);
    assert_ok(syncpt_interest_express(manager, &interest));
    assert_ok(syncpt_interest_set_data(interest, syncpt_text(data)));
    assert_status(syncpt_commit(),
                  *data != '\0' ? SYNCPT_COMMITTED_PENDING : SYNCPT_COMMITTED_MIXED);
    assert_ok(syncpt_manager_unregister(manager));
}

static void stock_the_shop(const char *unused)
{
    (void)unused;
    syncpt_store *store;
    assert_ok(syncpt_store_open("shop", NULL, &store));
    assert_ok(syncpt_store_put(store, syncpt_text("kept"), syncpt_text("1")));
    assert_ok(syncpt_store_put(store, syncpt_text("deleted"), syncpt_text("2")));
    assert_ok(syncpt_commit());
    assert_ok(syncpt_store_close(store));
}

static void change_the_shop(const char *unused)
{
    (void)unused;
    syncpt_store *store;
    syncpt_manager *owner;
    syncpt_id context;
    assert_ok(syncpt_store_open("shop", NULL, &store));
    assert_ok(syncpt_manager_register("CLERK", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    assert_ok(syncpt_context_put(&context, "order", syncpt_text("42")));
    assert_ok(syncpt_store_put(store, syncpt_text("replayed"), syncpt_text("3")));
    assert_ok(syncpt_store_delete(store, syncpt_text("deleted")));
    syncpt_commit();
    wait_to_be_killed();
}

static void commit_at_b(const char *unused)
{
    (void)unused;
    ask(open_at('B'), "k=4");
    syncpt_commit();
    wait_to_be_killed();
}

static void act_at_b(void (*actor)(const char *), const char *argument)
{
    assert_ok(wait_for(spawn_with(at('B'), actor, argument)));
}

static void start_site(char site, const char *environment)
{
    site_start_with(site,
                    text("%s%s", site_statements(site, ""), partners(site == 'A' ? "B" : "A")),
                    environment);
}

static void make_set(void)
{
    start_site('B', NULL);
    start_site('A', "SYNCPT_CRASH_AT=link.before_sending_outcome");
    act_at_b(commit_badly, "");
    resolve_at('B', "forget");
    act_at_b(stock_the_shop, NULL);
    WAIT_UNTIL(count_at('B', "units") == 0);
    act_at_b(commit_badly, "");
    act_at_b(commit_badly, "entry");
    assert_int_equal(wait_for(spawn_with(text("%s SYNCPT_CRASH_AT=store.before_write", at('B')),
                                         change_the_shop, NULL)),
                     128 + SIGKILL);
    pid_t server = serve_at('B', "");
    pid_t client = spawn(commit_at_b, NULL);
    assert_ok(waitid(P_PID, site_pid('A'), &(siginfo_t){0}, WEXITED | WNOWAIT));
    site_kill('A');
    kill_and_wait(client);
    kill_and_wait(server);
    site_stop('B');
    assert_ok(run("%s syncpt backup backup shop B0.store", at('B')).status);
    for (size_t i = 0; i < COUNT_OF(journals); i++)
        for (size_t j = 0; j < COUNT_OF(topics); j++)
            assert_ok(json_dump_file(show_in(journals[i], topics[j]),
                                     text("%s/%s.json", journals[i], topics[j]), JSON_INDENT(1)));
}

/* ---- Checking one ---- */

/* A later release may show more columns. */
static void assert_shows_the_same(const char *journal, const char *topic)
{
    json_t *recorded = json_load_file(text("%s/%s.json", journal, topic), 0, NULL);
    const json_t *shown = show_in(journal, topic);
    assert_non_null(recorded);
    assert_int_equal(json_array_size(shown), json_array_size(recorded));
    for (size_t i = 0; i < json_array_size(recorded); i++) {
        const char *column;
        json_t *cell;
        json_object_foreach (json_array_get(recorded, i), column, cell)
            if (strcmp(column, "age_seconds") != 0 && strcmp(column, "format") != 0 &&
                !json_equal(cell, json_object_get(json_array_get(shown, i), column)))
                fail_msg("%s of row %zu of %s's %s has changed", column, i, journal, topic);
    }
    json_decref(recorded);
}

static void assert_holds_every_kind(void)
{
    const char *states[] = {"committed, mixed", "committed", "committed", "in doubt"};
    const json_t *units = show_at('B', "units");
    assert_int_equal(json_array_size(units), COUNT_OF(states));
    for (size_t i = 0; i < COUNT_OF(states); i++)
        assert_string_equal(row_text(units, i, "state"), states[i]);
    assert_string_equal(unit_at('A', "state"), "committed");
    assert_int_equal(count_at('B', "verdicts"), 1);
    assert_int_equal(count_at('B', "contexts"), 1);
}

static int add_record(syncpt_bytes key, syncpt_bytes value, void *all)
{
    *(const char **)all =
        text("%s%s=%s ", *(const char **)all, (const char *)key.data, (const char *)value.data);
    return 0;
}

static void assert_store_holds(const char *directory, const char *expected)
{
    syncpt_store *store = NULL;
    const char *all = "";
    assert_ok(
        syncpt_store_open(directory, &(syncpt_store_options){.lock_wait_ms = 100000}, &store));
    assert_ok(syncpt_store_scan(store, syncpt_text(""), syncpt_text(""), add_record, &all));
    assert_ok(syncpt_commit());
    assert_ok(syncpt_store_close(store));
    assert_string_equal(all, expected);
}

static int check_context(const syncpt_left_context *context, void *count)
{
    assert_int_equal(context->last_committed.fate, SYNCPT_FATE_COMMITTED);
    assert_int_equal(context->last_committed.item_count, 1);
    assert_string_equal(context->last_committed.items[0].key, "order");
    assert_int_equal(context->last_committed.items[0].value.size, 2);
    assert_memory_equal(context->last_committed.items[0].value.data, "42", 2);
    ++*(int *)count;
    return 0;
}

static void restart_the_programs(const char *unused)
{
    (void)unused;
    assert_store_holds("shop", "kept=1 replayed=3 ");
    assert_store_holds("B0.store", "k=4 ");
    write_file("redone", "");
    assert_ok(syncpt_manager_unregister(start_manager(write_down)));
    assert_string_equal(read_file("redone"), "entry");
    syncpt_manager *owner;
    int count = 0;
    assert_ok(syncpt_manager_register("CLERK", &owner));
    assert_ok(syncpt_left_context_list(owner, check_context, &count));
    assert_int_equal(count, 1);
}

static void finish_the_units(void)
{
    start_site('B', NULL);
    start_site('A', NULL);
    act_at_b(restart_the_programs, NULL);
    resolve_at('B', "forget");
    sites_finish();
}

static void check_archive(const char *archive)
{
    assert_ok(run("tar xf %s", archive).status);
    for (size_t i = 0; i < COUNT_OF(journals); i++)
        for (size_t j = 0; j < COUNT_OF(topics); j++)
            assert_shows_the_same(journals[i], topics[j]);
    assert_holds_every_kind();
    finish_the_units();

    /* A has the name of B's journal, and so notices when the backup takes its place. */
    assert_ok(
        run("tar xf %s && cp backup/journal.mdb node-B && cp -r backup/shop backup/B0.store .",
            archive)
            .status);
    assert_holds_every_kind();
    finish_the_units();
    assert_contains(site_log('A'), "LU NET.B has come back with a new journal");
}

TEST(what_each_release_left_opens_and_finishes)
{
    glob_t archives;
    assert_ok(glob(SOURCE_DIR "/recovery-tests/fixtures/*.tar.gz", 0, NULL, &archives));
    for (size_t i = 0; i < archives.gl_pathc; i++)
        check_archive(archives.gl_pathv[i]);
    globfree(&archives);
}

SLOW_TEST(this_release_can_make_a_set)
{
    make_set();
    assert_holds_every_kind();
    if (getenv("KEEP_FIXTURE_AS") != NULL)
        assert_ok(run("set -C; tar czS --owner=0 --group=0 --numeric-owner */*.mdb */*.json "
                      "backup/*/*.mdb >\"$KEEP_FIXTURE_AS\"")
                      .status);
}
