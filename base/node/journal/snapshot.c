#include "base/node/journal/snapshot.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/node/journal/storage_engine.h"

enum { PIECE_SIZE = 256 << 10 };

/* ---- In the node ---- */

static struct buffer piece;
static int destination;

static int send_piece(void)
{
    int status = piece.failed ? fail_memory()
                 : write_all(destination, buffer_bytes(&piece))
                     ? SYNCPT_OK
                     : fail_errno("the node cannot hold a copy of its journal");
    buffer_clear(&piece);
    return status;
}

static int send_record(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    put_change(&piece, &(struct change){table, key, value, false});
    return piece.failed || buffer_size(&piece) >= PIECE_SIZE ? send_piece() : SYNCPT_OK;
}

int snapshot_send(struct storage *storage, int file)
{
    destination = file;
    int status = storage_read(storage, send_record);
    if (status == SYNCPT_OK)
        status = send_piece();
    buffer_free(&piece);
    piece = (struct buffer){0};
    return status == SYNCPT_DAMAGED ? fail(status, "the journal is damaged: %s", syncpt_error())
                                    : status;
}

/* ---- In the command ---- */

static struct snapshot *filling;

static int take_record(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    if (table == TABLE_HEADER)
        return header_read(&filling->header, key, value);
    put_change(&filling->records, &(struct change){table, key, value, false});
    return filling->records.failed ? fail_memory() : SYNCPT_OK;
}

int snapshot_receive(struct snapshot *snapshot, int file)
{
    off_t size = lseek(file, 0, SEEK_END);
    void *sent = size > 0 ? mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE, file, 0) : MAP_FAILED;
    if (sent == MAP_FAILED)
        return fail_errno("cannot read the node's copy of its journal");
    buffer_clear(&snapshot->records);
    filling = snapshot;
    int status = SYNCPT_OK;
    struct reader reader = reader_of(syncpt_view(sent, (size_t)size));
    while (status == SYNCPT_OK && reader.left > 0) {
        struct change change = get_change(&reader);
        status = reader.failed ? fail(SYNCPT_DAMAGED, "the node's copy of its journal is malformed")
                               : take_record(change.table, change.key, change.value);
    }
    filling = NULL;
    munmap(sent, (size_t)size);
    return status;
}

int snapshot_read(struct snapshot *snapshot, const char *directory)
{
    buffer_clear(&snapshot->records);
    filling = snapshot;
    int status = journal_read(directory, take_record);
    filling = NULL;
    snapshot->header = *journal_header();
    return status;
}

/* The mark is in the file's first write, so no copy is ever without it. */
int snapshot_save(struct snapshot *snapshot, const char *directory)
{
    snapshot->header.is_backup = true;
    put_header(&snapshot->records, &snapshot->header);
    return lmdb_create(directory, buffer_bytes(&snapshot->records));
}
