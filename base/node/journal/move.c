#include "base/node/journal/move.h"

#include <uuid/uuid.h>

#include "base/crash_point.h"
#include "base/error.h"
#include "base/id.h"
#include "base/node/journal/header.h"
#include "base/node/journal/postgres_note.h"
#include "base/node/journal/storage_engine.h"
#include "base/node/log.h"

enum { LARGEST_WRITE = 16 << 20 };

struct copy {
    const char *place;
    struct storage *storage; /* NULL if there is no file */
    struct journal_header header;
    struct buffer records, deletions; /* as changes: all but the header's */
};

static struct copy *reading;

static int take_record(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    if (table == TABLE_HEADER)
        return header_read(&reading->header, key, value);
    put_change(&reading->records, &(struct change){table, key, value, false});
    put_change(&reading->deletions, &(struct change){table, key, syncpt_text(""), true});
    must_have_memory(!reading->records.failed && !reading->deletions.failed);
    return id_is_zero(reading->header.identity) ? fail(SYNCPT_DAMAGED, "it has no header")
                                                : SYNCPT_OK;
}

static int open_copy(struct copy *copy, const struct storage_engine *engine, const char *directory,
                     enum storage_access access)
{
    *copy = (struct copy){.place = engine == &lmdb_engine ? JOURNAL_FILE_NAME : "PostgreSQL"};
    if (engine == &lmdb_engine && !lmdb_exists(directory))
        return SYNCPT_OK;
    reading = copy;
    int status = engine->open(directory, access, take_record, &copy->storage);
    reading = NULL;
    return status == SYNCPT_DAMAGED
               ? fail(status, "the journal in %s is damaged: %s", copy->place, syncpt_error())
               : status;
}

static void close_copy(struct copy *copy)
{
    if (copy->storage != NULL)
        storage_close(copy->storage);
    buffer_free(&copy->records);
    buffer_free(&copy->deletions);
}

static bool holds_journal(const struct copy *copy)
{
    return !id_is_zero(copy->header.identity);
}

static bool is_live(const struct copy *copy)
{
    return holds_journal(copy) && copy->header.stage == MOVE_NONE;
}

int journal_check_file_is_unused(const char *directory)
{
    struct copy file;
    int status = open_copy(&file, &lmdb_engine, directory, STORAGE_READ);
    close_copy(&file);
    if (status == SYNCPT_OK && is_live(&file))
        return fail(SYNCPT_WRONG_STATE,
                    "the configuration puts the journal in PostgreSQL, but %s has one of its own: "
                    "run `syncpt move-journal postgresql`",
                    directory);
    return status;
}

/* Empties the copy and marks it, in one write. */
static int empty_and_mark(struct copy *copy, const char *directory)
{
    put_header(&copy->deletions, &copy->header);
    put_move_mark(&copy->deletions, &copy->header);
    if (copy->storage != NULL)
        return storage_write(copy->storage, buffer_bytes(&copy->deletions), false);
    int status = lmdb_create(directory, buffer_bytes(&copy->deletions));
    close_copy(copy);
    *copy = (struct copy){0};
    return status == SYNCPT_OK ? open_copy(copy, &lmdb_engine, directory, STORAGE_WRITE) : status;
}

static int write_records(const struct copy *to, syncpt_bytes records)
{
    int status = SYNCPT_OK;
    for (struct reader reader = reader_of(records); status == SYNCPT_OK && reader.left > 0;) {
        const uint8_t *first = reader.at;
        while (reader.left > 0 && reader.at - first < LARGEST_WRITE)
            get_change(&reader);
        status = storage_write(to->storage, syncpt_view(first, (size_t)(reader.at - first)), true);
    }
    return status;
}

/* If the process dies before the source's write, the source is still the journal, and the next move
 * begins again. If after, no node starts until a move has taken the last step. */
static int hand_over(struct copy *from, struct copy *to, const char *directory)
{
    uuid_generate_random(from->header.move.bytes);
    to->header = from->header;
    to->header.stage = MOVE_ARRIVING;
    crash_point("move.before_marking");
    int status = empty_and_mark(to, directory);
    crash_point("move.before_copying");
    if (status == SYNCPT_OK)
        status = write_records(to, buffer_bytes(&from->records));
    if (status != SYNCPT_OK)
        return status;
    crash_point("move.before_leaving");
    from->header.stage = MOVE_LEFT;
    return empty_and_mark(from, directory);
}

/* If the process dies after this write, the move is complete. */
static int arrive(struct copy *to)
{
    struct buffer change = {0};
    to->header.stage = MOVE_NONE;
    put_move_mark(&change, &to->header);
    crash_point("move.before_arriving");
    int status = storage_write(to->storage, buffer_bytes(&change), false);
    crash_point("move.after_arriving");
    buffer_free(&change);
    return status;
}

static bool is_decided(const struct copy *from, const struct copy *to)
{
    return from->header.stage == MOVE_LEFT && to->header.stage == MOVE_ARRIVING &&
           id_equal(from->header.move, to->header.move);
}

/* A backup that has been moved takes its new identity at the other end. */
static bool has_become(const struct copy *left, const struct copy *restored)
{
    return left->header.stage == MOVE_LEFT &&
           lineage_has(&restored->header.lineage, left->header.identity);
}

static bool are_one_journal(const struct copy *a, const struct copy *b)
{
    return id_equal(a->header.identity, b->header.identity) || has_become(a, b) || has_become(b, a);
}

static int move(struct copy *from, struct copy *to, const char *directory)
{
    if (holds_journal(from) && holds_journal(to) && !are_one_journal(from, to))
        return fail(SYNCPT_WRONG_STATE, "%s and %s hold different journals", from->place,
                    to->place);
    if (is_live(from) && (is_live(to) || to->header.epoch > from->header.epoch))
        return fail(SYNCPT_WRONG_STATE,
                    "%s and %s hold the same journal, so one was copied by hand, and may be stale",
                    from->place, to->place);
    if (is_live(to))
        return SYNCPT_OK;
    int status = is_live(from) ? hand_over(from, to, directory) : SYNCPT_OK;
    if (status != SYNCPT_OK)
        return status;
    if (is_decided(from, to))
        return arrive(to);
    if (is_decided(to, from)) // NOLINT(readability-suspicious-call-argument)
        return fail(SYNCPT_WRONG_STATE, "the move to %s was cut short: finish that one first",
                    from->place);
    return fail(SYNCPT_NOT_FOUND, "%s has no journal to move%s", from->place,
                from->header.stage == MOVE_LEFT ? ": it has been moved elsewhere" : "");
}

int journal_move(const char *directory, enum storage_type to)
{
    struct copy file;
    struct copy database = {0};
    int status = open_copy(&file, &lmdb_engine, directory, STORAGE_WRITE);
    if (status == SYNCPT_OK)
        status = open_copy(&database, &postgres_engine, directory, STORAGE_WRITE);
    if (status == SYNCPT_OK)
        status = to == STORAGE_LMDB ? move(&database, &file, directory)
                                    : move(&file, &database, directory);
    close_copy(&file);
    close_copy(&database);
    return status == SYNCPT_OK && to == STORAGE_LMDB ? note_forget_journal(directory) : status;
}
