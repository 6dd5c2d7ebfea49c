#include "recovery-tests/simulator/machine/disk.h"

#include "base/error.h"
#include "base/node/log.h"
#include "recovery-tests/simulator/machine/fibers.h"
#include "recovery-tests/simulator/machine/heap.h"
#include "recovery-tests/simulator/machine/machine.h"

enum { LONGEST_SYNC_MS = 3, STALL_RARITY = 16 };

struct record {
    struct index_entry entry;
    uint8_t key[1 + LONGEST_RECORD_KEY]; /* the table first */
    size_t size;
    uint8_t value[];
};

static syncpt_bytes value_of(const struct record *record)
{
    return record != NULL ? syncpt_view(record->value, record->size) : (syncpt_bytes){0};
}

static struct change change_for(const struct record *record)
{
    return (struct change){.table = record->key[0],
                           .key = syncpt_view(record->key + 1, record->entry.key.size - 1),
                           .value = value_of(record)};
}

/* `witnessed` is the machine whose durable records these are, or NULL. */
static void apply(struct index *records, const struct change *change, struct machine *witnessed)
{
    struct record *record = must_allocate(sizeof *record + change->value.size);
    record->key[0] = (uint8_t)change->table;
    memcpy(record->key + 1, change->key.data, change->key.size);
    record->size = change->value.size;
    if (record->size > 0)
        memcpy(record->value, change->value.data, record->size);
    syncpt_bytes key = syncpt_view(record->key, 1 + change->key.size);
    struct record *old = index_find(records, key);
    if (witnessed != NULL && world.on_durable != NULL)
        world.on_durable(witnessed, (int)change->table, value_of(old),
                         value_of(change->is_deletion ? NULL : record));
    if (old != NULL)
        index_remove(records, &old->entry);
    heap_free(old);
    if (change->is_deletion)
        heap_free(record);
    else
        must_have_memory(index_add(records, &record->entry, key, record));
}

static void apply_unsynced(const struct disk *disk, struct index *records,
                           struct machine *witnessed)
{
    for (struct reader changes = reader_of(buffer_bytes(&disk->unsynced)); changes.left > 0;) {
        struct change change = get_change(&changes);
        if (changes.failed || change.key.size > LONGEST_RECORD_KEY)
            world_fail("the journal was given a malformed change");
        apply(records, &change, witnessed);
    }
}

void disk_sync(struct disk *disk)
{
    apply_unsynced(disk, &disk->durable, CONTAINER_OF(disk, struct machine, disk));
    buffer_clear(&disk->unsynced);
}

size_t disk_count(const struct disk *disk, enum table table)
{
    size_t count = 0;
    INDEX_FOREACH (const struct record, record, &disk->durable, entry)
        count += record->key[0] == table;
    return count;
}

SIMULATED(bool, storage_exists, (const char *directory))
{
    (void)directory;
    return this_machine()->disk.has_journal;
}

SIMULATED(int, storage_create, (const char *directory, syncpt_bytes changes))
{
    (void)directory;
    struct disk *disk = &this_machine()->disk;
    disk->has_journal = true;
    buffer_append(&disk->unsynced, changes.data, changes.size);
    disk_sync(disk);
    return SYNCPT_OK;
}

int disk_read(const struct disk *disk, record_visitor visit)
{
    struct index cached = {0};
    INDEX_FOREACH (const struct record, record, &disk->durable, entry) {
        struct change change = change_for(record);
        apply(&cached, &change, NULL);
    }
    apply_unsynced(disk, &cached, NULL);
    int status = SYNCPT_OK;
    INDEX_FOREACH (const struct record, record, &cached, entry) {
        struct change change = change_for(record);
        if (status == SYNCPT_OK)
            status = visit(change.table, change.key, change.value);
    }
    index_free_objects(&cached);
    return status;
}

SIMULATED(int, storage_open,
          (const char *directory, enum storage_access access, record_visitor visit,
           struct storage **opened))
{
    (void)directory, (void)access;
    struct disk *disk = &this_machine()->disk;
    *opened = (struct storage *)disk;
    return disk_read(disk, visit);
}

SIMULATED(int, storage_write, (struct storage * storage, syncpt_bytes changes, bool keep_reserve))
{
    struct disk *disk = (struct disk *)storage;
    fiber_give_way();
    if (disk->is_full && keep_reserve)
        return fail(SYNCPT_OVER_LIMIT, "the disk is full");
    bool fails = disk->fails_next_sync;
    if (!fails || one_in(2))
        buffer_append(&disk->unsynced, changes.data, changes.size);
    if (fails)
        return fail(SYNCPT_SYSTEM_ERROR, "the disk failed");
    if (world.on_crash_point != NULL)
        world.on_crash_point("disk.before_sync");
    fiber_sleep(dice_below((one_in(STALL_RARITY) ? LONGEST_STALL_MS : LONGEST_SYNC_MS) + 1));
    disk_sync(disk);
    return SYNCPT_OK;
}

SIMULATED(void, storage_close, (struct storage * storage))
{
    (void)storage;
}
