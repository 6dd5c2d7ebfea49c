#include "rrs/resources/store/locks.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"

enum { LONGEST_CYCLE_SOUGHT = 64 };

struct lock_request {
    const struct lock *lock;
    struct transaction *owner;
    pthread_cond_t may_proceed;
    TAILQ_ENTRY(lock_request) link;
};

static bool covers(const struct lock *lock, syncpt_bytes key)
{
    if (lock->mode != LOCK_RANGE)
        return bytes_compare(lock->key, key) == 0;
    return bytes_compare(lock->key, key) <= 0 &&
           (lock->end.size == 0 || bytes_compare(key, lock->end) < 0);
}

static bool conflict(const struct lock *a, const struct lock *b)
{
    return (a->mode == LOCK_WRITE && covers(b, a->key)) ||
           (b->mode == LOCK_WRITE && covers(a, b->key));
}

static struct transaction *writer_in_the_way(const syncpt_store *store,
                                             const struct lock_request *request)
{
    const struct lock *lock = request->lock;
    const struct slot *slot = lock->mode == LOCK_RANGE ? index_at_or_after(&store->slots, lock->key)
                                                       : index_find(&store->slots, lock->key);
    while (slot != NULL && covers(lock, slot->entry.key)) {
        if (slot->writer != NULL && slot->writer != request->owner)
            return slot->writer;
        slot = lock->mode == LOCK_RANGE ? index_after(&store->slots, slot->entry.key) : NULL;
    }
    return NULL;
}

static struct transaction *holder_in_the_way(const syncpt_store *store,
                                             const struct lock_request *request)
{
    if (request->lock->mode != LOCK_WRITE)
        return writer_in_the_way(store, request);
    const struct slot *slot = index_find(&store->slots, request->lock->key);
    const struct hold *hold;
    if (slot != NULL)
        LIST_FOREACH (hold, &slot->holds, link)
            if (hold->owner != request->owner)
                return hold->owner;
    LIST_FOREACH (hold, &store->ranges, link)
        if (hold->owner != request->owner && covers(&hold->range, request->lock->key))
            return hold->owner;
    return NULL;
}

static struct transaction *in_the_way(const syncpt_store *store, const struct lock_request *request)
{
    struct transaction *holder = holder_in_the_way(store, request);
    /* First come, first served, so that readers cannot starve a writer. But one that holds locks
     * goes ahead, since those in the queue may be waiting for it. */
    if (holder != NULL || !LIST_EMPTY(&request->owner->holds))
        return holder;
    for (const struct lock_request *ahead = TAILQ_FIRST(&store->waiting);
         ahead != NULL && ahead != request; ahead = TAILQ_NEXT(ahead, link))
        if (conflict(ahead->lock, request->lock))
            return ahead->owner;
    return NULL;
}

/* Follows only the first obstacle of each waiter. The time limit catches what that misses. */
static bool waits_for(const syncpt_store *store, const struct transaction *waiter,
                      const struct transaction *target)
{
    for (int steps = 0; steps < LONGEST_CYCLE_SOUGHT && waiter != NULL && waiter != target; steps++)
        waiter = waiter->waiting_for != NULL ? in_the_way(store, waiter->waiting_for) : NULL;
    return waiter == target;
}

static void wake_whoever_can_proceed(const syncpt_store *store)
{
    struct lock_request *request;
    TAILQ_FOREACH (request, &store->waiting, link)
        if (request->owner->has_ended || in_the_way(store, request) == NULL)
            pthread_cond_signal(&request->may_proceed);
}

static int wait_for_turn(syncpt_store *store, struct lock_request *request, int64_t unit_deadline)
{
    struct transaction *owner = request->owner;
    int64_t impatient = earlier(unit_deadline, deadline_in(store->lock_wait_ms / 2));
    int64_t patient = earlier(unit_deadline, deadline_in(store->lock_wait_ms));
    const struct transaction *obstacle;
    while (!owner->has_ended && (obstacle = in_the_way(store, request)) != NULL) {
        if (waits_for(store, obstacle, owner))
            return fail(SYNCPT_MUST_BACK_OUT, "deadlock in %s", store->header.manager);
        if (deadline_passed(owner->began_ns >= obstacle->began_ns ? impatient : patient))
            return fail(SYNCPT_MUST_BACK_OUT, "waited too long for a lock in %s",
                        store->header.manager);
        wait_until(&request->may_proceed, &store->mutex,
                   deadline_passed(impatient) ? patient : impatient);
    }
    return owner->has_ended ? fail(SYNCPT_MUST_BACK_OUT, "the unit's time limit expired")
                            : SYNCPT_OK;
}

