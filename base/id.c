#include "base/id.h"

#include <stdlib.h>

enum { JOURNAL_SIZE = 4, EPOCH_SIZE = 3, SESSION_SIZE = 4, COUNT_SIZE = 5 };
enum {
    EPOCH_AT = JOURNAL_SIZE,
    SESSION_AT = EPOCH_AT + EPOCH_SIZE,
    COUNT_AT = SESSION_AT + SESSION_SIZE
};

void store_big_endian(void *to, uint64_t number, size_t size)
{
    for (uint8_t *bytes = to; size > 0; number >>= 8)
        bytes[--size] = (uint8_t)number;
}

uint64_t load_big_endian(const void *from, size_t size)
{
    uint64_t number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | ((const uint8_t *)from)[i];
    return number;
}

syncpt_id unit_id_make(const struct origin *origin, uint64_t count)
{
    syncpt_id id = origin->journal;
    store_big_endian(id.bytes + EPOCH_AT, origin->epoch, EPOCH_SIZE);
    store_big_endian(id.bytes + SESSION_AT, origin->session, SESSION_SIZE);
    store_big_endian(id.bytes + COUNT_AT, count, COUNT_SIZE);
    return id;
}

uint32_t unit_id_session(syncpt_id unit)
{
    return (uint32_t)load_big_endian(unit.bytes + SESSION_AT, SESSION_SIZE);
}

bool unit_id_has_origin(syncpt_id unit, const struct origin *origin)
{
    syncpt_id first = unit_id_make(origin, 0);
    return memcmp(unit.bytes, first.bytes, COUNT_AT) == 0;
}

bool unit_id_has_journal(syncpt_id unit, syncpt_id journal)
{
    return memcmp(unit.bytes, journal.bytes, JOURNAL_SIZE) == 0;
}

bool unit_id_is_later(syncpt_id unit, syncpt_id than)
{
    return memcmp(unit.bytes + EPOCH_AT, than.bytes + EPOCH_AT, sizeof unit.bytes - EPOCH_AT) > 0;
}

bool journal_answers_for(syncpt_id journal, uint32_t epoch, syncpt_id unit)
{
    return unit_id_has_journal(unit, journal) &&
           load_big_endian(unit.bytes + EPOCH_AT, EPOCH_SIZE) <= epoch;
}

bool id_equal(syncpt_id a, syncpt_id b)
{
    return memcmp(a.bytes, b.bytes, sizeof a.bytes) == 0;
}

bool id_is_zero(syncpt_id id)
{
    return id_equal(id, (syncpt_id){0});
}

syncpt_id id_from(const void *sixteen_bytes)
{
    syncpt_id id;
    memcpy(id.bytes, sixteen_bytes, sizeof id.bytes);
    return id;
}

void hex_format(char *text, const void *bytes, size_t size)
{
    static const char digits[] = "0123456789abcdef";
    for (const uint8_t *byte = bytes; size > 0; byte++, size--) {
        *text++ = digits[*byte >> 4];
        *text++ = digits[*byte & 15];
    }
    *text = '\0';
}

syncpt_id_text syncpt_id_format(syncpt_id id)
{
    syncpt_id_text formatted;
    hex_format(formatted.text, id.bytes, sizeof id.bytes);
    return formatted;
}

bool id_parse(const char *text, syncpt_id *id)
{
    size_t digits = 2 * sizeof id->bytes;
    if (strlen(text) != digits || strspn(text, "0123456789abcdefABCDEF") != digits)
        return false;
    for (size_t i = 0; i < sizeof id->bytes; i++)
        id->bytes[i] = (unsigned char)strtoul((char[]){text[2 * i], text[2 * i + 1], 0}, NULL, 16);
    return true;
}
