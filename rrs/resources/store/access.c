/* Get, put, delete and scan. */
#include "base/callable.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/library.h"
#include "rrs/resources/store/locks.h"

/* Committed changes beyond this wait for the file before more are made. */
enum { LARGEST_BACKLOG = 64 << 20 };

static int check_key(syncpt_bytes key, size_t shortest)
{
    if (key.size < shortest || key.size > SYNCPT_STORE_KEY_MAX)
        return fail(SYNCPT_INVALID, "a key has 1 to %d bytes, not %zu", SYNCPT_STORE_KEY_MAX,
                    key.size);
    return key.size > 0 && ANY_MISSING(key.data) ? SYNCPT_INVALID : SYNCPT_OK;
}

/* Joins the current unit and takes the lock. Gives NULL, or the transaction with the mutex held. */
static struct transaction *enter(syncpt_store *store, const struct lock *lock, int *status)
{
    *status = ANY_MISSING(store) ? SYNCPT_INVALID
                                 : check_key(lock->key, lock->mode == LOCK_RANGE ? 0 : 1);
    if (*status == SYNCPT_OK && store->instance != library_instance())
        *status = fail(SYNCPT_INVALID, "the store belongs to the parent process");
    syncpt_interest *interest = NULL;
    if (*status != SYNCPT_OK ||
        (*status = syncpt_interest_express(store->manager, &interest)) != SYNCPT_OK)
        return NULL;
    syncpt_unit unit = syncpt_interest_unit(interest);
    struct transaction *transaction = syncpt_interest_state(interest);

    pthread_mutex_lock(&store->mutex);
    transaction->began_ns = unit.began_ns;
    while (lock->mode == LOCK_WRITE && buffer_size(&store->batch.changes) > LARGEST_BACKLOG &&
           store->failure[0] == '\0')
        pthread_cond_wait(&store->batch_changed, &store->mutex);
    *status = lock_acquire(store, transaction, lock, deadline_in(unit.time_left_ms));
    if (*status == SYNCPT_OK)
        *status = store_check_healthy(store);
    if (*status == SYNCPT_OK)
        return transaction;
    pthread_mutex_unlock(&store->mutex);
    if (*status == SYNCPT_MUST_BACK_OUT)
        syncpt_interest_require_backout(interest);
    return NULL;
}

static int leave(syncpt_store *store, int status)
{
    pthread_mutex_unlock(&store->mutex);
    return status;
}

/* What the transaction sees in place of the file's record, or NULL. */
static const struct version *visible(const struct slot *slot, const struct transaction *transaction)
{
    if (slot->writer == transaction && slot->uncommitted.is_set)
        return &slot->uncommitted;
    return slot->committed.is_set ? &slot->committed : NULL;
}

static int copy_version(const struct version *version, syncpt_buffer *value)
{
    return version->is_deletion
               ? SYNCPT_NOT_FOUND
               : user_buffer_set(value, syncpt_view(version->value.data, version->value.size));
}

static int get(syncpt_store *store, const struct lock *lock, syncpt_buffer *value)
{
    int status = SYNCPT_INVALID;
    const struct transaction *transaction = ANY_MISSING(value) ? NULL : enter(store, lock, &status);
    if (transaction == NULL)
        return status;
    const struct version *version = visible(index_find(&store->slots, lock->key), transaction);
    if (version != NULL) {
        status = copy_version(version, value);
    } else {
        syncpt_bytes key = lock->key;
        syncpt_bytes found;
        status = file_read(&store->file, SEEK_EXACT, &key, &found);
        if (status == SYNCPT_OK)
            status = user_buffer_set(value, found);
        file_end_read(&store->file);
    }
    return leave(store,
                 status == SYNCPT_NOT_FOUND ? fail(status, "the store has no such key") : status);
}

int syncpt_store_get(syncpt_store *store, syncpt_bytes key, syncpt_buffer *value)
{
    return get(store, &(struct lock){.mode = LOCK_READ, .key = key}, value);
}

int syncpt_store_get_for_update(syncpt_store *store, syncpt_bytes key, syncpt_buffer *value)
{
    return get(store, &(struct lock){.mode = LOCK_WRITE, .key = key}, value);
}

static int fail_too_big(void)
{
    return fail(SYNCPT_OVER_LIMIT, "one unit's changes to a store are limited to %d MiB",
                SYNCPT_STORE_CHANGES_MAX >> 20);
}

