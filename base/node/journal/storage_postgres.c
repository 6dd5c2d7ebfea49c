/* The journal's storage in PostgreSQL: a row in syncpt.journals, and its rows in syncpt.records.
 *
 * Nothing is written but through the session that took the journal over, and that is never opened
 * again. So whoever loses it, or a reply, can only start afresh and read what the journal holds.
 */
#include <stdatomic.h>

#include "base/clock.h"
#include "base/directory.h"
#include "base/error.h"
#include "base/id.h"
#include "base/node/journal/postgres_owner.h"
#include "base/node/journal/postgres_server.h"
#include "base/node/journal/storage_engine.h"
#include "base/node/log.h"

enum { BYTEA_TYPE = 17 };

static struct storage the_storage = {&postgres_engine};
static char note_directory[PATH_MAX];
static struct note note;
static struct ownership owned; /* its epoch is 0 for a reader */
static _Atomic uint64_t confirmed_writes;

/* ---- Writing ---- */

static void put_word(struct buffer *array, uint64_t word)
{
    uint8_t bytes[sizeof(uint32_t)];
    store_big_endian(bytes, word, sizeof bytes);
    buffer_append(array, bytes, sizeof bytes);
}

/* A bytea[] in binary form: dimensions, whether it may have nulls, type, length and first index. */
static void begin_array(struct buffer *array, size_t count)
{
    const uint64_t header[] = {1, true, BYTEA_TYPE, count, 1};
    for (size_t i = 0; i < sizeof header / sizeof *header; i++)
        put_word(array, header[i]);
}

/* A deletion's value is null. */
static void add_change(struct buffer *keys, struct buffer *values, const struct change *change)
{
    uint8_t room[STORED_KEY_SIZE];
    syncpt_bytes key = stored_key(change, room);
    put_word(keys, key.size);
    buffer_append(keys, key.data, key.size);
    put_word(values, change->is_deletion ? UINT32_MAX : change->value.size + CHECKSUM_SIZE);
    if (!change->is_deletion) {
        uint8_t checksum[CHECKSUM_SIZE];
        store_checksum(checksum, key, change->value);
        buffer_append(values, change->value.data, change->value.size);
        buffer_append(values, checksum, sizeof checksum);
    }
}

static int make_arrays(syncpt_bytes changes, struct buffer *keys, struct buffer *values)
{
    size_t count = 0;
    for (struct reader reader = reader_of(changes); reader.left > 0; count++)
        if (get_change(&reader).key.size > LONGEST_RECORD_KEY || reader.failed)
            return fail(SYNCPT_SYSTEM_ERROR, "cannot write the journal: a change is malformed");
    begin_array(keys, count);
    begin_array(values, count);
    for (struct reader reader = reader_of(changes); reader.left > 0;) {
        struct change change = get_change(&reader);
        add_change(keys, values, &change);
    }
    must_have_memory(!keys->failed && !values->failed);
    return SYNCPT_OK;
}

static void take_writes(const syncpt_bytes *columns, void *writes)
{
    *(uint64_t *)writes = column_number(columns[0]);
}

/* One statement, in which no record changes unless the owner epoch is still ours. A takeover needs
 * the same row, so it comes wholly before this or wholly after. Of a key's changes the last counts.
 */
static int write_if_owner(syncpt_bytes keys, syncpt_bytes values)
{
    uint8_t epoch[sizeof(uint64_t)];
    uint64_t writes = 0;
    int status = server_commit(&(struct sql_statement){
        .text = "WITH fence AS (UPDATE syncpt.journals SET writes = writes + 1"
                "  WHERE name = $1::text AND owner_epoch = $2 RETURNING writes),"
                " change AS (SELECT DISTINCT ON (key) key, value"
                "  FROM unnest($3::bytea[], $4::bytea[]) WITH ORDINALITY AS c (key, value, place)"
                "  WHERE EXISTS (SELECT FROM fence) ORDER BY key, place DESC),"
                " deleted AS (DELETE FROM syncpt.records WHERE journal = $1"
                "  AND key = ANY (ARRAY(SELECT key FROM change WHERE value IS NULL))),"
                " put AS (INSERT INTO syncpt.records"
                "  SELECT $1, key, value FROM change WHERE value IS NOT NULL"
                "  ON CONFLICT (journal, key) DO UPDATE SET value = excluded.value)"
                " SELECT writes FROM fence",
        .parameter_count = 4,
        .parameters = {syncpt_text(storage_settings()->name), number_parameter(epoch, owned.epoch),
                       keys, values},
        .visit_row = take_writes,
        .data = &writes});
    if (status == SYNCPT_OK && writes == 0)
        return fail(SYNCPT_WRONG_STATE, "the journal has another owner");
    if (status == SYNCPT_OK)
        confirmed_writes = writes;
    return status;
}

