#include "base/index.h"

#include <search.h>
#include <stdlib.h>

int bytes_compare(syncpt_bytes a, syncpt_bytes b)
{
    size_t shared = a.size < b.size ? a.size : b.size;
    int order = shared > 0 ? memcmp(a.data, b.data, shared) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static int compare_entries(const void *a, const void *b)
{
    return bytes_compare(((const struct index_entry *)a)->key,
                         ((const struct index_entry *)b)->key);
}

bool index_add(struct index *index, struct index_entry *entry, syncpt_bytes key, void *object)
{
    *entry = (struct index_entry){key, object};
    struct index_entry **slot = tsearch(entry, &index->root, compare_entries);
    if (slot == NULL || *slot != entry)
        return false;
    index->count++;
    return true;
}

void index_remove(struct index *index, struct index_entry *entry)
{
    tdelete(entry, &index->root, compare_entries);
    index->count--;
}

static void free_object(void *entry)
{
    free(((struct index_entry *)entry)->object);
}

void index_free_objects(struct index *index)
{
    tdestroy(index->root, free_object);
    *index = (struct index){0};
}

void *index_find(const struct index *index, syncpt_bytes key)
{
    struct index_entry wanted = {.key = key};
    struct index_entry **slot = tfind(&wanted, &index->root, compare_entries);
    return slot != NULL ? (*slot)->object : NULL;
}

struct descent {
    syncpt_bytes key;
    void **nearest;
};

/* tfind() has no "next greater", but the last node at which its descent turns left is just that. */
static int note_left_turns(const void *search, const void *node)
{
    const struct descent *descent = search;
    const struct index_entry *entry = node;
    if (bytes_compare(descent->key, entry->key) >= 0)
        return 1;
    *descent->nearest = entry->object;
    return -1;
}

void *index_after(const struct index *index, syncpt_bytes key)
{
    void *nearest = NULL;
    tfind(&(struct descent){key, &nearest}, &index->root, note_left_turns);
    return nearest;
}

void *index_at_or_after(const struct index *index, syncpt_bytes key)
{
    void *object = index_find(index, key);
    return object != NULL ? object : index_after(index, key);
}

void *index_first(const struct index *index)
{
    return index_at_or_after(index, (syncpt_bytes){0});
}
