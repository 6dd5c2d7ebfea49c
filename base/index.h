/* An ordered map from byte strings to objects, on the C library's balanced tree. */
#pragma once

#include <stdbool.h>
#include <syncpt/base.h>

/* All zeros is an empty index. */
struct index {
    void *root;
    size_t count;
};

/* Lives inside the object, as does the key that it points to. */
struct index_entry {
    syncpt_bytes key;
    void *object;
};

/* The key that consists of a variable's bytes. */
#define KEY_OF(variable) syncpt_view(&(variable), sizeof(variable))

/* False if memory ran out or the key is taken. */
bool index_add(struct index *index, struct index_entry *entry, syncpt_bytes key, void *object);
void index_remove(struct index *index, struct index_entry *entry);

/* Empties the index, and passes each object to free(). */
void index_free_objects(struct index *index);

/* These return the object, or NULL. */
void *index_find(const struct index *index, syncpt_bytes key);
void *index_at_or_after(const struct index *index, syncpt_bytes key);
void *index_after(const struct index *index, syncpt_bytes key);
void *index_first(const struct index *index);

/* Visits the objects in key order. The body may remove and free `item`, but no other. */
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are a type and names.
#define INDEX_FOREACH(type, item, index, entry)                                                    \
    for (type *item = index_first(index), *item##_next;                                            \
         item != NULL && (item##_next = index_after(index, item->entry.key), 1);                   \
         item = item##_next)
// NOLINTEND(bugprone-macro-parentheses)

/* The order of keys: that of memcmp, and a prefix comes first. */
int bytes_compare(syncpt_bytes a, syncpt_bytes b);
