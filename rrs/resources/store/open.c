/* Opening and closing a store. */
#include <stdlib.h>
#include <uuid/uuid.h>

#include "base/callable.h"
#include "base/channel.h"
#include "base/crash_point.h"
#include "base/error.h"
#include "base/id.h"
#include "base/library.h"
#include "rrs/resources/store/backup.h"
#include "rrs/resources/store/exits.h"
#include "rrs/resources/store/flusher.h"
#include "rrs/resources/store/locks.h"

enum { DEFAULT_LOCK_WAIT_MS = 4000 };

static LIST_HEAD(, syncpt_store) open_stores; /* under the library's lock */

static syncpt_store *create(int64_t lock_wait_ms)
{
    syncpt_store *store = calloc(1, sizeof *store);
    if (store == NULL)
        return NULL;
    store->instance = library_instance();
    store->lock_wait_ms = lock_wait_ms > 0 ? lock_wait_ms : DEFAULT_LOCK_WAIT_MS;
    store->file.owner_lock = -1;
    pthread_mutex_init(&store->mutex, NULL);
    pthread_cond_init(&store->batch_changed, NULL);
    TAILQ_INIT(&store->waiting);
    library_lock();
    LIST_INSERT_HEAD(&open_stores, store, link);
    library_unlock();
    return store;
}

static void destroy(syncpt_store *store)
{
    library_lock();
    LIST_REMOVE(store, link);
    library_unlock();
    locks_free(store);
    file_close(&store->file);
    buffer_free(&store->header.outstanding);
    buffer_free(&store->header_at_open.outstanding);
    buffer_free(&store->batch.changes);
    buffer_free(&store->batch.interests);
    pthread_mutex_destroy(&store->mutex);
    pthread_cond_destroy(&store->batch_changed);
    free(store);
}

static int check_journal(const syncpt_store *store, syncpt_id journal)
{
    const struct header *header = &store->header_at_open;
    if (header->was_closed || id_equal(header->journal, journal))
        return SYNCPT_OK;
    if (!id_is_zero(header->backup))
        return backup_check_claim(header);
    char needed[UUID_STR_LEN];
    uuid_unparse_lower(header->journal.bytes, needed);
    return fail(SYNCPT_WRONG_JOURNAL,
                "it was not closed, and its last changes are in the journal %s, which is not this "
                "node's. Use that node; or if its journal is lost, or restored from a backup that "
                "may lack them, run `syncpt accept-loss` or set accept_lost_journal",
                needed);
}

/* From this write on, the file alone is not the whole store. If the process dies after it, the next
 * open insists on this journal. It also makes durable what the last owner wrote but never synced,
 * before replay relies on that. */
static int tie_to_journal(syncpt_store *store, bool accept_lost_journal)
{
    struct header *header = &store->header_at_open;
    syncpt_id journal = syncpt_manager_journal(store->manager);
    int status = accept_lost_journal ? SYNCPT_OK : check_journal(store, journal);
    /* The original takes a restored journal further than its copy, so that must not open later. */
    if (status == SYNCPT_OK && !id_is_zero(header->journal) && !id_equal(header->journal, journal))
        status = backup_use_up_claim(header);
    if (status != SYNCPT_OK)
        return status;
    header->journal = journal;
    header->was_closed = false;
    store->header = *header;
    store->header.outstanding = (struct buffer){0};
    store->header.backup = (syncpt_id){0};
    crash_point("store.before_opening");
    status = file_write(&store->file, (syncpt_bytes){0}, header, &store->mutex);
    /* If the process dies here, the header still names the backup, and the next open does this. */
    return status == SYNCPT_OK && !id_is_zero(header->backup) ? backup_use_up_claim(header)
                                                              : status;
}

static int replay(syncpt_store *store)
{
    pthread_mutex_lock(&store->mutex);
    int status = flusher_start(store);
    pthread_mutex_unlock(&store->mutex);
    if (status == SYNCPT_OK)
        status = syncpt_manager_start(store->manager, &store_exits, store);
    if (status == SYNCPT_OK &&
        !id_equal(syncpt_manager_journal(store->manager), store->header_at_open.journal))
        status = fail(SYNCPT_NO_NODE, "the node's journal changed meanwhile");
    if (status != SYNCPT_OK)
        return status;
    pthread_mutex_lock(&store->mutex);
    flusher_catch_up(store);
    status = store_check_healthy(store);
    if (status == SYNCPT_OK)
        status = store_relock(store);
    pthread_mutex_unlock(&store->mutex);
    return status;
}

/* The flusher stops first, because unregistering frees the interests that it acknowledges. */
static int stop(syncpt_store *store)
{
    pthread_mutex_lock(&store->mutex);
    flusher_stop(store);
    pthread_mutex_unlock(&store->mutex);
    return store->manager != NULL ? syncpt_manager_unregister(store->manager) : SYNCPT_OK;
}

int syncpt_store_open(const char *directory, const syncpt_store_options *options,
                      syncpt_store **opened)
{
    if (ANY_MISSING(directory, opened))
        return SYNCPT_INVALID;
    *opened = NULL;
    syncpt_store_options chosen = options != NULL ? *options : (syncpt_store_options){0};
    if (chosen.lock_wait_ms < 0 || *directory == '\0')
        return fail(SYNCPT_INVALID,
                    "a store needs a directory, and a wait for locks that is not negative");
    syncpt_store *store = create(chosen.lock_wait_ms);
    if (store == NULL)
        return fail_memory();
    int status = file_open(&store->file, directory, &store->header_at_open);
    if (status == SYNCPT_OK)
        status = syncpt_manager_register(store->header_at_open.manager, &store->manager);
    if (status == SYNCPT_OK)
        status = tie_to_journal(store, chosen.accept_lost_journal != 0);
    if (status == SYNCPT_OK)
        status = replay(store);
    if (status == SYNCPT_OK) {
        *opened = store;
        return SYNCPT_OK;
    }
    char cause[ERROR_TEXT_SIZE];
    message_copy(cause, sizeof cause, syncpt_error());
    if (stop(store) == SYNCPT_OK)
        destroy(store);
    return fail(status, "cannot open the store %s: %s", directory, cause);
}

int syncpt_store_close(syncpt_store *store)
{
    if (store == NULL)
        return SYNCPT_OK;
    if (store->instance != library_instance())
        return fail(SYNCPT_INVALID, "the store belongs to the parent process");
    int status = stop(store);
    if (status != SYNCPT_OK)
        return status; /* from within an exit, whose caller may yet use the store */
    /* If the process dies before this write, the next open replays from the journal as after any
     * crash. A unit that has prepared may yet commit there, so with one the store stays unclosed.
     */
    pthread_mutex_lock(&store->mutex);
    store->header.was_closed = buffer_size(&store->header.outstanding) == 0;
    status = flusher_write_last(store);
    pthread_mutex_unlock(&store->mutex);
    destroy(store);
    return status;
}

/* Otherwise a child would keep its dead parent's store locked. */
static void forked(void)
{
    syncpt_store *store;
    LIST_FOREACH (store, &open_stores, link)
        descriptor_close(&store->file.owner_lock);
    LIST_INIT(&open_stores);
}

LIBRARY_PART(PART_STORES, .forked = forked)
