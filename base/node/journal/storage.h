/* Where the journal keeps its records: an atomic, durable table of keys and values. */
#pragma once

#include "base/buffer.h"

/* The numbers are stored. */
enum table {
    TABLE_HEADER = 0,
    TABLE_UNITS = 1,
    TABLE_CONTEXTS = 2,
    TABLE_CONTEXT_COMMITS = 3,
    TABLE_VERDICTS = 4,
    TABLE_LOG_NAMES = 5,
};

enum { LONGEST_RECORD_KEY = 64 };

struct change {
    enum table table;
    syncpt_bytes key, value;
    bool is_deletion;
};

static inline void put_change(struct buffer *changes, const struct change *change)
{
    put_u8(changes, (uint8_t)change->table);
    put_u8(changes, change->is_deletion);
    put_bytes(changes, change->key);
    put_bytes(changes, change->value);
}

static inline struct change get_change(struct reader *changes)
{
    struct change change;
    change.table = get_u8(changes);
    change.is_deletion = get_u8(changes) != 0;
    change.key = get_bytes(changes);
    change.value = get_bytes(changes);
    return change;
}

/* Sees each record, in order of table and key. SYNCPT_DAMAGED rejects it. */
typedef int (*record_visitor)(enum table table, syncpt_bytes key, syncpt_bytes value);

enum storage_access { STORAGE_READ, STORAGE_WRITE };

enum storage_type { STORAGE_LMDB, STORAGE_POSTGRESQL };

/* A JOURNAL statement. All zeros is a file in the node's directory. */
struct storage_settings {
    enum storage_type type;
    char open[4097]; /* secret */
    char name[9];
    char shared_managers[4098]; /* patterns, each followed by a blank */
    uint32_t takeover_s;
    bool may_be_unreplicated;
};

/* For all the calls that follow. */
void storage_choose(const struct storage_settings *chosen);

/* Whether nodes on other hosts can take it over. Such a storage always exists, and is empty until
 * its first write. Opening it to write takes it over. A write then succeeds only while no other
 * node has, even if it has no changes. */
bool storage_is_shared(void);

/* Whether a resource manager of this name has the same data on every host. */
bool storage_names_shared_manager(const char *manager);

/* How long a standby lets a shared storage's owner be silent. */
int storage_patience_ms(void);

/* For a shared storage's owner, in place of closing it. Another thread may be writing. */
void storage_abandon(void);

struct storage;

bool storage_exists(const char *directory);

/* The storage appears with these changes in it, or not at all. */
int storage_create(const char *directory, syncpt_bytes changes);

/* Opens and visits every record. SYNCPT_IN_USE if another process has it open; a writer first
 * waits a while, in case that is a reader. */
int storage_open(const char *directory, enum storage_access access, record_visitor visit,
                 struct storage **opened);

/* Visits every record again. No write may be under way. */
int storage_read(struct storage *storage, record_visitor visit);

/* Makes the changes durable, all or none. SYNCPT_OVER_LIMIT means that there is no room and nothing
 * was written. After any other failure it is not known whether they were. With `keep_reserve` the
 * write is also refused if it would leave too little room for deleting. */
int storage_write(struct storage *storage, syncpt_bytes changes, bool keep_reserve);

void storage_close(struct storage *storage);
