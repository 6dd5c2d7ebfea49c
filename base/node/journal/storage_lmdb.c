/* The journal's storage in one LMDB file.
 *
 * The file is allocated as far as the map reaches, so a full disk shows when the map grows and
 * never in the middle of a commit, and a file shorter than its map has been cut.
 */
#include <errno.h>
#include <fcntl.h>
#include <lmdb.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/channel.h"
#include "base/clock.h"
#include "base/directory.h"
#include "base/error.h"
#include "base/index.h"
#include "base/lmdb_file.h"
#include "base/node/journal/lmdb_checks.h"
#include "base/node/journal/storage_engine.h"
#include "base/node/log.h"

enum {
    FIRST_SIZE = 1 << 20,
    LARGEST_GROWTH = 256 << 20,
    /* LMDB copies what it changes, and reuses a page two commits later. */
    FILE_SIZE_PER_LIVE_BYTE = 3,
    READER_PATIENCE_MS = 10000,
    LOCK_POLL_MS = 5,
};

struct lmdb {
    struct storage base;
    MDB_env *env;
    MDB_dbi records;
    int file; /* holds the lock that stands in for LMDB's own */
    size_t size;
};

static int apply(const struct lmdb *storage, MDB_txn *txn, const struct change *change)
{
    uint8_t key_bytes[STORED_KEY_SIZE];
    MDB_val key = {stored_key(change, key_bytes).size, key_bytes};
    if (key.mv_size == 0)
        return MDB_BAD_VALSIZE;
    if (change->is_deletion) {
        int error = mdb_del(txn, storage->records, &key, NULL);
        return error == MDB_NOTFOUND ? 0 : error;
    }
    MDB_val value = {.mv_size = change->value.size + CHECKSUM_SIZE};
    int error = mdb_put(txn, storage->records, &key, &value, MDB_RESERVE);
    if (error == 0) {
        memcpy(value.mv_data, change->value.data, change->value.size);
        store_checksum((uint8_t *)value.mv_data + change->value.size,
                       syncpt_view(key_bytes, key.mv_size), change->value);
    }
    return error;
}

static bool leaves_reserve(const struct lmdb *storage, MDB_txn *txn)
{
    MDB_stat stat;
    mdb_stat(txn, storage->records, &stat);
    size_t pages = stat.ms_branch_pages + stat.ms_leaf_pages + stat.ms_overflow_pages;
    return pages * stat.ms_psize * FILE_SIZE_PER_LIVE_BYTE <= storage->size;
}

static int try_write(const struct lmdb *storage, syncpt_bytes changes, bool keep_reserve)
{
    MDB_txn *txn;
    int error = mdb_txn_begin(storage->env, NULL, 0, &txn);
    if (error != 0)
        return error;
    for (struct reader reader = reader_of(changes); error == 0 && reader.left > 0;) {
        struct change change = get_change(&reader);
        error = reader.failed ? EINVAL : apply(storage, txn, &change);
    }
    if (error == 0 && keep_reserve && !leaves_reserve(storage, txn))
        error = MDB_MAP_FULL;
    if (error == 0)
        return mdb_txn_commit(txn);
    mdb_txn_abort(txn);
    return error;
}

/* The file grows, durably, before the map does. If the process dies between the two, restart finds
 * a file that is longer than it need be. */
static int grow_to(struct lmdb *storage, size_t size)
{
    while ((errno = posix_fallocate(storage->file, 0, (off_t)size)) == EINTR)
        continue;
    if (errno != 0) {
        bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
        int status = fail_errno("the journal cannot grow to %zu MiB", size >> 20);
        /* What it did get is the last of the disk, which stores need to finish old units. */
        (void)!ftruncate(storage->file, (off_t)storage->size);
        return full ? SYNCPT_OVER_LIMIT : status;
    }
    if (fsync(storage->file) != 0)
        return fail_errno("cannot sync the journal");
    int error = mdb_env_set_mapsize(storage->env, size);
    if (error != 0)
        return fail(SYNCPT_SYSTEM_ERROR, "cannot map the journal: %s", mdb_strerror(error));
    storage->size = size;
    return SYNCPT_OK;
}

/* A decision in a file that has no name would be lost with the node. Asking for no times keeps the
 * kernel from updating them at every write. */
