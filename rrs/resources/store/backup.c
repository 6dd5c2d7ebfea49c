#include "rrs/resources/store/backup.h"

#include "base/call.h"
#include "base/directory.h"
#include "base/library.h"
#include "rrs/messages.h"

enum { BATCH_SIZE = 16 << 20 };

/* These files have no reader but the thread that writes them. */
static pthread_mutex_t no_readers = PTHREAD_MUTEX_INITIALIZER;

static int write_batch(struct file *copy, struct buffer *batch, const struct header *header)
{
    int status =
        batch->failed ? fail_memory() : file_write(copy, buffer_bytes(batch), header, &no_readers);
    buffer_clear(batch);
    return status;
}

static int copy_records(const struct file *source, struct file *copy, const struct header *header)
{
    MDB_cursor *cursor = NULL;
    MDB_val key;
    MDB_val value;
    struct buffer batch = {0};
    int status = SYNCPT_OK;
    int error = mdb_cursor_open(source->reader, source->records, &cursor);
    while (status == SYNCPT_OK && error == 0 &&
           (error = mdb_cursor_get(cursor, &key, &value, MDB_NEXT)) == 0) {
        put_store_change(&batch, &(struct store_change){.key = {key.mv_data, key.mv_size},
                                                        .value = {value.mv_data, value.mv_size}});
        if (buffer_size(&batch) >= BATCH_SIZE)
            status = write_batch(copy, &batch, header);
    }
    if (status == SYNCPT_OK)
        status = error == MDB_NOTFOUND ? write_batch(copy, &batch, header) : fail_lmdb(error);
    mdb_cursor_close(cursor);
    buffer_free(&batch);
    return status;
}

/* If the process dies before the draft is published, the directory has no store's file. */
int backup_write(const struct file *source, const struct header *header, syncpt_id backup,
                 const char *directory)
{
    char draft[PATH_MAX];
    char path[PATH_MAX];
    int status = path_join(draft, directory, STORE_FILE_NAME ".new");
    if (status != SYNCPT_OK)
        return status;
    path_join(path, directory, STORE_FILE_NAME);
    struct header marked = *header;
    marked.journal = (syncpt_id){0};
    marked.backup = backup;
    marked.was_closed = false;
    struct file copy = {.owner_lock = -1};
    status = file_create(&copy, draft, &marked);
    if (status == SYNCPT_OK)
        status = copy_records(source, &copy, &marked);
    file_close(&copy);
    return status == SYNCPT_OK ? draft_publish(draft, path) : status;
}

/* Reads the manager's log name, or else sets it. */
static int exchange_log_name(const char *manager, uint16_t type, char name[LONGEST_LOG_NAME + 1])
{
    library_lock();
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        struct buffer *message = call_begin(&call, type);
        put_text(message, manager);
        if (type == MESSAGE_SET_LOG_NAME)
            put_text(message, name);
        status = call_run(&call);
    }
    if (status == SYNCPT_OK && type == MESSAGE_GET_LOG_NAME) {
        get_id(&call.reply.body);
        get_text(&call.reply.body, name, LONGEST_LOG_NAME + 1);
    }
    call_close(&call);
    return library_unlock_with(status);
}

int backup_check_claim(const struct header *header)
{
    char claim[LONGEST_LOG_NAME + 1] = "";
    int status = exchange_log_name(header->manager, MESSAGE_GET_LOG_NAME, claim);
    if (status != SYNCPT_OK || strcmp(claim, syncpt_id_format(header->backup).text) == 0)
        return status;
    return fail(SYNCPT_WRONG_JOURNAL,
                "it is a copy from a backup, and lacks whatever was committed after that. Restore "
                "the journal and all stores of that backup together; or to go on without those "
                "changes, run `syncpt accept-loss` or set accept_lost_journal");
}

int backup_use_up_claim(const struct header *header)
{
    char claim[LONGEST_LOG_NAME + 1] = "";
    int status = exchange_log_name(header->manager, MESSAGE_GET_LOG_NAME, claim);
    if (status != SYNCPT_OK || claim[0] == '\0')
        return status;
    claim[0] = '\0';
    return exchange_log_name(header->manager, MESSAGE_SET_LOG_NAME, claim);
}

/* If the process dies before this write, the store is refused as before. */
int backup_accept_loss(const char *directory)
{
    struct file file;
    struct header header = {0};
    int status = file_open_as_guest(&file, directory); /* which makes no store if there is none */
    file_close(&file);
    if (status != SYNCPT_OK)
        return status;
    file = (struct file){.owner_lock = -1};
    status = file_open(&file, directory, &header);
    header.was_closed = true;
    if (status == SYNCPT_OK)
        status = file_write(&file, (syncpt_bytes){0}, &header, &no_readers);
    file_close(&file);
    buffer_free(&header.outstanding);
    return status;
}
