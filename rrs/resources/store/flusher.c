#include "rrs/resources/store/flusher.h"

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/error.h"
#include "base/library.h"

/* Nobody waits for these writes, so they gather a while and leave the disk to the journal. */
enum { GATHER_MS = 20, FULL_BATCH = 4 << 20 };

int flusher_add(syncpt_store *store, syncpt_bytes changes, syncpt_interest *interest)
{
    struct batch *batch = &store->batch;
    bool was_empty = buffer_size(&batch->changes) == 0;
    buffer_append(&batch->changes, changes.data, changes.size);
    buffer_append(&batch->interests, &interest, sizeof(syncpt_interest *));
    if (was_empty || buffer_size(&batch->changes) >= FULL_BATCH)
        pthread_cond_broadcast(&store->batch_changed);
    return batch->changes.failed || batch->interests.failed ? fail_memory() : SYNCPT_OK;
}

static void forget_written(syncpt_store *store, syncpt_bytes written, uint64_t batch_number)
{
    struct reader changes = reader_of(written);
    struct store_change change;
    while (get_store_change(&changes, &change)) {
        struct slot *slot = index_find(&store->slots, change.key);
        if (slot != NULL && slot->batch == batch_number) {
            version_clear(&slot->committed);
            slot_drop_if_unused(store, slot);
        }
    }
}

static void acknowledge(const struct buffer *interests)
{
    for (size_t at = 0; at < buffer_size(interests); at += sizeof(syncpt_interest *)) {
        syncpt_interest *interest;
        memcpy(&interest, buffer_front(interests) + at, sizeof(syncpt_interest *));
        syncpt_interest_durable(interest);
    }
}

static int write_batch(syncpt_store *store, bool acknowledging)
{
    struct batch batch = store->batch;
    uint64_t number = store->batch_number++;
    store->batch = (struct batch){0};
    struct header header = store->header;
    header.outstanding = (struct buffer){0};
    buffer_append(&header.outstanding, buffer_front(&store->header.outstanding),
                  buffer_size(&store->header.outstanding));
    store->is_writing = true;
    pthread_mutex_unlock(&store->mutex);

    /* If the process dies before this is durable, the journal still has every unit of the batch,
     * and the old header says to replay them. If it dies after, the new header says not to. */
    crash_point("store.before_write");
    int status = file_write(&store->file, buffer_bytes(&batch.changes), &header, &store->mutex);
    crash_point("store.after_write");
    if (status == SYNCPT_OK && acknowledging)
        acknowledge(&batch.interests);

    pthread_mutex_lock(&store->mutex);
    if (status == SYNCPT_OK)
        forget_written(store, buffer_bytes(&batch.changes), number);
    else
        store_fail(store); /* a failed sync is never retried */
    store->is_writing = false;
    pthread_cond_broadcast(&store->batch_changed);
    buffer_free(&header.outstanding);
    buffer_free(&batch.changes);
    buffer_free(&batch.interests);
    return status;
}

static bool has_work(const syncpt_store *store)
{
    return buffer_size(&store->batch.changes) > 0 && store->failure[0] == '\0';
}

static void *run(void *argument)
{
    syncpt_store *store = argument;
    pthread_mutex_lock(&store->mutex);
    while (!store->is_closing) {
        if (!has_work(store)) {
            pthread_cond_wait(&store->batch_changed, &store->mutex);
            continue;
        }
        int64_t due = deadline_in(GATHER_MS);
        while (!store->is_hurried && buffer_size(&store->batch.changes) < FULL_BATCH &&
               wait_until(&store->batch_changed, &store->mutex, due))
            continue;
        if (has_work(store))
            write_batch(store, true);
    }
    store->is_flusher_running = false;
    pthread_cond_broadcast(&store->batch_changed);
    pthread_mutex_unlock(&store->mutex);
    return NULL;
}

int flusher_start(syncpt_store *store)
{
    int status = library_start_thread(run, store);
    store->is_flusher_running = status == SYNCPT_OK;
    return status;
}

void flusher_catch_up(syncpt_store *store)
{
    uint64_t latest = store->batch_number;
    store->is_hurried = true;
    pthread_cond_broadcast(&store->batch_changed);
    while (store->is_flusher_running &&
           (store->is_writing || (has_work(store) && store->batch_number == latest)))
        pthread_cond_wait(&store->batch_changed, &store->mutex);
    store->is_hurried = false;
}

void flusher_stop(syncpt_store *store)
{
    flusher_catch_up(store);
    store->is_closing = store->is_hurried = true;
    pthread_cond_broadcast(&store->batch_changed);
    while (store->is_flusher_running)
        pthread_cond_wait(&store->batch_changed, &store->mutex);
}

int flusher_write_last(syncpt_store *store)
{
    int status = store_check_healthy(store);
    return status == SYNCPT_OK ? write_batch(store, false) : status;
}
