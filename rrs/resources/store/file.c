#include "rrs/resources/store/file.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <syncpt/store.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/channel.h"
#include "base/directory.h"
#include "base/error.h"
#include "base/id.h"
#include "base/index.h"
#include "base/library.h"
#include "base/lmdb_file.h"

#define OWNER_NAME "owner"
#define HEADER_KEY syncpt_text("header")

enum { STORE_FORMAT = 1, FIRST_MAP_SIZE = 1 << 20, NAME_HINT_LENGTH = 12, NAME_RANDOM_BYTES = 6 };

void put_store_change(struct buffer *changes, const struct store_change *change)
{
    put_u8(changes, change->is_deletion);
    put_bytes(changes, change->key);
    put_bytes(changes, change->value);
}

bool get_store_change(struct reader *changes, struct store_change *change)
{
    if (changes->left == 0)
        return false;
    change->is_deletion = get_u8(changes) != 0;
    change->key = get_bytes(changes);
    change->value = get_bytes(changes);
    changes->failed |= change->key.size == 0 || change->key.size > SYNCPT_STORE_KEY_MAX;
    return !changes->failed;
}

static MDB_val lmdb_value(syncpt_bytes bytes)
{
    /* LMDB does not write through it, but takes no const. */
    union {
        const void *constant;
        void *plain;
    } data = {bytes.data};
    return (MDB_val){bytes.size, data.plain};
}

int fail_lmdb(int error)
{
    /* LMDB's own error numbers are negative. */
    int status = error == ENOMEM ? SYNCPT_NO_MEMORY
                 : error < 0     ? SYNCPT_DAMAGED
                                 : SYNCPT_SYSTEM_ERROR;
    return error == 0 ? SYNCPT_OK : fail(status, "%s", mdb_strerror(error));
}

/* ---- Writing ---- */

static int write_header(const struct file *file, MDB_txn *txn, const struct header *header)
{
    struct buffer record = {0};
    put_u32(&record, STORE_FORMAT);
    put_text(&record, header->manager);
    put_id(&record, header->journal);
    put_id(&record, header->backup);
    put_u8(&record, header->was_closed);
    put_u64(&record, header->highest);
    put_bytes(&record, buffer_bytes(&header->outstanding));
    MDB_val key = lmdb_value(HEADER_KEY);
    MDB_val value = lmdb_value(buffer_bytes(&record));
    int error = record.failed || header->outstanding.failed
                    ? ENOMEM
                    : mdb_put(txn, file->headers, &key, &value, 0);
    buffer_free(&record);
    return error;
}

static int try_write(const struct file *file, syncpt_bytes changes, const struct header *header)
{
    MDB_txn *txn;
    int error = mdb_txn_begin(file->env, NULL, 0, &txn);
    if (error != 0)
        return error;
    struct reader reader = reader_of(changes);
    struct store_change change;
    while ((error == 0 || error == MDB_NOTFOUND) && get_store_change(&reader, &change)) {
        MDB_val key = lmdb_value(change.key);
        MDB_val value = lmdb_value(change.value);
        error = change.is_deletion ? mdb_del(txn, file->records, &key, NULL)
                                   : mdb_put(txn, file->records, &key, &value, 0);
    }
    if (error == 0 || error == MDB_NOTFOUND)
        error = write_header(file, txn, header);
    if (error == 0)
        return mdb_txn_commit(txn);
    mdb_txn_abort(txn);
    return error;
}

/* The file is kept as long as the map, with holes, so that one that is too short has been cut. */
static int extend_to_map(const struct file *file)
{
    MDB_envinfo info;
    struct stat status;
    int descriptor;
    mdb_env_info(file->env, &info);
    mdb_env_get_fd(file->env, &descriptor);
    if (fstat(descriptor, &status) != 0)
        return errno;
    return (size_t)status.st_size >= info.me_mapsize ||
                   ftruncate(descriptor, (off_t)info.me_mapsize) == 0
               ? 0
               : errno;
}

