/* What each kind of storage provides. storage.h says what the calls mean. */
#pragma once

#include "base/node/journal/storage.h"

struct storage_engine {
    int (*open)(const char *directory, enum storage_access access, record_visitor visit,
                struct storage **opened);
    int (*read)(struct storage *storage, record_visitor visit);
    int (*write)(struct storage *storage, syncpt_bytes changes, bool keep_reserve);
    void (*close)(struct storage *storage);
};

/* An engine's own state begins with this. */
struct storage {
    const struct storage_engine *engine;
};

extern const struct storage_engine lmdb_engine, postgres_engine;

#define JOURNAL_FILE_NAME "journal.mdb"

bool lmdb_exists(const char *directory);
int lmdb_create(const char *directory, syncpt_bytes changes);

const struct storage_settings *storage_settings(void);

/* Both engines store a key after its table's number, and a checksum of both after the value. */
enum { STORED_KEY_SIZE = 1 + LONGEST_RECORD_KEY, CHECKSUM_SIZE = 8 };

/* Gives no bytes if the key is too long. */
syncpt_bytes stored_key(const struct change *change, uint8_t room[STORED_KEY_SIZE]);
void store_checksum(uint8_t to[CHECKSUM_SIZE], syncpt_bytes key, syncpt_bytes value);
int visit_stored(syncpt_bytes key, syncpt_bytes value, record_visitor visit);
