/* Strict two-phase locking, on keys and on ranges of keys. */
#pragma once

#include "rrs/resources/store/store.h"

enum lock_mode { LOCK_READ, LOCK_WRITE, LOCK_RANGE };

struct lock {
    enum lock_mode mode;
    syncpt_bytes key; /* or the range's start */
    syncpt_bytes end; /* of the range, exclusive; empty for none */
};

struct hold {
    struct transaction *owner;
    struct slot *slot; /* NULL for a range */
    struct lock range;
    LIST_ENTRY(hold) owner_link, link;
    uint8_t bounds[];
};

/* Releases the mutex while it waits. SYNCPT_MUST_BACK_OUT says that it gave up. */
int lock_acquire(syncpt_store *store, struct transaction *transaction, const struct lock *lock,
                 int64_t unit_deadline);

/* Ends the transaction, dropping its uncommitted changes. */
void locks_release(syncpt_store *store, struct transaction *transaction);

/* For closing: frees every hold and slot, without touching any transaction. */
void locks_free(syncpt_store *store);