static int grow(struct file *file, size_t needed, pthread_mutex_t *readers)
{
    MDB_envinfo info;
    mdb_env_info(file->env, &info);
    mdb_reader_check(file->env, NULL);
    size_t size = info.me_mapsize * 2;
    while (size < info.me_mapsize + needed)
        size *= 2;
    pthread_mutex_lock(readers);
    int error = mdb_env_set_mapsize(file->env, size);
    /* A failed remapping leaves no map to read from. */
    file->is_unmapped = error != 0;
    pthread_mutex_unlock(readers);
    return error == 0 ? extend_to_map(file) : error;
}

int file_write(struct file *file, syncpt_bytes changes, const struct header *header,
               pthread_mutex_t *readers)
{
    int error;
    while ((error = try_write(file, changes, header)) == MDB_MAP_FULL &&
           (error = grow(file, changes.size, readers)) == 0)
        continue;
    return fail_lmdb(error);
}

/* ---- Reading ---- */

static int seek_record(const struct file *file, enum seek seek, MDB_val *key, MDB_val *value)
{
    if (seek == SEEK_EXACT)
        return mdb_get(file->reader, file->records, key, value);
    MDB_cursor *cursor;
    int error = mdb_cursor_open(file->reader, file->records, &cursor);
    if (error != 0)
        return error;
    syncpt_bytes wanted = {key->mv_data, key->mv_size};
    error = mdb_cursor_get(cursor, key, value, wanted.size > 0 ? MDB_SET_RANGE : MDB_FIRST);
    if (error == 0 && seek == SEEK_AFTER &&
        bytes_compare(wanted, syncpt_view(key->mv_data, key->mv_size)) == 0)
        error = mdb_cursor_get(cursor, key, value, MDB_NEXT);
    mdb_cursor_close(cursor);
    return error;
}

int file_read(struct file *file, enum seek seek, syncpt_bytes *key, syncpt_bytes *value)
{
    MDB_val found_key = lmdb_value(*key);
    MDB_val found_value = {0};
    int error = file->is_unmapped ? ENOMEM : mdb_txn_renew(file->reader);
    if (error == 0)
        error = seek_record(file, seek, &found_key, &found_value);
    *key = syncpt_view(found_key.mv_data, found_key.mv_size);
    *value = syncpt_view(found_value.mv_data, found_value.mv_size);
    return error == MDB_NOTFOUND ? SYNCPT_NOT_FOUND : fail_lmdb(error);
}

void file_end_read(struct file *file)
{
    mdb_txn_reset(file->reader);
}

/* ---- Opening ---- */

static int take_ownership(struct file *file, const char *directory)
{
    char path[PATH_MAX];
    int status = path_join(path, directory, OWNER_NAME);
    if (status != SYNCPT_OK)
        return status;
    file->owner_lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (file->owner_lock < 0)
        return fail_errno("cannot open %s", path);
    char pid[16] = "";
    if (flock(file->owner_lock, LOCK_EX | LOCK_NB) == 0) {
        snprintf(pid, sizeof pid, "%-10d\n", getpid());
        (void)!pwrite(file->owner_lock, pid, strlen(pid), 0); /* only for the message below */
        return SYNCPT_OK;
    }
    if (errno != EWOULDBLOCK)
        return fail_errno("cannot lock %s", path);
    (void)!read(file->owner_lock, pid, sizeof pid - 1);
    return fail(SYNCPT_IN_USE, "process %ld has it open", strtol(pid, NULL, 10));
}

/* The length comes second, since an owner may be adding pages. */
static int check_length(const struct file *file)
{
    MDB_envinfo info;
    MDB_stat stat;
    struct stat found;
    int descriptor;
    mdb_env_info(file->env, &info);
    mdb_env_stat(file->env, &stat);
    mdb_env_get_fd(file->env, &descriptor);
    if (fstat(descriptor, &found) != 0)
        return fail_errno("cannot examine " STORE_FILE_NAME);
    return (size_t)found.st_size / stat.ms_psize > info.me_last_pgno
               ? SYNCPT_OK
               : fail(SYNCPT_DAMAGED, STORE_FILE_NAME " has been cut short");
}

