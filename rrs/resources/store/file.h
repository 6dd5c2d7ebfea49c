/* The store's LMDB file: its records, and a header that says which units are in them. */
#pragma once

#include <lmdb.h>
#include <pthread.h>
#include <syncpt/context.h>

#include "base/buffer.h"

#define STORE_FILE_NAME "store.mdb"

/* Each unit gets a sequence number when it prepares. It is in the file exactly if its number is at
 * most `highest` and is not among the `outstanding`, which makes replay idempotent. */
struct header {
    char manager[SYNCPT_MANAGER_NAME_MAX + 1];
    syncpt_id journal;
    syncpt_id backup; /* zeros unless it is a copy that has yet to be used: see backup.h */
    bool was_closed;
    uint64_t highest;
    struct buffer outstanding; /* sequence numbers, as put_u64() writes them */
};

struct file {
    int owner_lock;
    MDB_env *env;
    MDB_dbi records, headers;
    MDB_txn *reader;
    bool is_unmapped, is_guest;
};

/* One change, as persistent interest data and batches hold it. */
struct store_change {
    syncpt_bytes key, value;
    bool is_deletion;
};

enum { CHANGE_OVERHEAD = 9 };

void put_store_change(struct buffer *changes, const struct store_change *change);

/* False at the end, or if the rest is malformed. */
bool get_store_change(struct reader *changes, struct store_change *change);

int file_open(struct file *file, const char *directory, struct header *header);
void file_close(struct file *file);

/* Makes a file at that path, which nobody else may open meanwhile. */
int file_create(struct file *file, const char *path, const struct header *header);

/* Opens a store to read it beside its owner, if it has one. */
int file_open_as_guest(struct file *file, const char *directory);

/* Begins `reader` anew, which then sees the file as it is now, and reads the header. */
int file_pin(struct file *file, struct header *header);
bool file_has_changed_since_pin(const struct file *file);

/* The status for one of LMDB's error numbers, or for 0. */
int fail_lmdb(int error);

/* Makes the changes and the header durable together. Takes `readers` if the map has to move. */
int file_write(struct file *file, syncpt_bytes changes, const struct header *header,
               pthread_mutex_t *readers);

enum seek { SEEK_EXACT, SEEK_AT_OR_AFTER, SEEK_AFTER };

/* Finds a record, which stays readable until file_end_read(). Hold the `readers` mutex meanwhile.
 * SYNCPT_NOT_FOUND sets no message. */
int file_read(struct file *file, enum seek seek, syncpt_bytes *key, syncpt_bytes *value);
void file_end_read(struct file *file);
