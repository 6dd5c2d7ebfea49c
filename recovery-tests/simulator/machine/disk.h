/* The journal's storage, in place of LMDB.
 *
 * A write first reaches the system's cache, whole, and some time later is synced. What is only
 * cached outlives the node, and the next node reads it, but a power cut may lose it.
 */
#pragma once

#include "base/index.h"
#include "base/node/journal/storage.h"

struct disk {
    bool has_journal;
    struct index durable;
    struct buffer unsynced; /* changes */
    bool is_full;
    bool fails_next_sync;
};

void disk_sync(struct disk *disk);

/* Visits the records as a node would now read them. */
int disk_read(const struct disk *disk, record_visitor visit);

size_t disk_count(const struct disk *disk, enum table table);

/* Now and then a write takes up to this long. */
enum { LONGEST_STALL_MS = 40 };
