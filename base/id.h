/* Identifiers.
 *
 * A unit's identifier is the first 4 bytes of its journal's identity, then the node's epoch (3),
 * the number of the session that began it (4) and a count within that session (5). So none ever
 * repeats, and a program makes them without asking the node.
 */
#pragma once

#include <stdbool.h>
#include <syncpt/base.h>

enum { MAX_EPOCH = 0xFFFFFF };
#define MAX_UNITS_IN_SESSION UINT64_C(0xFFFFFFFFFF)

/* Where a unit was begun. */
struct origin {
    syncpt_id journal;
    uint32_t epoch;
    uint32_t session;
};

syncpt_id unit_id_make(const struct origin *origin, uint64_t count);
uint32_t unit_id_session(syncpt_id unit);
bool unit_id_has_origin(syncpt_id unit, const struct origin *origin);
bool unit_id_has_journal(syncpt_id unit, syncpt_id journal);

/* For the units of one journal, and of those that it was restored from. Zeros come first. */
bool unit_id_is_later(syncpt_id unit, syncpt_id than);

/* Whether a journal at this epoch can say what became of the unit. */
bool journal_answers_for(syncpt_id journal, uint32_t epoch, syncpt_id unit);

bool id_equal(syncpt_id a, syncpt_id b);
bool id_is_zero(syncpt_id id);
syncpt_id id_from(const void *sixteen_bytes);
bool id_parse(const char *text, syncpt_id *id);

/* Writes 2 * size digits and a NUL. */
void hex_format(char *text, const void *bytes, size_t size);

/* Stores the low `size` bytes of a number, most significant first, so that bytes sort as numbers.
 */
void store_big_endian(void *to, uint64_t number, size_t size);
uint64_t load_big_endian(const void *from, size_t size);