/* If this fails the note is only older, and asks less. */
static void write_note(void)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&mutex);
    note.confirmed_writes = confirmed_writes;
    note.owner_epoch = owned.epoch;
    memcpy(note.row_id, owned.row_id, ROW_ID_SIZE);
    if (note_write(note_directory, &note) != SYNCPT_OK)
        log_warning("%s", syncpt_error());
    pthread_mutex_unlock(&mutex);
}

/* No room is kept for deleting, since the server's disk is not ours to see. */
static int write_changes(struct storage *storage, syncpt_bytes changes, bool keep_reserve)
{
    (void)storage, (void)keep_reserve;
    static int64_t next_note;
    struct buffer keys = {0};
    struct buffer values = {0};
    int status = make_arrays(changes, &keys, &values);
    if (status == SYNCPT_OK)
        status = write_if_owner(buffer_bytes(&keys), buffer_bytes(&values));
    buffer_free(&keys);
    buffer_free(&values);
    if (status == SYNCPT_OK && deadline_passed(next_note)) {
        write_note();
        next_note = deadline_in(NOTE_EVERY_MS);
    }
    return status;
}

void storage_abandon(void)
{
    if (confirmed_writes > owned.writes)
        write_note();
}

static void close_storage(struct storage *storage)
{
    (void)storage;
    char cause[ERROR_TEXT_SIZE]; /* of whatever failure led here */
    message_copy(cause, sizeof cause, syncpt_error());
    if (owned.epoch != 0)
        ownership_release(&owned);
    server_disconnect();
    storage_abandon();
    fail(SYNCPT_OK, "%s", cause);
}

/* ---- Opening ---- */

struct reading {
    record_visitor visit;
    int status;
    size_t count;
};

static void take_record(const syncpt_bytes *columns, void *data)
{
    struct reading *reading = data;
    reading->count++;
    if (reading->status == SYNCPT_OK)
        reading->status = visit_stored(columns[0], columns[1], reading->visit);
}

static int read_records(const struct ownership *ownership, record_visitor visit)
{
    struct reading reading = {.visit = visit};
    int status = server_run(&(struct sql_statement){
        .text = "SELECT key, value FROM syncpt.records WHERE journal = $1 ORDER BY key",
        .parameter_count = 1,
        .parameters = {syncpt_text(storage_settings()->name)},
        .visit_row = take_record,
        .data = &reading});
    if (status == SYNCPT_OK && reading.count == 0 && ownership->writes > 0)
        return fail(SYNCPT_DAMAGED, "its records have been deleted");
    return status == SYNCPT_OK ? reading.status : status;
}

static int open_as_owner(const char *directory, record_visitor visit)
{
    int status = path_join(note_directory, directory, "");
    if (status == SYNCPT_OK)
        status = note_write(directory, &note);
    if (status == SYNCPT_OK)
        status = ownership_take(directory, &note, &owned);
    confirmed_writes = owned.writes;
    return status == SYNCPT_OK ? read_records(&owned, visit) : status;
}

/* While a node can still decide, a unit that has no record here is not yet backed out. */
static int open_as_reader(const char *directory, record_visitor visit)
{
    struct ownership before = {0};
    struct ownership after = {0};
    int status = server_connect();
    if (status == SYNCPT_OK)
        status = ownership_read(directory, &note, &before);
    if (status != SYNCPT_OK)
        return status;
    if (before.has_session)
        return ownership_fail_as_active(&before);
    if (before.writes == 0)
        return fail(SYNCPT_NOT_FOUND, "the database has no journal %s: no node has run with it",
                    storage_settings()->name);
    status = read_records(&before, visit);
    if (status == SYNCPT_OK)
        status = ownership_read(directory, &note, &after);
    if (status == SYNCPT_OK && after.epoch != before.epoch)
        return fail(SYNCPT_WRONG_STATE, "the node on %s has just taken over", after.owner);
    return status;
}

static int open_storage(const char *directory, enum storage_access access, record_visitor visit,
                        struct storage **opened)
{
    int status = note_read(directory, &note);
    if (status != SYNCPT_OK)
        return status;
    process_name_this_host(note.directory, lmdb_exists(directory));
    status = access == STORAGE_WRITE ? open_as_owner(directory, visit)
                                     : open_as_reader(directory, visit);
    if (status == SYNCPT_OK)
        *opened = &the_storage;
    else
        server_disconnect();
    return status;
}

static int read_storage(struct storage *storage, record_visitor visit)
{
    (void)storage;
    return read_records(&owned, visit);
}

const struct storage_engine postgres_engine = {open_storage, read_storage, write_changes,
                                               close_storage};
