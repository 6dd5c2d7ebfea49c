/* The journal by itself, in a process that plays the node, checked against a model in another. */
#include <fcntl.h>
#include <sys/stat.h>

#include "base/index.h"
#include "base/node/journal/journal.h"
#include "base/node/loop.h"
#include "parties.h"

enum { KEYS = 64, LARGEST_VALUE = 400000 };

/* A record's value is `size` bytes of `fill`. A size of 0 is no record. */
struct model {
    struct record {
        uint32_t size, fill;
    } records[KEYS];
};

static struct model found;

static int note_record(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    assert_int_equal(table, TABLE_UNITS);
    const uint8_t *bytes = value.data;
    assert_memory_equal(bytes, bytes + 1, value.size - 1);
    found.records[*(const uint8_t *)key.data] = (struct record){value.size, bytes[0]};
    return SYNCPT_OK;
}

static void assert_journal_holds(const struct model *expected)
{
    found = (struct model){0};
    assert_ok(journal_read("node", note_record));
    assert_memory_equal(&found, expected, sizeof found);
}

static void open_journal(void)
{
    mkdir("node", 0700);
    assert_ok(journal_open("node", note_record));
}

static struct journal_entry *entry_setting(uint8_t key, struct record record)
{
    static uint8_t value[LARGEST_VALUE];
    struct journal_entry *entry = journal_entry_new();
    if (record.size == 0)
        journal_delete(entry, TABLE_UNITS, KEY_OF(key));
    else
        journal_put(entry, TABLE_UNITS, KEY_OF(key),
                    syncpt_view(memset(value, record.fill, record.size), record.size));
    return entry;
}

static long count_of(const char *column)
{
    json_t *rows = journal_show();
    long count = row_number(rows, 0, column);
    json_decref(rows);
    return count;
}

static void run_loop(void)
{
    event_base_loop(loop_base(), EVLOOP_NONBLOCK);
}

static void count_written(void *count, bool written)
{
    assert_true(written);
    ++*(int *)count;
}

/* ---- Deferred and forced writes ---- */

static void defer_and_die(const char *unused)
{
    (void)unused;
    open_journal();
    for (uint32_t round = 1; round <= 3; round++) {
        journal_defer(entry_setting(1, (struct record){10, round}));
        journal_defer(entry_setting(2, (struct record){10, round}));
        WAIT_UNTIL((run_loop(), count_of("writes") == round));
    }
    assert_int_equal(count_of("forced_writes"), 0);
    raise(SIGKILL);
}

TEST(deferred_entries_go_by_themselves_and_together)
{
    assert_int_equal(wait_for(spawn(defer_and_die, NULL)), 128 + SIGKILL);
    assert_journal_holds(&(struct model){{[1] = {10, 3}, [2] = {10, 3}}});
}

static void gather_behind_a_slow_sync(const char *unused)
{
    (void)unused;
    open_journal();
    struct fault *slow_sync = &faults_named("journal")->slow_sync;
    fail_from(slow_sync, 1);
    int written = 0;
    journal_defer(entry_setting(0, (struct record){1, 1}));
    journal_force(entry_setting(1, (struct record){1, 1}), count_written, &written);
    WAIT_UNTIL(slow_sync->strikes > 0);
    for (uint32_t i = 2; i <= 100; i++) {
        journal_defer(entry_setting(2, (struct record){5, 0}));
        journal_force(entry_setting(2, (struct record){1, i}), count_written, &written);
    }
    run_loop();
    assert_int_equal(written, 0);
    disarm(slow_sync);
    WAIT_UNTIL((run_loop(), written == 100));
    assert_int_equal(count_of("writes"), 2);
    assert_int_equal(count_of("forced_writes"), 2);
    raise(SIGKILL);
}

TEST(entries_that_gather_during_a_write_share_the_next_in_their_order)
{
    pid_t node = spawn_with(under_faults("journal"), gather_behind_a_slow_sync, NULL);
    assert_int_equal(wait_for(node), 128 + SIGKILL);
    assert_journal_holds(&(struct model){{{1, 1}, {1, 1}, {1, 100}}});
}

TEST(waiting_for_deferred_entries_does_not_count_as_forcing_a_record)
{
    open_journal();
    int written = 0;
    journal_defer(entry_setting(7, (struct record){7, 7}));
    journal_force(journal_entry_new(), count_written, &written);
    WAIT_UNTIL((run_loop(), written == 1));
    assert_int_equal(count_of("writes"), 1);
    assert_int_equal(count_of("forced_writes"), 0);
    journal_close();
}

