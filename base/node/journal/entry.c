#include "base/node/journal/entry.h"

#include <stdlib.h>

#include "base/node/log.h"

struct journal_entry *journal_entry_new(void)
{
    struct journal_entry *entry = must_allocate(sizeof *entry);
    entry->need = NEED_REQUIRED;
    return entry;
}

void entry_free(struct journal_entry *entry)
{
    buffer_free(&entry->changes);
    free(entry);
}

void journal_put(struct journal_entry *entry, enum table table, syncpt_bytes key,
                 syncpt_bytes value)
{
    put_change(&entry->changes, &(struct change){.table = table, .key = key, .value = value});
    must_have_memory(!entry->changes.failed);
}

void journal_delete(struct journal_entry *entry, enum table table, syncpt_bytes key)
{
    put_change(&entry->changes, &(struct change){.table = table, .key = key, .is_deletion = true});
    must_have_memory(!entry->changes.failed);
}

void journal_mark_as_new_work(struct journal_entry *entry)
{
    entry->need = NEED_NEW_WORK;
}

void journal_mark_as_optional(struct journal_entry *entry)
{
    entry->need = NEED_OPTIONAL;
}

void batch_gather(struct batch *batch, const struct entries *entries, enum need least)
{
    buffer_clear(&batch->changes);
    *batch = (struct batch){.changes = batch->changes};
    struct journal_entry *entry;
    TAILQ_FOREACH (entry, entries, link) {
        entry->refused = entry->need < least;
        if (entry->refused)
            continue;
        buffer_append(&batch->changes, buffer_front(&entry->changes), buffer_size(&entry->changes));
        bool has_changes = buffer_size(&entry->changes) > 0;
        batch->entries += has_changes;
        batch->has_new_work |= entry->need == NEED_NEW_WORK;
        batch->is_awaited |= entry->done != NULL;
        batch->is_forced |= entry->done != NULL && has_changes;
    }
    must_have_memory(!batch->changes.failed);
}
