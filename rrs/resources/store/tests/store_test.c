#include <pthread.h>

#include "base/tests/harness/harness.h"

static syncpt_store *store;

static void open_store(int64_t lock_wait_ms)
{
    assert_ok(syncpt_store_open("data/shop", &(syncpt_store_options){.lock_wait_ms = lock_wait_ms},
                                &store));
}

static int put(const char *key, const char *value)
{
    return syncpt_store_put(store, syncpt_text(key), syncpt_text(value));
}

static int get(const char *key)
{
    syncpt_buffer value = {0};
    int status = syncpt_store_get(store, syncpt_text(key), &value);
    syncpt_buffer_free(&value);
    return status;
}

static int append_record(syncpt_bytes key, syncpt_bytes value, void *argument)
{
    const char **listing = argument;
    *listing = text("%s%s=%s ", *listing, (const char *)key.data, (const char *)value.data);
    return 0;
}

static const char *scan(const char *from, const char *to)
{
    const char *listing = "";
    assert_ok(
        syncpt_store_scan(store, syncpt_text(from), syncpt_text(to), append_record, &listing));
    return listing;
}

static const char *contents(void)
{
    const char *all = scan("", "");
    assert_ok(syncpt_commit());
    return all;
}

/* Private contexts let one thread play several units. */
static syncpt_id new_unit(void)
{
    static syncpt_manager *owner;
    if (owner == NULL)
        assert_ok(syncpt_manager_register("TESTER", &owner));
    syncpt_id context;
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_switch(&context));
    return context;
}

static void assert_blocked(int status)
{
    assert_status(status, SYNCPT_MUST_BACK_OUT);
    assert_contains(syncpt_error(), "waited too long");
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
}

TEST(changes_commit_and_back_out)
{
    node_start();
    open_store(0);
    assert_ok(put("a", "1"));
    assert_ok(put("b", ""));
    assert_ok(put("a", "2"));
    assert_ok(syncpt_commit());
    assert_ok(syncpt_store_delete(store, syncpt_text("a")));
    assert_ok(syncpt_store_delete(store, syncpt_text("never there")));
    assert_ok(put("c", "3"));
    assert_status(get("a"), SYNCPT_NOT_FOUND);
    assert_string_equal(scan("", ""), "b= c=3 ");
    assert_ok(syncpt_backout(NULL));
    assert_string_equal(contents(), "a=2 b= ");
    assert_int_equal(forced_writes(), 1);

    assert_ok(syncpt_store_close(store));
    assert_int_equal(show_count("units"), 0);
    open_store(0);
    assert_string_equal(contents(), "a=2 b= ");
}

TEST(it_agrees_with_a_plain_array_over_random_work)
{
    enum { KEYS = 40 };
    node_start();
    open_store(0);
    int committed[KEYS] = {0};
    unsigned seed = 1;
    for (int unit = 1; unit <= 400; unit++) {
        int seen[KEYS];
        memcpy(seen, committed, sizeof seen);
        for (int changes = rand_r(&seed) % 6; changes > 0; changes--) {
            int key = rand_r(&seed) % KEYS;
            seen[key] = rand_r(&seed) % 3 == 0 ? 0 : unit;
            const char *name = text("%02d", key);
            assert_ok(seen[key] != 0 ? put(name, text("%d", unit))
                                     : syncpt_store_delete(store, syncpt_text(name)));
        }
        int from = rand_r(&seed) % KEYS;
        int to = from + rand_r(&seed) % (KEYS - from + 1);
        const char *expected = "";
        for (int key = from; key < to; key++)
            expected = seen[key] != 0 ? text("%s%02d=%d ", expected, key, seen[key]) : expected;
        assert_string_equal(scan(text("%02d", from), text("%02d", to)), expected);
        bool keeps = rand_r(&seed) % 4 != 0;
        assert_ok(keeps ? syncpt_commit() : syncpt_backout(NULL));
        if (keeps)
            memcpy(committed, seen, sizeof seen);
        if (unit % 50 == 0) {
            assert_ok(syncpt_store_close(store));
            open_store(0);
        }
    }
}

TEST(locks_are_held_until_the_outcome)
{
    node_start();
    open_store(20);
    syncpt_id holder = new_unit();
    assert_ok(put("written", "1"));
    assert_status(get("read"), SYNCPT_NOT_FOUND);
    scan("m", "p");

    new_unit();
    assert_blocked(get("written"));
    assert_blocked(
        syncpt_store_scan(store, syncpt_text("v"), syncpt_text(""), append_record, NULL));
    assert_blocked(put("read", "1"));
    assert_blocked(put("m", "a phantom"));
    assert_blocked(put("ozzz", "a phantom"));
    assert_status(get("read"), SYNCPT_NOT_FOUND);
    assert_string_equal(scan("a", "written"), "");
    assert_ok(put("p", "past the range"));
    assert_ok(syncpt_commit());

    assert_ok(syncpt_context_end(&holder, SYNCPT_END_COMMITTING));
    assert_ok(put("read", "1"));
    assert_ok(put("m", "1"));
    assert_ok(get("written"));
}

TEST(the_time_limit_frees_the_locks_of_a_unit_that_sleeps)
{
    node_start();
    open_store(120000);
    syncpt_id sleeper = new_unit();
    assert_ok(put("k", "sleeper"));
    assert_ok(syncpt_set_time_limit(50));
    new_unit();
    assert_ok(put("k", "waiter"));
    assert_ok(syncpt_commit());
    assert_ok(syncpt_context_switch(&sleeper));
    assert_status(put("other", "x"), SYNCPT_MUST_BACK_OUT);
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    assert_ok(syncpt_context_switch(NULL));
    assert_string_equal(contents(), "k=waiter ");
}

