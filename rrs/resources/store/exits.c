#include "rrs/resources/store/exits.h"

#include "base/clock.h"
#include "base/error.h"
#include "rrs/resources/store/flusher.h"
#include "rrs/resources/store/locks.h"

static bool find_outstanding(const struct header *header, uint64_t sequence, size_t *place)
{
    struct reader reader = reader_of(buffer_bytes(&header->outstanding));
    for (*place = 0; reader.left > 0 && !reader.failed; *place += sizeof sequence)
        if (get_u64(&reader) == sequence)
            return true;
    return false;
}

static int add_outstanding(syncpt_store *store, struct transaction *transaction, uint64_t sequence)
{
    struct header *header = &store->header;
    put_u64(&header->outstanding, sequence);
    if (header->outstanding.failed) {
        header->outstanding.failed = false;
        return fail_memory();
    }
    transaction->sequence = sequence;
    if (sequence > header->highest)
        header->highest = sequence;
    return SYNCPT_OK;
}

static void remove_outstanding(struct header *header, uint64_t sequence)
{
    /* Units mostly end in the order in which they prepared, so the gap is closed from the front. */
    size_t place;
    if (find_outstanding(header, sequence, &place)) {
        uint8_t *front = buffer_front(&header->outstanding);
        memmove(front + sizeof sequence, front, place);
        buffer_consume(&header->outstanding, sizeof sequence);
    }
}

static void end(syncpt_store *store, struct transaction *transaction)
{
    if (transaction->is_recovered)
        LIST_REMOVE(transaction, recovered_link);
    locks_release(store, transaction);
}

static int encode_changes(syncpt_store *store, struct transaction *transaction, struct buffer *data)
{
    int status = add_outstanding(store, transaction, store->header.highest + 1);
    buffer_reserve(data, sizeof transaction->sequence + transaction->changes_size);
    put_u64(data, transaction->sequence);
    const struct hold *hold;
    LIST_FOREACH (hold, &transaction->holds, owner_link) {
        const struct slot *slot = hold->slot;
        if (slot != NULL && slot->writer == transaction && slot->uncommitted.is_set) {
            const struct version *version = &slot->uncommitted;
            put_store_change(data,
                             &(struct store_change){slot->entry.key,
                                                    {version->value.data, version->value.size},
                                                    version->is_deletion});
        }
    }
    return data->failed ? fail_memory() : status;
}

static syncpt_vote prepare(syncpt_interest *interest, void *argument)
{
    syncpt_store *store = argument;
    struct transaction *transaction = syncpt_interest_state(interest);
    struct buffer data = {0};
    pthread_mutex_lock(&store->mutex);
    bool has_changes = transaction->changes_size > 0;
    int status = store_check_healthy(store);
    if (status == SYNCPT_OK && has_changes)
        status = encode_changes(store, transaction, &data);
    pthread_mutex_unlock(&store->mutex);
    if (status == SYNCPT_OK && has_changes)
        status = syncpt_interest_set_data(interest, buffer_bytes(&data));
    buffer_free(&data);
    return status != SYNCPT_OK ? SYNCPT_VOTE_NO
           : has_changes       ? SYNCPT_VOTE_YES
                               : SYNCPT_VOTE_READ_ONLY;
}

static struct reader changes_of(const syncpt_interest *interest, uint64_t *sequence)
{
    struct reader reader = reader_of(syncpt_interest_data(interest));
    *sequence = get_u64(&reader);
    return reader;
}

static int make_visible(syncpt_store *store, struct reader changes)
{
    struct store_change change;
    while (get_store_change(&changes, &change)) {
        struct slot *slot = slot_find_or_add(store, change.key);
        if (slot == NULL || version_set(&slot->committed, &change) != SYNCPT_OK)
            return SYNCPT_NO_MEMORY;
        slot->batch = store->batch_number;
    }
    return SYNCPT_OK;
}

static syncpt_exit_result commit(syncpt_interest *interest, void *argument)
{
    syncpt_store *store = argument;
    struct transaction *transaction = syncpt_interest_state(interest);
    syncpt_exit_result result = SYNCPT_EXIT_DURABLE;
    pthread_mutex_lock(&store->mutex);
    if (transaction->sequence != 0) {
        uint64_t sequence;
        struct reader changes = changes_of(interest, &sequence);
        /* A store that cannot show a commit must show nothing more. The journal keeps the unit. */
        if (store_check_healthy(store) != SYNCPT_OK || make_visible(store, changes) != SYNCPT_OK ||
            flusher_add(store, get_rest(&changes), interest) != SYNCPT_OK)
            store_fail(store);
        else
            remove_outstanding(&store->header, sequence);
        result = store->failure[0] == '\0' ? SYNCPT_EXIT_DONE : SYNCPT_EXIT_PENDING;
    }
    end(store, transaction);
    pthread_mutex_unlock(&store->mutex);
    return result;
}

static syncpt_exit_result backout(syncpt_interest *interest, void *argument)
{
    syncpt_store *store = argument;
    struct transaction *transaction = syncpt_interest_state(interest);
    pthread_mutex_lock(&store->mutex);
    if (transaction->sequence != 0)
        remove_outstanding(&store->header, transaction->sequence);
    end(store, transaction);
    pthread_mutex_unlock(&store->mutex);
    return SYNCPT_EXIT_DURABLE;
}

static int recover(syncpt_interest *interest, void *argument)
{
    syncpt_store *store = argument;
    struct transaction *transaction = syncpt_interest_state(interest);
    uint64_t sequence;
    struct reader changes = changes_of(interest, &sequence);
    struct store_change change;
    while (get_store_change(&changes, &change))
        continue;
    if (!reader_finished(&changes) || sequence == 0)
        return fail(SYNCPT_DAMAGED, "the journal holds changes for it that it cannot read");

    /* One that is in the file already gets no sequence number, and so its commit does nothing. */
    size_t place;
    if (sequence <= store->header_at_open.highest &&
        !find_outstanding(&store->header_at_open, sequence, &place))
        return SYNCPT_OK;
    pthread_mutex_lock(&store->mutex);
    int status = add_outstanding(store, transaction, sequence);
    transaction->interest = interest;
    transaction->is_recovered = true;
    LIST_INSERT_HEAD(&store->recovered, transaction, recovered_link);
    pthread_mutex_unlock(&store->mutex);
    return status;
}

const syncpt_exits store_exits = {
    .state_size = sizeof(struct transaction),
    .prepare = prepare,
    .commit = commit,
    .backout = backout,
    .recover = recover,
};

int store_relock(syncpt_store *store)
{
    int status = SYNCPT_OK;
    struct transaction *transaction;
    LIST_FOREACH (transaction, &store->recovered, recovered_link) {
        uint64_t sequence;
        struct reader changes = changes_of(transaction->interest, &sequence);
        struct store_change change;
        while (status == SYNCPT_OK && get_store_change(&changes, &change))
            status = lock_acquire(store, transaction,
                                  &(struct lock){.mode = LOCK_WRITE, .key = change.key}, 0);
    }
    return status;
}