static int await(syncpt_store *store, struct lock_request *request, int64_t unit_deadline)
{
    TAILQ_INSERT_TAIL(&store->waiting, request, link);
    request->owner->waiting_for = request;
    int status = wait_for_turn(store, request, unit_deadline);
    request->owner->waiting_for = NULL;
    TAILQ_REMOVE(&store->waiting, request, link);
    pthread_cond_destroy(&request->may_proceed);
    return status;
}

static struct hold *add_hold(struct transaction *transaction, size_t bounds_size)
{
    struct hold *hold = calloc(1, sizeof *hold + bounds_size);
    if (hold != NULL) {
        hold->owner = transaction;
        LIST_INSERT_HEAD(&transaction->holds, hold, owner_link);
    }
    return hold;
}

static int grant_range(syncpt_store *store, struct transaction *transaction,
                       const struct lock *lock)
{
    struct hold *hold = add_hold(transaction, lock->key.size + lock->end.size);
    if (hold == NULL)
        return fail_memory();
    hold->range = (struct lock){LOCK_RANGE,
                                {hold->bounds, lock->key.size},
                                {hold->bounds + lock->key.size, lock->end.size}};
    if (lock->key.size > 0)
        memcpy(hold->bounds, lock->key.data, lock->key.size);
    if (lock->end.size > 0)
        memcpy(hold->bounds + lock->key.size, lock->end.data, lock->end.size);
    LIST_INSERT_HEAD(&store->ranges, hold, link);
    return SYNCPT_OK;
}

static int grant_key(syncpt_store *store, struct transaction *transaction, const struct lock *lock)
{
    struct slot *slot = slot_find_or_add(store, lock->key);
    if (slot == NULL)
        return SYNCPT_NO_MEMORY;
    struct hold *hold;
    LIST_FOREACH (hold, &slot->holds, link)
        if (hold->owner == transaction)
            break;
    if (hold == NULL) {
        hold = add_hold(transaction, 0);
        if (hold == NULL) {
            slot_drop_if_unused(store, slot);
            return fail_memory();
        }
        hold->slot = slot;
        LIST_INSERT_HEAD(&slot->holds, hold, link);
    }
    if (lock->mode == LOCK_WRITE)
        slot->writer = transaction;
    return SYNCPT_OK;
}

int lock_acquire(syncpt_store *store, struct transaction *transaction, const struct lock *lock,
                 int64_t unit_deadline)
{
    struct lock_request request = {
        .lock = lock, .owner = transaction, .may_proceed = PTHREAD_COND_INITIALIZER};
    bool must_wait = transaction->has_ended || in_the_way(store, &request) != NULL;
    int status = must_wait ? await(store, &request, unit_deadline) : SYNCPT_OK;
    if (status == SYNCPT_OK)
        status = lock->mode == LOCK_RANGE ? grant_range(store, transaction, lock)
                                          : grant_key(store, transaction, lock);
    if (status != SYNCPT_OK)
        wake_whoever_can_proceed(store);
    return status;
}

void locks_release(syncpt_store *store, struct transaction *transaction)
{
    struct hold *hold;
    struct hold *next;
    LIST_FOREACH_SAFE (hold, &transaction->holds, owner_link, next) {
        struct slot *slot = hold->slot;
        LIST_REMOVE(hold, link);
        free(hold);
        if (slot != NULL && slot->writer == transaction) {
            slot->writer = NULL;
            version_clear(&slot->uncommitted);
        }
        if (slot != NULL)
            slot_drop_if_unused(store, slot);
    }
    LIST_INIT(&transaction->holds);
    transaction->has_ended = true;
    wake_whoever_can_proceed(store);
}

void locks_free(syncpt_store *store)
{
    struct hold *hold;
    struct hold *next;
    LIST_FOREACH_SAFE (hold, &store->ranges, link, next)
        free(hold);
    INDEX_FOREACH (struct slot, slot, &store->slots, entry) {
        LIST_FOREACH_SAFE (hold, &slot->holds, link, next)
            free(hold);
        slot_free(store, slot);
    }
}