TEST(closing_writes_what_was_deferred)
{
    open_journal();
    journal_defer(entry_setting(7, (struct record){7, 7}));
    journal_close();
    assert_journal_holds(&(struct model){{[7] = {7, 7}}});
}

/* ---- Growth, and a full disk ---- */

static struct model model;
static struct request {
    struct record record;
    bool is_pending;
} requests[KEYS];
static int refusals;

static void note_outcome(void *argument, bool written)
{
    struct request *request = argument;
    request->is_pending = false;
    refusals += !written;
    assert_true(written || request->record.size > 0);
    if (written)
        model.records[request - requests] = request->record;
}

/* As the node does: a new record is new work, which later shrinks, and then goes. */
static uint32_t next_size(uint32_t size, unsigned *seed)
{
    if (size > 0)
        return rand_r(seed) % 3 > 0 ? size - size / 50 : 0;
    int largest = LARGEST_VALUE >> rand_r(seed) % 12;
    return 1 + rand_r(seed) % largest;
}

static void churn(unsigned seed, int rounds)
{
    for (int round = 0; round < rounds; round++) {
        for (int changes = 1 + rand_r(&seed) % KEYS; changes > 0; changes--) {
            uint8_t key = rand_r(&seed) % KEYS;
            uint32_t size = model.records[key].size;
            if (requests[key].is_pending)
                continue;
            uint32_t wanted = next_size(size, &seed);
            requests[key] = (struct request){{wanted, wanted > 0 ? 1 + round % 255 : 0}, true};
            struct journal_entry *entry = entry_setting(key, requests[key].record);
            if (size == 0)
                journal_mark_as_new_work(entry);
            else if (wanted > 0)
                journal_mark_as_optional(entry);
            journal_force(entry, note_outcome, &requests[key]);
        }
        journal_catch_up();
    }
}

TEST(the_journal_grows_and_keeps_every_record)
{
    open_journal();
    long first_size = file_size(JOURNAL);
    churn(1, 20);
    journal_close();
    assert_int_equal(refusals, 0);
    assert_true(file_size(JOURNAL) > first_size);
    assert_journal_holds(&model);
}

TEST(a_journal_that_cannot_grow_can_always_delete)
{
    open_journal();
    rlim_t size = file_size(JOURNAL);
    signal(SIGXFSZ, SIG_IGN);
    assert_ok(setrlimit(RLIMIT_FSIZE, &(struct rlimit){size, size}));
    churn(2, testing_all() ? 3000 : 100);
    journal_close();
    assert_true(refusals > 0);
    assert_journal_holds(&model);
}

/* ---- Damage ---- */

/* A damaged page can end the process, so each reading has its own. */
static bool is_refused_or_intact(void)
{
    fflush(NULL);
    pid_t reader = fork();
    if (reader == 0) {
        found = (struct model){0};
        dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
        int status = journal_read("node", note_record);
        _exit(status == SYNCPT_DAMAGED                                           ? 1
              : status == SYNCPT_OK && memcmp(&found, &model, sizeof model) == 0 ? 0
                                                                                 : 2);
    }
    return wait_for(reader) < 2;
}

/* Of the two header pages only the start is used, and there every field counts. */
static off_t next_to_damage(off_t at, off_t page_size)
{
    if (at >= 2 * page_size)
        return at + (testing_all() ? 13 : 1499);
    if (at % page_size >= 160)
        return at - at % page_size + page_size;
    return at + (testing_all() ? 1 : 4);
}

TEST(a_damaged_byte_is_found_or_does_no_harm)
{
    open_journal();
    for (uint32_t i = 0; i < 3 * KEYS; i++) {
        uint8_t key = i % KEYS;
        model.records[key] = (struct record){key == 9 ? 5000 : 40 + i % 90, 1 + i};
        journal_defer(entry_setting(key, model.records[key]));
        if (i % 40 == 0)
            journal_catch_up();
    }
    journal_close();
    int file = open(JOURNAL, O_RDWR);
    off_t page_size = sysconf(_SC_PAGESIZE);
    int missed = 0;
    for (off_t at = 0; at < 24 * page_size; at = next_to_damage(at, page_size)) {
        uint8_t sound;
        assert_int_equal(pread(file, &sound, 1, at), 1);
        assert_int_equal(pwrite(file, &(uint8_t){sound ^ 0x15}, 1, at), 1);
        if (!is_refused_or_intact()) {
            fprintf(stderr, "damage at byte %ld went unnoticed\n", (long)at);
            missed++;
        }
        assert_int_equal(pwrite(file, &sound, 1, at), 1);
    }
    close(file);
    assert_int_equal(missed, 0);
    assert_journal_holds(&model);
}
