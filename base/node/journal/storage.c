/* Chooses the engine, and has what the engines share. */
#include "base/node/journal/storage.h"

#include "base/error.h"
#include "base/id.h"
#include "base/node/journal/postgres_note.h"
#include "base/node/journal/storage_engine.h"
#include "base/node/process.h"

static struct storage_settings settings;

void storage_choose(const struct storage_settings *chosen)
{
    settings = *chosen;
}

const struct storage_settings *storage_settings(void)
{
    return &settings;
}

bool storage_is_shared(void)
{
    return settings.type == STORAGE_POSTGRESQL;
}

bool storage_names_shared_manager(const char *manager)
{
    for (const char *at = settings.shared_managers; *at != '\0'; at += strcspn(at, " ") + 1) {
        size_t length = strcspn(at, "* ");
        if (strncmp(at, manager, length) == 0 && (at[length] == '*' || manager[length] == '\0'))
            return true;
    }
    return false;
}

int storage_patience_ms(void)
{
    return (int)settings.takeover_s * 1000;
}

bool storage_exists(const char *directory)
{
    return storage_is_shared() || lmdb_exists(directory) || note_names_a_journal(directory);
}

int storage_create(const char *directory, syncpt_bytes changes)
{
    return lmdb_create(directory, changes);
}

int storage_open(const char *directory, enum storage_access access, record_visitor visit,
                 struct storage **opened)
{
    if (storage_is_shared())
        return postgres_engine.open(directory, access, visit, opened);
    if (!lmdb_exists(directory) && note_names_a_journal(directory))
        return fail(SYNCPT_WRONG_STATE,
                    "the journal of %s is in PostgreSQL, and the configuration does not say so: "
                    "give the file that has its JOURNAL statement",
                    directory);
    struct note note;
    if (note_read(directory, &note) == SYNCPT_OK)
        process_recall_this_host(note.directory);
    return lmdb_engine.open(directory, access, visit, opened);
}

int storage_read(struct storage *storage, record_visitor visit)
{
    return storage->engine->read(storage, visit);
}

int storage_write(struct storage *storage, syncpt_bytes changes, bool keep_reserve)
{
    return storage->engine->write(storage, changes, keep_reserve);
}

void storage_close(struct storage *storage)
{
    storage->engine->close(storage);
}

/* ---- Stored records ---- */

syncpt_bytes stored_key(const struct change *change, uint8_t room[STORED_KEY_SIZE])
{
    if (change->key.size > LONGEST_RECORD_KEY)
        return syncpt_view(room, 0);
    room[0] = (uint8_t)change->table;
    memcpy(room + 1, change->key.data, change->key.size);
    return syncpt_view(room, 1 + change->key.size);
}

void store_checksum(uint8_t to[CHECKSUM_SIZE], syncpt_bytes key, syncpt_bytes value)
{
    const syncpt_bytes parts[] = {key, value};
    uint64_t hash = UINT64_C(14695981039346656037); /* FNV-1a */
    for (size_t part = 0; part < 2; part++)
        for (size_t i = 0; i < parts[part].size; i++)
            hash = (hash ^ ((const uint8_t *)parts[part].data)[i]) * UINT64_C(1099511628211);
    store_big_endian(to, hash, CHECKSUM_SIZE);
}

int visit_stored(syncpt_bytes key, syncpt_bytes value, record_visitor visit)
{
    if (key.size < 1 || value.size < CHECKSUM_SIZE)
        return fail(SYNCPT_DAMAGED, "a record is too short");
    const uint8_t *key_bytes = key.data;
    syncpt_bytes content = {value.data, value.size - CHECKSUM_SIZE};
    uint8_t checksum[CHECKSUM_SIZE];
    store_checksum(checksum, key, content);
    if (memcmp((const uint8_t *)content.data + content.size, checksum, CHECKSUM_SIZE) != 0)
        return fail(SYNCPT_DAMAGED, "a record does not match its checksum");
    return visit(key_bytes[0], syncpt_view(key_bytes + 1, key.size - 1), content);
}
