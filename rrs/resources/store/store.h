/* The store in memory: what is locked, what is uncommitted, and what has yet to reach the file. */
#pragma once

#include <syncpt/resource.h>
#include <syncpt/store.h>

#include "base/index.h"
#include "base/list.h"
#include "rrs/resources/store/file.h"

struct version {
    bool is_set, is_deletion;
    syncpt_buffer value;
};

/* A key that is locked, or newer than the file. */
struct slot {
    struct index_entry entry;
    LIST_HEAD(, hold) holds;
    struct transaction *writer;
    struct version uncommitted; /* the writer's */
    struct version committed;
    uint64_t batch; /* which will put `committed` in the file */
    uint8_t key[];
};

/* A unit's work in one store. It is its interest's state, so it starts as zeros. */
struct transaction {
    syncpt_interest *interest;
    uint64_t began_ns;
    LIST_HEAD(, hold) holds;
    struct lock_request *waiting_for;
    size_t changes_size;
    uint64_t sequence; /* once it has prepared changes */
    bool has_ended;
    LIST_ENTRY(transaction) recovered_link;
    bool is_recovered;
};

/* Committed changes that go to the file together. */
struct batch {
    struct buffer changes;
    struct buffer interests; /* pointers, to acknowledge */
};

struct syncpt_store {
    uint64_t instance; /* of the process, so that a child refuses its parent's handle */
    syncpt_manager *manager;
    int64_t lock_wait_ms;
    struct file file;
    LIST_ENTRY(syncpt_store) link;

    pthread_mutex_t mutex; /* guards the rest, and reads from the file */
    char failure[256];     /* why it takes no more work, or "" */
    struct index slots;
    LIST_HEAD(, hold) ranges;
    TAILQ_HEAD(, lock_request) waiting;

    struct header header; /* as it would be written now */
    struct header header_at_open;
    LIST_HEAD(, transaction) recovered; /* from the journal, and without an outcome yet */

    struct batch batch;
    uint64_t batch_number;
    pthread_cond_t batch_changed;
    bool is_flusher_running, is_hurried, is_closing, is_writing;
};

/* The functions of this folder expect the store's mutex to be held. */

struct slot *slot_find_or_add(syncpt_store *store, syncpt_bytes key);
void slot_drop_if_unused(syncpt_store *store, struct slot *slot);
void slot_free(syncpt_store *store, struct slot *slot);

int version_set(struct version *version, const struct store_change *change);
void version_clear(struct version *version);

/* Notes syncpt_error() as the reason why the store takes no more work. */
void store_fail(syncpt_store *store);
int store_check_healthy(const syncpt_store *store);