static int open_environment(struct file *file, const char *path, unsigned flags)
{
    int error = mdb_env_create(&file->env);
    if (error == 0)
        error = mdb_env_set_maxdbs(file->env, 2);
    if (error == 0 && (flags & MDB_NOLOCK))
        error = mdb_env_set_mapsize(file->env, FIRST_MAP_SIZE);
    if (error == 0)
        error = lmdb_open_file(file->env, path, MDB_NOSUBDIR | MDB_NOTLS | flags);
    return fail_lmdb(error);
}

/* A guest's map has to follow the owner's. */
static int begin(const struct file *file, unsigned flags, MDB_txn **txn)
{
    int error;
    while ((error = mdb_txn_begin(file->env, NULL, flags, txn)) == MDB_MAP_RESIZED &&
           (error = mdb_env_set_mapsize(file->env, 0)) == 0)
        continue;
    return error;
}

static int open_tables(struct file *file, unsigned flags)
{
    MDB_txn *txn = NULL;
    int error = file->is_guest ? 0 : extend_to_map(file);
    if (error == 0)
        error = begin(file, flags & MDB_CREATE ? 0 : MDB_RDONLY, &txn);
    if (error == 0)
        error = mdb_dbi_open(txn, "records", flags, &file->records);
    if (error == 0)
        error = mdb_dbi_open(txn, "header", flags, &file->headers);
    if (error == 0)
        return fail_lmdb(mdb_txn_commit(txn));
    mdb_txn_abort(txn);
    return fail_lmdb(error);
}

/* The directory's name is only a hint for the operator. The random part keeps a new store from
 * being handed the units of one that stood in the same place. */
static void choose_manager_name(char *name, size_t capacity, const char *directory)
{
    char path[PATH_MAX];
    message_copy(path, sizeof path, directory);
    char hint[NAME_HINT_LENGTH + 1];
    message_copy(hint, sizeof hint, basename(path));
    library_lock();
    syncpt_id token = library_new_token();
    library_unlock();
    uint64_t random = load_big_endian(token.bytes, 8) + load_big_endian(token.bytes + 8, 8);
    snprintf(name, capacity, "STORE.%s.%012llX", hint,
             (unsigned long long)(random & ((UINT64_C(1) << NAME_RANDOM_BYTES * 8) - 1)));
    for (char *c = name; *c != '\0'; c++)
        *c = (char)(*c >= 'a' && *c <= 'z'                      ? *c - 'a' + 'A'
                    : (isascii(*c) && isalnum(*c)) || *c == '.' ? *c
                                                                : '_');
}

int file_create(struct file *file, const char *path, const struct header *header)
{
    int status = open_environment(file, path, MDB_NOLOCK);
    if (status == SYNCPT_OK)
        status = open_tables(file, MDB_CREATE);
    return status == SYNCPT_OK ? fail_lmdb(try_write(file, (syncpt_bytes){0}, header)) : status;
}

/* If the process dies before the rename, the next open finds no store and begins again. */
static int create(const char *directory, const char *path)
{
    char draft[PATH_MAX];
    int status = path_join(draft, directory, STORE_FILE_NAME ".new");
    if (status != SYNCPT_OK)
        return status;
    unlink(draft);
    struct file file = {.owner_lock = -1};
    struct header header = {.was_closed = true};
    choose_manager_name(header.manager, sizeof header.manager, directory);
    status = file_create(&file, draft, &header);
    file_close(&file);
    return status == SYNCPT_OK && rename(draft, path) != 0 ? fail_errno("cannot create %s", path)
                                                           : status;
}

