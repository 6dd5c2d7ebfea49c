#include "base/node/journal/journal.h"

#include <sys/eventfd.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/error.h"
#include "base/id.h"
#include "base/node/alarm.h"
#include "base/node/journal/entry.h"
#include "base/node/journal/lease.h"
#include "base/node/journal/move.h"
#include "base/node/log.h"
#include "base/node/loop.h"
#include "base/node/rows.h"

enum { DEFER_MS = 15, QUICK_WRITE_NS = 1000000 };

static void on_deferred_due(struct alarm *alarm);

static struct storage *storage;
static struct journal_header header;
static record_visitor visit_record;

/* The loop's own */
static struct entries deferred = TAILQ_HEAD_INITIALIZER(deferred);
static struct alarm deferred_alarm = {.fire = on_deferred_due};
static int64_t deferred_due;
static struct event *completion_event;
static pthread_t writer;
static size_t awaited_count;
static struct {
    uint64_t turn;
    int64_t ns;
} awaited_since;
static bool is_uncontended; /* the last awaited write was quick, and the loop idle meanwhile */

/* Shared with the writer */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t work_arrived = PTHREAD_COND_INITIALIZER;
static struct entries waiting = TAILQ_HEAD_INITIALIZER(waiting);
static struct entries completed = TAILQ_HEAD_INITIALIZER(completed);
static int completion_signal = -1;
static bool closing;
static bool is_writing; /* the storage has no lock of its own */
static struct journal_statistics statistics = {.write_seconds.first_bound = 0.000125,
                                               .entries_in_write.first_bound = 1};

const struct journal_header *journal_header(void)
{
    return &header;
}

syncpt_id journal_identity(void)
{
    return header.identity;
}

syncpt_id journal_identity_for(syncpt_id unit)
{
    return header_identity_for(&header, unit);
}

uint64_t journal_next_number(void)
{
    static uint64_t count;
    return (uint64_t)header.epoch << EPOCH_SHIFT | ++count;
}

uint32_t journal_epoch(void)
{
    return header.epoch;
}

/* If the process dies before storage_write() returns, restart finds the whole batch or none of it,
 * and nobody has been told anything about it. */
static int write_batch(const struct batch *batch)
{
    if (buffer_size(&batch->changes) == 0)
        return batch->is_awaited && storage_is_shared()
                   ? storage_write(storage, syncpt_text(""), false)
                   : SYNCPT_OK;
    static const struct {
        const char *before, *after;
    } points[] = {{"journal.before_forced_write", "journal.after_forced_write"},
                  {"journal.before_awaited_write", "journal.after_awaited_write"},
                  {"journal.before_deferred_write", "journal.after_deferred_write"}};
    size_t kind = batch->is_forced ? 0 : batch->is_awaited ? 1 : 2;
    crash_point(points[kind].before);
    int status = storage_write(storage, buffer_bytes(&batch->changes), batch->has_new_work);
    if (status == SYNCPT_OK)
        crash_point(points[kind].after);
    return status;
}

static void note_room(bool is_full)
{
    pthread_mutex_lock(&mutex);
    bool was_full = statistics.is_full;
    statistics.is_full = is_full;
    pthread_mutex_unlock(&mutex);
    if (is_full && !was_full)
        log_warning("new units are backed out until there is room: %s", syncpt_error());
    if (was_full && !is_full)
        log_info("the journal has room for new units again");
}

static void write_entries(struct batch *batch, struct entries *entries)
{
    batch_gather(batch, entries, NEED_NEW_WORK);
    int status = write_batch(batch);
    if (batch->has_new_work && (status == SYNCPT_OK || status == SYNCPT_OVER_LIMIT))
        note_room(status == SYNCPT_OVER_LIMIT);
    for (enum need least = NEED_OPTIONAL; status == SYNCPT_OVER_LIMIT && least <= NEED_REQUIRED;
         least++) {
        batch_gather(batch, entries, least);
        status = write_batch(batch);
    }
    if (status != SYNCPT_OK && storage_is_shared())
        lease_lose(syncpt_error());
    /* After a failed sync nobody knows what the disk holds, and a retry could only lie. */
    if (status != SYNCPT_OK)
        log_fatal("the node stops, and its restart will read what the journal holds: %s",
                  syncpt_error());
}

