/* The journal's entries, and the batches in which it writes them. */
#pragma once

#include "base/list.h"
#include "base/node/journal/journal.h"

/* In the order in which a full disk gives them up. */
enum need { NEED_NEW_WORK, NEED_OPTIONAL, NEED_REQUIRED };

struct journal_entry {
    struct buffer changes;
    enum need need;
    bool refused;
    void (*read)(struct storage *storage, void *argument);
    void (*done)(void *argument, bool written);
    void *argument;
    TAILQ_ENTRY(journal_entry) link;
};

TAILQ_HEAD(entries, journal_entry);

struct batch {
    struct buffer changes;
    size_t entries; /* that change something */
    bool has_new_work, is_awaited;
    bool is_forced; /* awaited for what it holds, and not just by one who waits its turn */
};

void entry_free(struct journal_entry *entry);

/* Gathers the entries that are needed at least so much, and marks the others as refused. */
void batch_gather(struct batch *batch, const struct entries *entries, enum need least);
