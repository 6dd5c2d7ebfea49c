#include "contexts/messages.h"

void put_context_record(struct buffer *buffer, const struct context_record *record)
{
    put_text(buffer, record->owner);
    put_text(buffer, record->partner_lu);
    put_text(buffer, record->tp_name);
    put_id(buffer, record->unit);
    put_u32(buffer, record->standing);
    put_bytes(buffer, record->items);
}

void get_context_record(struct reader *reader, struct context_record *record)
{
    get_text(reader, record->owner, sizeof record->owner);
    get_text(reader, record->partner_lu, sizeof record->partner_lu);
    get_text(reader, record->tp_name, sizeof record->tp_name);
    record->unit = get_id(reader);
    record->standing = get_below(reader, STANDING_COUNT);
    record->items = get_context_items(reader);
}

bool get_context_item(struct reader *items, syncpt_context_item *item)
{
    if (items->left == 0)
        return false;
    syncpt_bytes key = get_bytes(items);
    item->value = get_bytes(items);
    if (key.size != SYNCPT_CONTEXT_KEY_MAX || item->value.size > SYNCPT_CONTEXT_VALUE_MAX)
        items->failed = true;
    if (items->failed)
        return false;
    memcpy(item->key, key.data, key.size);
    item->key[key.size] = '\0';
    while (key.size > 0 && (item->key[key.size - 1] == ' ' || item->key[key.size - 1] == '\0'))
        item->key[--key.size] = '\0';
    return true;
}

syncpt_bytes get_context_items(struct reader *reader)
{
    syncpt_bytes bytes = get_bytes(reader);
    struct reader items = reader_of(bytes);
    syncpt_context_item item;
    size_t count = 0;
    while (count < SYNCPT_CONTEXT_ITEMS_MAX && get_context_item(&items, &item))
        count++;
    if (!reader_finished(&items))
        reader->failed = true;
    return bytes;
}

bool manager_name_is_valid(const char *name)
{
    size_t length = strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$#@._");
    return length > 0 && length <= SYNCPT_MANAGER_NAME_MAX && name[length] == '\0';
}