static void serve_readers(const struct entries *entries)
{
    const struct journal_entry *entry;
    TAILQ_FOREACH (entry, entries, link)
        if (entry->read != NULL)
            entry->read(storage, entry->argument);
}

/* With the mutex held. Only entries that somebody waits for wake the loop. */
static bool hand_back(struct entries *entries)
{
    bool any = false;
    struct journal_entry *entry;
    struct journal_entry *next;
    TAILQ_FOREACH_SAFE (entry, entries, link, next) {
        if (entry->done == NULL) {
            entry_free(entry);
        } else {
            TAILQ_INSERT_TAIL(&completed, entry, link);
            any = true;
        }
    }
    return any;
}

/* With the mutex held. */
static void count_write(const struct batch *batch)
{
    if (batch->entries > 0) {
        statistics.writes++;
        statistics.forced_writes += batch->is_forced;
        histogram_add(&statistics.write_seconds,
                      (double)(clock_now_ns() - statistics.writing_since_ns) / 1e9);
        histogram_add(&statistics.entries_in_write, (double)batch->entries);
    }
    statistics.writing_since_ns = 0;
}

static bool can_write(void)
{
    return !TAILQ_EMPTY(&waiting) && !is_writing;
}

/* With the mutex held, but for the write itself. True if somebody waits to hear of it. */
static bool write_waiting(void)
{
    static struct batch batch;
    struct entries entries = TAILQ_HEAD_INITIALIZER(entries);
    TAILQ_CONCAT(&entries, &waiting, link);
    is_writing = true;
    statistics.writing_since_ns = clock_now_ns();
    pthread_mutex_unlock(&mutex);
    write_entries(&batch, &entries);
    serve_readers(&entries);
    buffer_clear(&batch.changes);
    buffer_shrink(&batch.changes);
    pthread_mutex_lock(&mutex);
    is_writing = false;
    count_write(&batch);
    return hand_back(&entries);
}

static void *run_writer(void *unused)
{
    (void)unused;
    pthread_mutex_lock(&mutex);
    while (!closing || can_write()) {
        if (!can_write()) {
            pthread_cond_wait(&work_arrived, &mutex);
        } else if (write_waiting()) {
            pthread_mutex_unlock(&mutex);
            eventfd_write(completion_signal, 1);
            pthread_mutex_lock(&mutex);
        }
    }
    pthread_mutex_unlock(&mutex);
    return NULL;
}

static void write_as_errand(void)
{
    pthread_mutex_lock(&mutex);
    if (can_write())
        write_waiting();
    if (can_write())
        pthread_cond_signal(&work_arrived);
    pthread_mutex_unlock(&mutex);
}

static void complete_errand(void)
{
    event_active(completion_event, EV_TIMEOUT, 0);
}

static void on_completion(evutil_socket_t descriptor, short what, void *unused)
{
    (void)unused;
    eventfd_t count;
    if ((what & EV_READ) != 0)
        eventfd_read(descriptor, &count);
    is_uncontended = awaited_count == 1 && loop_was_idle_since(awaited_since.turn) &&
                     clock_now_ns() - awaited_since.ns <= QUICK_WRITE_NS;
    struct entries entries = TAILQ_HEAD_INITIALIZER(entries);
    pthread_mutex_lock(&mutex);
    TAILQ_CONCAT(&entries, &completed, link);
    pthread_mutex_unlock(&mutex);
    struct journal_entry *entry;
    struct journal_entry *next;
    TAILQ_FOREACH_SAFE (entry, &entries, link, next) {
        awaited_count--;
        entry->done(entry->argument, !entry->refused);
        entry_free(entry);
    }
}

