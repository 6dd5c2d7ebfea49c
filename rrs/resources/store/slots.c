#include <stdlib.h>

#include "base/error.h"
#include "rrs/resources/store/store.h"

struct slot *slot_find_or_add(syncpt_store *store, syncpt_bytes key)
{
    struct slot *slot = index_find(&store->slots, key);
    if (slot != NULL)
        return slot;
    slot = calloc(1, sizeof *slot + key.size);
    if (slot != NULL) {
        memcpy(slot->key, key.data, key.size);
        if (index_add(&store->slots, &slot->entry, syncpt_view(slot->key, key.size), slot))
            return slot;
    }
    free(slot);
    fail_memory();
    return NULL;
}

void slot_free(syncpt_store *store, struct slot *slot)
{
    index_remove(&store->slots, &slot->entry);
    version_clear(&slot->uncommitted);
    version_clear(&slot->committed);
    free(slot);
}

void slot_drop_if_unused(syncpt_store *store, struct slot *slot)
{
    if (LIST_EMPTY(&slot->holds) && !slot->committed.is_set)
        slot_free(store, slot);
}

int version_set(struct version *version, const struct store_change *change)
{
    int status = user_buffer_set(&version->value, change->value);
    if (status == SYNCPT_OK) {
        version->is_set = true;
        version->is_deletion = change->is_deletion;
    }
    return status;
}

void version_clear(struct version *version)
{
    syncpt_buffer_free(&version->value);
    version->is_set = false;
}

void store_fail(syncpt_store *store)
{
    if (store->failure[0] == '\0')
        message_copy(store->failure, sizeof store->failure, syncpt_error());
    pthread_cond_broadcast(&store->batch_changed);
}

int store_check_healthy(const syncpt_store *store)
{
    if (store->failure[0] == '\0')
        return SYNCPT_OK;
    return fail(SYNCPT_SYSTEM_ERROR,
                "%s has failed (%s); the journal has its changes, so open it again",
                store->header.manager, store->failure);
}