static int check_still_there(const struct lmdb *storage)
{
    struct statx file;
    if (statx(storage->file, "", AT_EMPTY_PATH, STATX_NLINK | STATX_SIZE, &file) != 0)
        return fail_errno("cannot examine the journal");
    if (file.stx_nlink == 0 || file.stx_size < storage->size)
        return fail(SYNCPT_DAMAGED, JOURNAL_FILE_NAME " was %s while the node was running",
                    file.stx_nlink == 0 ? "removed" : "cut short");
    return SYNCPT_OK;
}

static int write_changes(struct storage *base, syncpt_bytes changes, bool keep_reserve)
{
    struct lmdb *storage = (struct lmdb *)base;
    int status = check_still_there(storage);
    if (status != SYNCPT_OK)
        return status;
    int error;
    while ((error = try_write(storage, changes, keep_reserve)) == MDB_MAP_FULL) {
        status =
            grow_to(storage, storage->size +
                                 (storage->size < LARGEST_GROWTH ? storage->size : LARGEST_GROWTH));
        if (status != SYNCPT_OK)
            return status;
    }
    return error == 0
               ? SYNCPT_OK
               : fail(SYNCPT_SYSTEM_ERROR, "cannot write the journal: %s", mdb_strerror(error));
}

static void close_storage(struct storage *base)
{
    struct lmdb *storage = (struct lmdb *)base;
    mdb_env_close(storage->env);
    descriptor_close(&storage->file);
    free(storage);
}

static int open_environment(struct lmdb *storage, const char *path, unsigned flags,
                            size_t first_size)
{
    int error = mdb_env_create(&storage->env);
    if (error == 0 && first_size > 0)
        error = mdb_env_set_mapsize(storage->env, first_size);
    if (error == 0)
        error = lmdb_open_file(storage->env, path, MDB_NOSUBDIR | MDB_NOLOCK | flags);
    MDB_txn *txn = NULL;
    if (error == 0)
        error = mdb_txn_begin(storage->env, NULL, MDB_RDONLY, &txn);
    if (error == 0)
        error = mdb_dbi_open(txn, NULL, 0, &storage->records);
    mdb_txn_abort(txn);
    if (error != 0)
        return lmdb_fail_reading(error);
    MDB_envinfo info;
    mdb_env_info(storage->env, &info);
    storage->size = info.me_mapsize;
    return SYNCPT_OK;
}

bool lmdb_exists(const char *directory)
{
    char path[PATH_MAX];
    struct stat status;
    return path_join(path, directory, JOURNAL_FILE_NAME) != SYNCPT_OK ||
           lstat(path, &status) == 0 || errno != ENOENT;
}