/* While the loop has nothing else to do, its own thread is the quicker writer. */
static void start_write(void)
{
    static const struct errand errand = {write_as_errand, complete_errand};
    pthread_mutex_lock(&mutex);
    TAILQ_CONCAT(&waiting, &deferred, link);
    pthread_mutex_unlock(&mutex);
    if (awaited_count != 1 || !is_uncontended || storage_is_shared() || !loop_add_errand(&errand))
        pthread_cond_signal(&work_arrived);
}

void journal_force(struct journal_entry *entry, void (*done)(void *argument, bool written),
                   void *argument)
{
    entry->done = done;
    entry->argument = argument;
    if (awaited_count++ == 0) {
        awaited_since.turn = loop_turn();
        awaited_since.ns = clock_now_ns();
    }
    TAILQ_INSERT_TAIL(&deferred, entry, link);
    start_write();
}

void journal_lend_storage(void (*read)(struct storage *storage, void *argument),
                          void (*done)(void *argument, bool written), void *argument)
{
    struct journal_entry *entry = journal_entry_new();
    entry->read = read;
    journal_force(entry, done, argument);
}

void journal_defer(struct journal_entry *entry)
{
    if (TAILQ_EMPTY(&deferred)) {
        deferred_due = deadline_in(DEFER_MS);
        alarm_arm(&deferred_alarm, deferred_due);
    }
    TAILQ_INSERT_TAIL(&deferred, entry, link);
}

static void on_deferred_due(struct alarm *alarm)
{
    if (TAILQ_EMPTY(&deferred))
        return;
    if (deadline_passed(deferred_due))
        start_write();
    else
        alarm_arm(alarm, deferred_due);
}

static int visit_header_or_record(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    if (table == TABLE_HEADER)
        return header_read(&header, key, value);
    return id_is_zero(header.identity) ? fail(SYNCPT_DAMAGED, "it has no header")
                                       : visit_record(table, key, value);
}

static int check_header(enum storage_access access)
{
    if (header.stage == MOVE_LEFT)
        return fail(SYNCPT_WRONG_STATE, "the journal has been moved %s",
                    storage_is_shared()
                        ? "out of PostgreSQL, to one node's directory"
                        : "to PostgreSQL: give the configuration that has its JOURNAL statement");
    if (header.stage == MOVE_ARRIVING)
        return fail(SYNCPT_WRONG_STATE,
                    "the journal's move was cut short: run `syncpt move-journal %s` again",
                    storage_is_shared() ? "postgresql" : "lmdb");
    if (id_is_zero(header.identity) && storage_is_shared() && access == STORAGE_WRITE)
        uuid_generate_random(header.identity.bytes);
    return id_is_zero(header.identity) ? fail(SYNCPT_DAMAGED, "it has no header") : SYNCPT_OK;
}

static int load(const char *directory, enum storage_access access, record_visitor visit)
{
    header = (struct journal_header){0};
    visit_record = visit;
    int status = storage_open(directory, access, visit_header_or_record, &storage);
    if (status == SYNCPT_OK && (status = check_header(access)) != SYNCPT_OK)
        storage_close(storage);
    if (status == SYNCPT_DAMAGED)
        fail(status,
             "the journal in %s is damaged: %s. Nothing was changed. %s starts a new journal, "
             "which leaves unfinished units to the operator. Never put back an older copy, unless "
             "`syncpt backup` made it",
             storage_is_shared() ? "PostgreSQL" : directory, syncpt_error(),
             storage_is_shared() ? "Another NAME" : "Moving the file away");
    return status;
}

static int create(const char *directory)
{
    uuid_generate_random(header.identity.bytes);
    header.epoch = 0;
    struct buffer changes = {0};
    put_header(&changes, &header);
    int status = storage_create(directory, buffer_bytes(&changes));
    buffer_free(&changes);
    return status;
}

/* This write also makes durable whatever the last node wrote but died before syncing, so nothing
 * that was loaded is acted on while a power cut could still undo it. If the process dies here, no
 * program has seen the epoch, and the next start may take the same one. */
