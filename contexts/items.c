#include "contexts/items.h"

#include <stdlib.h>

#include "base/callable.h"
#include "base/library.h"
#include "contexts/saving.h"

struct item {
    char key[SYNCPT_CONTEXT_KEY_MAX];
    struct index_entry entry;
    syncpt_buffer value;
};

static struct item *find_item(const struct context *context, const void *key)
{
    return index_find(&context->items, syncpt_view(key, SYNCPT_CONTEXT_KEY_MAX));
}

static void remove_item(struct context *context, struct item *item)
{
    index_remove(&context->items, &item->entry);
    syncpt_buffer_free(&item->value);
    free(item);
}

static int add_item(struct context *context, const void *key, syncpt_bytes value)
{
    if (context->items.count == SYNCPT_CONTEXT_ITEMS_MAX)
        return fail(SYNCPT_OVER_LIMIT, "a context holds at most %d items of data",
                    SYNCPT_CONTEXT_ITEMS_MAX);
    struct item *item = calloc(1, sizeof *item);
    if (item == NULL)
        return fail_memory();
    memcpy(item->key, key, sizeof item->key);
    if (user_buffer_set(&item->value, value) == SYNCPT_OK &&
        index_add(&context->items, &item->entry, KEY_OF(item->key), item))
        return SYNCPT_OK;
    syncpt_buffer_free(&item->value);
    free(item);
    return fail_memory();
}

int context_put_item(struct context *context, const void *key, syncpt_bytes value)
{
    if (value.size > SYNCPT_CONTEXT_VALUE_MAX)
        return fail(SYNCPT_OVER_LIMIT, "an item of context data has at most %d bytes",
                    SYNCPT_CONTEXT_VALUE_MAX);
    struct item *item = find_item(context, key);
    int status = SYNCPT_OK;
    if (value.size > 0)
        status =
            item != NULL ? user_buffer_set(&item->value, value) : add_item(context, key, value);
    else if (item != NULL)
        remove_item(context, item);
    if (status != SYNCPT_OK || context->owner == NULL)
        return status;
    context->has_uncommitted_items = true;
    if (context->standing != STANDING_OPEN)
        context_open_unit(context);
    context_changed(context);
    return SYNCPT_OK;
}

static syncpt_bytes value_of(const struct item *item)
{
    return item != NULL ? syncpt_view(item->value.data, item->value.size) : syncpt_view("", 0);
}

syncpt_bytes context_item(const struct context *context, const void *key)
{
    return value_of(find_item(context, key));
}

void put_context_items(struct buffer *buffer, const struct context *context)
{
    INDEX_FOREACH (const struct item, item, &context->items, entry) {
        put_bytes(buffer, item->entry.key);
        put_bytes(buffer, value_of(item));
    }
}

void context_free_items(struct context *context)
{
    INDEX_FOREACH (struct item, item, &context->items, entry)
        remove_item(context, item);
}

static int find_context_and_pad_key(const syncpt_id *token, const char *key,
                                    struct context **context, char *padded)
{
    if (ANY_MISSING(key))
        return SYNCPT_INVALID;
    if (strlen(key) > SYNCPT_CONTEXT_KEY_MAX)
        return fail(SYNCPT_INVALID, "the key \"%.80s\" is longer than %d bytes", key,
                    SYNCPT_CONTEXT_KEY_MAX);
    field_write(padded, SYNCPT_CONTEXT_KEY_MAX, key);
    return context_status(context_find(token, context));
}

int syncpt_context_put(const syncpt_id *context, const char *key, syncpt_bytes value)
{
    if (value.size > 0 && ANY_MISSING(value.data))
        return SYNCPT_INVALID;
    library_lock();
    struct context *found = NULL;
    char padded[SYNCPT_CONTEXT_KEY_MAX];
    int status = find_context_and_pad_key(context, key, &found, padded);
    return library_unlock_with(found != NULL ? context_put_item(found, padded, value) : status);
}

int syncpt_context_get(const syncpt_id *context, const char *key, syncpt_buffer *value)
{
    if (ANY_MISSING(value))
        return SYNCPT_INVALID;
    library_lock();
    struct context *found = NULL;
    char padded[SYNCPT_CONTEXT_KEY_MAX];
    int status = find_context_and_pad_key(context, key, &found, padded);
    if (found != NULL) {
        syncpt_bytes item = context_item(found, padded);
        status = item.size > 0 ? user_buffer_set(value, item)
                               : fail(SYNCPT_NOT_FOUND, "the context has no item \"%s\"", key);
    }
    return library_unlock_with(status);
}