static int apply(syncpt_store *store, const struct store_change *change)
{
    if (change->value.size > SYNCPT_STORE_CHANGES_MAX)
        return fail_too_big();
    int status;
    struct transaction *transaction =
        enter(store, &(struct lock){.mode = LOCK_WRITE, .key = change->key}, &status);
    if (transaction == NULL)
        return status;
    struct version *version = &((struct slot *)index_find(&store->slots, change->key))->uncommitted;
    size_t size = transaction->changes_size + change->value.size;
    size = version->is_set ? size - version->value.size : size + change->key.size + CHANGE_OVERHEAD;
    status = size + sizeof transaction->sequence > SYNCPT_STORE_CHANGES_MAX
                 ? fail_too_big()
                 : version_set(version, change);
    if (status == SYNCPT_OK)
        transaction->changes_size = size;
    return leave(store, status);
}

int syncpt_store_put(syncpt_store *store, syncpt_bytes key, syncpt_bytes value)
{
    return value.size > 0 && ANY_MISSING(value.data)
               ? SYNCPT_INVALID
               : apply(store, &(struct store_change){key, value, false});
}

int syncpt_store_delete(syncpt_store *store, syncpt_bytes key)
{
    return apply(store, &(struct store_change){.key = key, .is_deletion = true});
}

struct scan {
    syncpt_bytes end;
    enum seek seek;
    syncpt_buffer key, value;
    bool has_value, is_over;
};

/* Moves to the next key that the file or a slot has, whether or not it has a value. */
static int step(syncpt_store *store, const struct transaction *transaction, struct scan *scan)
{
    syncpt_bytes key = {scan->key.data, scan->key.size};
    const struct slot *slot = scan->seek == SEEK_AFTER ? index_after(&store->slots, key)
                                                       : index_at_or_after(&store->slots, key);
    syncpt_bytes value;
    int status = file_read(&store->file, scan->seek, &key, &value);
    bool in_file = status == SYNCPT_OK;
    int order = slot == NULL ? 1 : in_file ? bytes_compare(slot->entry.key, key) : -1;
    const struct version *version = order <= 0 ? visible(slot, transaction) : NULL;
    if (order < 0)
        key = slot->entry.key;
    if (version != NULL)
        value = syncpt_view(version->value.data, version->value.size);
    scan->seek = SEEK_AFTER;
    scan->is_over =
        (slot == NULL && !in_file) || (scan->end.size > 0 && bytes_compare(key, scan->end) >= 0);
    scan->has_value = !scan->is_over && (version != NULL ? !version->is_deletion : order >= 0);
    if (status == SYNCPT_OK || status == SYNCPT_NOT_FOUND)
        status = scan->is_over ? SYNCPT_OK : user_buffer_set(&scan->key, key);
    if (status == SYNCPT_OK && scan->has_value)
        status = user_buffer_set(&scan->value, value);
    file_end_read(&store->file);
    return status;
}

/* The visitor may have ended the unit, or its time may have run out, and then the range is not
 * ours. */
static int step_again(syncpt_store *store, syncpt_id unit, struct scan *scan)
{
    syncpt_interest *interest;
    int status = syncpt_interest_express(store->manager, &interest);
    if (status != SYNCPT_OK)
        return status;
    if (memcmp(syncpt_interest_unit(interest).id.bytes, unit.bytes, sizeof unit.bytes) != 0)
        return fail(SYNCPT_WRONG_STATE, "the unit ended in the middle of the scan");
    const struct transaction *transaction = syncpt_interest_state(interest);
    pthread_mutex_lock(&store->mutex);
    return leave(store, transaction->has_ended
                            ? fail(SYNCPT_MUST_BACK_OUT, "the unit's time limit expired")
                            : step(store, transaction, scan));
}

int syncpt_store_scan(syncpt_store *store, syncpt_bytes from, syncpt_bytes to,
                      int (*visit)(syncpt_bytes key, syncpt_bytes value, void *data), void *data)
{
    if (visit == NULL)
        return fail(SYNCPT_INVALID, "the function to call is a null pointer");
    int status = check_key(to, 0);
    if (status != SYNCPT_OK || enter(store, &(struct lock){LOCK_RANGE, from, to}, &status) == NULL)
        return status;
    leave(store, status);
    struct scan scan = {.end = to, .seek = SEEK_AT_OR_AFTER};
    syncpt_unit unit;
    status = syncpt_unit_current(&unit);
    if (status == SYNCPT_OK)
        status = user_buffer_set(&scan.key, from);
    while (status == SYNCPT_OK && (status = step_again(store, unit.id, &scan)) == SYNCPT_OK &&
           !scan.is_over)
        if (scan.has_value)
            status = visit(syncpt_view(scan.key.data, scan.key.size),
                           syncpt_view(scan.value.data, scan.value.size), data);
    syncpt_buffer_free(&scan.key);
    syncpt_buffer_free(&scan.value);
    return status;
}
