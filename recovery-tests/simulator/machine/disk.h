/* The journal's storage, in place of LMDB.
 *
 * A write first reaches the system's cache, whole, and some time later is synced. What is only
 * cached outlives the node, and the next node reads it, but a power cut may lose it.
 */
#pragma once

#include "base/index.h"
#include "base/node/storage.h"

struct disk {
    bool has_journal;
    struct index durable;
    struct buffer unsynced; /* changes */
    bool is_full;
    bool fails_next_sync;
};

extern struct disk disk;

void disk_sync(void);

/* Visits the records as a node would now read them. */
int disk_read(record_visitor visit);

size_t disk_count(enum table table);