/* If the process dies before the rename, the next start finds no journal and begins again. */
int lmdb_create(const char *directory, syncpt_bytes changes)
{
    char draft[PATH_MAX];
    char path[PATH_MAX];
    int status = path_join(draft, directory, JOURNAL_FILE_NAME ".new");
    if (status != SYNCPT_OK)
        return status;
    path_join(path, directory, JOURNAL_FILE_NAME);
    struct lmdb *storage = must_allocate(sizeof *storage);
    storage->file = open(draft, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    status = storage->file >= 0 ? open_environment(storage, draft, 0, FIRST_SIZE)
                                : fail_errno("cannot create %s", draft);
    if (status == SYNCPT_OK)
        status = grow_to(storage, FIRST_SIZE);
    if (status == SYNCPT_OK)
        status = write_changes(&storage->base, changes, false);
    close_storage(&storage->base);
    if (status == SYNCPT_OK && rename(draft, path) != 0)
        status = fail_errno("cannot create %s", path);
    return status;
}

static int visit_all(const struct lmdb *storage, record_visitor visit)
{
    MDB_txn *txn = NULL;
    MDB_cursor *cursor = NULL;
    MDB_stat stat = {0};
    int error = mdb_txn_begin(storage->env, NULL, MDB_RDONLY, &txn);
    if (error == 0)
        error = mdb_stat(txn, storage->records, &stat);
    if (error == 0)
        error = mdb_cursor_open(txn, storage->records, &cursor);
    int status = SYNCPT_OK;
    size_t seen = 0;
    syncpt_bytes previous = {0};
    MDB_val key;
    MDB_val value;
    while (status == SYNCPT_OK && error == 0 &&
           (error = mdb_cursor_get(cursor, &key, &value, MDB_NEXT)) == 0) {
        /* A damaged pointer can lead to another sound record, in place of its own. */
        syncpt_bytes current = {key.mv_data, key.mv_size};
        status = seen > 0 && bytes_compare(previous, current) >= 0
                     ? fail(SYNCPT_DAMAGED, "its records are out of order")
                     : visit_stored(current, syncpt_view(value.mv_data, value.mv_size), visit);
        previous = current;
        seen++;
    }
    if (status == SYNCPT_OK && error != MDB_NOTFOUND)
        status = lmdb_fail_reading(error);
    if (status == SYNCPT_OK && seen != stat.ms_entries)
        status =
            fail(SYNCPT_DAMAGED, "it should hold %zu records but holds %zu", stat.ms_entries, seen);
    mdb_cursor_close(cursor);
    mdb_txn_abort(txn);
    return status;
}

static void on_wild_page(int signal)
{
    (void)signal;
    static const char text[] = "error: the journal is damaged: its pages cannot be read\n";
    (void)!write(STDERR_FILENO, text, sizeof text - 1);
    _exit(1);
}

/* LMDB trusts its pages, so a damaged one can crash it. The operator should still hear why. */
static int read_guarded(struct lmdb *storage, const char *path, unsigned flags,
                        record_visitor visit)
{
    static const int signals[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE};
    struct sigaction before[4];
    for (size_t i = 0; i < 4; i++)
        sigaction(signals[i], &(struct sigaction){.sa_handler = on_wild_page}, &before[i]);
    int status = open_environment(storage, path, flags, 0);
    if (status == SYNCPT_OK)
        status = lmdb_check_free_pages(storage->env, storage->records);
    if (status == SYNCPT_OK)
        status = visit_all(storage, visit);
    for (size_t i = 0; i < 4; i++)
        sigaction(signals[i], &before[i], NULL);
    return status;
}

static bool take_lock(int file, bool writing)
{
    int64_t deadline = deadline_in(writing ? READER_PATIENCE_MS : 0);
    while (flock(file, (writing ? LOCK_EX : LOCK_SH) | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK || deadline_passed(deadline))
            return false;
        poll(NULL, 0, LOCK_POLL_MS);
    }
    return true;
}

static int open_locked(struct lmdb *storage, const char *path, bool writing, record_visitor visit)
{
    storage->file = open(path, (writing ? O_RDWR : O_RDONLY) | O_CLOEXEC);
    if (storage->file < 0)
        return fail_errno("cannot open %s", path);
    if (!take_lock(storage->file, writing))
        return errno == EWOULDBLOCK ? fail(SYNCPT_IN_USE, "another process has %s open", path)
                                    : fail_errno("cannot lock %s", path);
    off_t size = lseek(storage->file, 0, SEEK_END);
    /* LMDB would make an empty file into a new, empty database. */
    if (size <= 0)
        return fail(SYNCPT_DAMAGED, JOURNAL_FILE_NAME " is empty");
    int status = lmdb_check_headers(storage->file, (size_t)size);
    return status == SYNCPT_OK ? read_guarded(storage, path, writing ? 0 : MDB_RDONLY, visit)
                               : status;
}

static int open_storage(const char *directory, enum storage_access access, record_visitor visit,
                        struct storage **opened)
{
    char path[PATH_MAX];
    int status = path_join(path, directory, JOURNAL_FILE_NAME);
    if (status != SYNCPT_OK)
        return status;
    struct lmdb *storage = must_allocate(sizeof *storage);
    storage->base.engine = &lmdb_engine;
    status = open_locked(storage, path, access == STORAGE_WRITE, visit);
    /* Here and not after the rename, because the node that renamed the file may have died then. */
    if (status == SYNCPT_OK && access == STORAGE_WRITE)
        status = directory_sync(directory);
    if (status == SYNCPT_OK)
        *opened = &storage->base;
    else
        close_storage(&storage->base);
    return status;
}

static int read_storage(struct storage *base, record_visitor visit)
{
    const struct lmdb *storage = (struct lmdb *)base;
    int status = check_still_there(storage);
    return status == SYNCPT_OK ? visit_all(storage, visit) : status;
}

const struct storage_engine lmdb_engine = {open_storage, read_storage, write_changes,
                                           close_storage};