static pthread_barrier_t both_have_read;

static void *read_then_write(void *outcome)
{
    get("k");
    pthread_barrier_wait(&both_have_read);
    if (put("k", "1") != SYNCPT_OK)
        assert_contains(syncpt_error(), "deadlock");
    *(int *)outcome = syncpt_commit();
    return NULL;
}

TEST(a_deadlock_within_the_store_backs_out_one_unit_at_once)
{
    node_start();
    open_store(600000);
    pthread_barrier_init(&both_have_read, NULL, 2);
    int outcomes[2];
    pthread_t other;
    pthread_create(&other, NULL, read_then_write, &outcomes[0]);
    read_then_write(&outcomes[1]);
    pthread_join(other, NULL);
    assert_int_equal(outcomes[0] + outcomes[1], SYNCPT_OK + SYNCPT_BACKED_OUT);
}

static void *count_up(void *unused)
{
    syncpt_buffer value = {0};
    for (int i = 0; i < 50; i++) {
        assert_ok(syncpt_store_get_for_update(store, syncpt_text("n"), &value));
        assert_ok(put("n", text("%d", atoi(value.data) + 1)));
        assert_ok(syncpt_commit());
    }
    syncpt_buffer_free(&value);
    return unused;
}

TEST(threads_lose_no_update)
{
    node_start();
    open_store(100000);
    assert_ok(put("n", "0"));
    assert_ok(syncpt_commit());
    pthread_t threads[8];
    for (int i = 0; i < 8; i++)
        pthread_create(&threads[i], NULL, count_up, NULL);
    for (int i = 0; i < 8; i++)
        pthread_join(threads[i], NULL);
    assert_string_equal(contents(), "n=400 ");
}

TEST(limits_refuse_one_call_and_leave_the_unit_whole)
{
    enum { MEBIBYTE = 1 << 20 };
    node_start();
    open_store(0);
    assert_status(put("", "x"), SYNCPT_INVALID);
    assert_status(put(text("%0512d", 1), "x"), SYNCPT_INVALID);
    assert_ok(put(text("%0511d", 1), "x"));
    char *big = calloc(1, MEBIBYTE);
    for (int i = 0; i < 15; i++)
        assert_ok(syncpt_store_put(store, syncpt_text(text("%d", i)), syncpt_view(big, MEBIBYTE)));
    assert_status(syncpt_store_put(store, syncpt_text("15"), syncpt_view(big, MEBIBYTE)),
                  SYNCPT_OVER_LIMIT);
    assert_ok(syncpt_store_put(store, syncpt_text("0"), syncpt_view(big, MEBIBYTE)));
    free(big);
    assert_ok(syncpt_commit());
    assert_ok(syncpt_store_close(store));
    open_store(0);
    assert_ok(get("14"));
    assert_status(get("15"), SYNCPT_NOT_FOUND);
}

static void write_three_and_wait(const char *unused)
{
    (void)unused;
    open_store(0);
    for (int i = 1; i <= 3; i++) {
        assert_ok(put("k", text("%d", i)));
        assert_ok(i == 2 ? syncpt_store_delete(store, syncpt_text("only 1"))
                         : put(text("only %d", i), "x"));
        assert_ok(syncpt_commit());
    }
    raise_flag("written");
    wait_to_be_killed();
}

TEST(a_killed_owners_commits_are_replayed_in_order)
{
    node_start();
    pid_t owner = spawn(write_three_and_wait, NULL);
    await_flag("written");
    assert_status(syncpt_store_open("data/shop", NULL, &store), SYNCPT_IN_USE);
    assert_contains(syncpt_error(), text("process %d", owner));
    kill_and_wait(owner);
    node_kill();
    node_start();
    open_store(0);
    assert_string_equal(contents(), "k=3 only 3=x ");
    WAIT_UNTIL(show_count("units") == 0);
}

static void change_journal(void)
{
    node_stop();
    assert_int_equal(unlink("node/journal.mdb"), 0);
    node_start();
}

TEST(a_store_that_was_not_closed_opens_only_against_its_journal)
{
    node_start();
    pid_t owner = spawn(write_three_and_wait, NULL);
    await_flag("written");
    kill_and_wait(owner);
    const char *identity = row_text(show("journal"), 0, "identity");
    change_journal();
    assert_status(syncpt_store_open("data/shop", NULL, &store), SYNCPT_WRONG_JOURNAL);
    assert_contains(syncpt_error(), identity);
    assert_ok(
        syncpt_store_open("data/shop", &(syncpt_store_options){.accept_lost_journal = 1}, &store));
    assert_ok(syncpt_store_close(store));

    change_journal();
    open_store(0);
}

TEST(closing_makes_units_in_flight_back_out)
{
    node_start();
    open_store(0);
    assert_ok(put("k", "1"));
    scan("", "");
    assert_ok(syncpt_store_close(store));
    assert_status(syncpt_commit(), SYNCPT_BACKED_OUT);
    open_store(0);
    assert_string_equal(contents(), "");
}

TEST(a_cut_or_foreign_file_is_refused)
{
    node_start();
    open_store(0);
    assert_ok(put("k", "1"));
    assert_ok(syncpt_commit());
    assert_ok(syncpt_store_close(store));
    static const char *const damages[] = {"truncate -s 9000", "truncate -s 0", "seq 9999 >"};
    for (int i = 0; i < 3; i++) {
        assert_int_equal(run("%s data/shop/store.mdb", damages[i]).status, 0);
        assert_status(syncpt_store_open("data/shop", NULL, &store), SYNCPT_DAMAGED);
        assert_contains(syncpt_error(), "data/shop");
    }
}