static int decode_header(MDB_val value, struct header *header)
{
    struct reader reader = reader_of(syncpt_view(value.mv_data, value.mv_size));
    uint32_t format = get_u32(&reader);
    if (format > STORE_FORMAT)
        return fail(SYNCPT_TOO_NEW,
                    "it has format %u, and this release reads up to %d: use a newer one", format,
                    STORE_FORMAT);
    get_text(&reader, header->manager, sizeof header->manager);
    header->journal = get_id(&reader);
    header->backup = get_id(&reader);
    header->was_closed = get_u8(&reader) != 0;
    header->highest = get_u64(&reader);
    syncpt_bytes outstanding = get_bytes(&reader);
    buffer_append(&header->outstanding, outstanding.data, outstanding.size);
    if (header->outstanding.failed)
        return fail_memory();
    return reader_finished(&reader) ? SYNCPT_OK : fail(SYNCPT_DAMAGED, "its header is malformed");
}

int file_pin(struct file *file, struct header *header)
{
    mdb_txn_abort(file->reader);
    file->reader = NULL;
    buffer_clear(&header->outstanding);
    MDB_val key = lmdb_value(HEADER_KEY);
    MDB_val value;
    int error = begin(file, MDB_RDONLY, &file->reader);
    if (error == 0)
        error = mdb_get(file->reader, file->headers, &key, &value);
    return error == 0 ? decode_header(value, header) : fail_lmdb(error);
}

bool file_has_changed_since_pin(const struct file *file)
{
    MDB_envinfo info;
    mdb_env_info(file->env, &info);
    return info.me_last_txnid != mdb_txn_id(file->reader);
}

static int find_or_create(const char *directory, char path[PATH_MAX])
{
    struct stat file;
    int status = path_join(path, directory, STORE_FILE_NAME);
    if (status == SYNCPT_OK && lstat(path, &file) != 0 && errno == ENOENT)
        status = create(directory, path);
    /* Always, because the process that renamed the file may have died before it synced. */
    if (status == SYNCPT_OK)
        status = directory_sync(directory);
    if (status != SYNCPT_OK)
        return status;
    if (stat(path, &file) != 0)
        return fail_errno("cannot open %s", path);
    /* LMDB would make an empty file into a new, empty store. */
    return file.st_size > 0 ? SYNCPT_OK : fail(SYNCPT_DAMAGED, STORE_FILE_NAME " is empty");
}

int file_open(struct file *file, const char *directory, struct header *header)
{
    char path[PATH_MAX];
    int status = directory_create(directory);
    if (status == SYNCPT_OK)
        status = take_ownership(file, directory);
    if (status == SYNCPT_OK)
        status = find_or_create(directory, path);
    if (status == SYNCPT_OK)
        status = open_environment(file, path, 0);
    if (status == SYNCPT_OK)
        status = check_length(file);
    if (status == SYNCPT_OK)
        status = open_tables(file, 0);
    if (status == SYNCPT_OK)
        status = file_pin(file, header);
    if (status == SYNCPT_OK)
        file_end_read(file);
    return status;
}

int file_open_as_guest(struct file *file, const char *directory)
{
    *file = (struct file){.owner_lock = -1, .is_guest = true};
    char path[PATH_MAX];
    char lock[PATH_MAX];
    struct stat found;
    if (path_join(lock, directory, STORE_FILE_NAME "-lock") != SYNCPT_OK)
        return SYNCPT_INVALID;
    path_join(path, directory, STORE_FILE_NAME);
    if (stat(path, &found) != 0)
        return fail_errno("cannot open %s", path);
    if (found.st_size == 0)
        return fail(SYNCPT_DAMAGED, STORE_FILE_NAME " is empty");
    /* LMDB would make this file ours, and so shut the store's own user out. */
    int made = open(lock, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (made >= 0)
        (void)!fchown(made, found.st_uid, found.st_gid);
    descriptor_close(&made);
    int status = open_environment(file, path, MDB_RDONLY);
    if (status == SYNCPT_OK)
        status = check_length(file);
    return status == SYNCPT_OK ? open_tables(file, 0) : status;
}

void file_close(struct file *file)
{
    mdb_txn_abort(file->reader);
    mdb_env_close(file->env);
    /* A child between its fork and its exec would otherwise hold the lock on. */
    if (file->owner_lock >= 0)
        flock(file->owner_lock, LOCK_UN);
    descriptor_close(&file->owner_lock);
}