static int take_new_epoch(void)
{
    if (header.epoch >= MAX_EPOCH)
        return fail(SYNCPT_OVER_LIMIT,
                    "the journal has used up its epochs: finish its units and start a new one");
    header.epoch++;
    struct buffer changes = {0};
    put_header(&changes, &header);
    crash_point("journal.before_new_epoch");
    int status = storage_write(storage, buffer_bytes(&changes), false);
    crash_point("journal.after_new_epoch");
    buffer_free(&changes);
    return status;
}

/* The new epoch's write stores this too. If the process dies before that, the file is still a
 * backup, and nobody has seen the identity. */
static int restore(void)
{
    char former[UUID_STR_LEN];
    uuid_unparse_lower(header.identity.bytes, former);
    int status = header_take_new_identity(&header);
    if (status == SYNCPT_OK)
        log_warning("the journal is a backup of %s, and takes a new identity. It finishes the "
                    "decisions that it holds, and presumes nothing about any other unit",
                    former);
    return status;
}

static int start_writer(void)
{
    completion_signal = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (completion_signal < 0)
        return fail_errno("cannot start the journal's writer");
    if (storage_is_shared())
        lease_start();
    completion_event = loop_event(completion_signal, EV_READ, on_completion, NULL);
    must_have_memory(event_add(completion_event, NULL) == 0);
    must_have_memory(pthread_create(&writer, NULL, run_writer, NULL) == 0);
    return SYNCPT_OK;
}

int journal_open(const char *directory, record_visitor visit)
{
    int status = storage_exists(directory) ? SYNCPT_OK : create(directory);
    if (storage_is_shared())
        status = journal_check_file_is_unused(directory);
    if (status == SYNCPT_OK)
        status = load(directory, STORAGE_WRITE, visit);
    if (status == SYNCPT_OK && header.is_backup)
        status = restore();
    if (status == SYNCPT_OK)
        status = take_new_epoch();
    if (status == SYNCPT_TRY_AGAIN && storage_is_shared())
        lease_lose(syncpt_error());
    return status == SYNCPT_OK ? start_writer() : status;
}

int journal_read(const char *directory, record_visitor visit)
{
    if (!storage_exists(directory))
        return fail(SYNCPT_NOT_FOUND, "there is no journal in %s: no node has run there",
                    directory);
    int status = load(directory, STORAGE_READ, visit);
    if (status == SYNCPT_OK)
        storage_close(storage);
    storage = NULL;
    return status;
}

static void note_written(void *flag, bool written)
{
    (void)written;
    *(bool *)flag = true;
}

void journal_catch_up(void)
{
    lease_stop();
    bool written = false;
    journal_force(journal_entry_new(), note_written, &written);
    while (!written)
        event_base_loop(loop_base(), EVLOOP_ONCE);
}

void journal_close(void)
{
    do
        journal_catch_up();
    while (!TAILQ_EMPTY(&deferred));
    pthread_mutex_lock(&mutex);
    closing = true;
    pthread_cond_signal(&work_arrived);
    pthread_mutex_unlock(&mutex);
    pthread_join(writer, NULL);
    event_free(completion_event);
    close(completion_signal);
    storage_close(storage);
}

struct journal_statistics journal_statistics(void)
{
    pthread_mutex_lock(&mutex);
    struct journal_statistics now = statistics;
    pthread_mutex_unlock(&mutex);
    return now;
}

json_t *journal_show(void)
{
    struct journal_statistics now = journal_statistics();
    const struct lineage *lineage = &header.lineage;
    json_t *former =
        lineage->count > 0 ? json_uuid(lineage->formers[lineage->count - 1]) : json_null();
    return json_pack("[{so ss si sI sI sI sb so}]", "identity", json_uuid(header.identity), "type",
                     storage_is_shared() ? "POSTGRESQL" : "LMDB", "format", JOURNAL_FORMAT, "epoch",
                     (json_int_t)header.epoch, "writes", (json_int_t)now.writes, "forced_writes",
                     (json_int_t)now.forced_writes, "is_backup", header.is_backup, "restored_from",
                     former);
}
