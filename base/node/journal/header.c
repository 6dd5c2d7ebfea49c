#include "base/node/journal/header.h"

#include <uuid/uuid.h>

#include "base/error.h"
#include "base/id.h"
#include "base/index.h"
#include "base/node/log.h"

#define HEADER_KEY syncpt_text("header")
#define MOVE_KEY syncpt_text("move")

/* In every format this record is the journal's first, and begins with the format's number. */
static int read_main_record(struct journal_header *header, struct reader *reader)
{
    uint32_t format = get_u32(reader);
    if (format > JOURNAL_FORMAT)
        return fail(SYNCPT_TOO_NEW,
                    "the journal has format %u, and this release reads up to %d: use a newer one",
                    format, JOURNAL_FORMAT);
    header->identity = get_id(reader);
    header->epoch = get_u32(reader);
    header->is_backup = get_u8(reader) != 0;
    get_lineage(reader, &header->lineage);
    return SYNCPT_OK;
}

int header_read(struct journal_header *header, syncpt_bytes key, syncpt_bytes value)
{
    struct reader reader = reader_of(value);
    if (bytes_compare(key, MOVE_KEY) == 0) {
        header->stage = get_below(&reader, MOVE_STAGE_COUNT);
        header->move = get_id(&reader);
    } else if (read_main_record(header, &reader) != SYNCPT_OK) {
        return SYNCPT_TOO_NEW;
    }
    return reader_finished(&reader) ? SYNCPT_OK : fail(SYNCPT_DAMAGED, "its header is malformed");
}

static void put_record(struct buffer *changes, syncpt_bytes key, struct buffer *value,
                       bool is_deletion)
{
    put_change(changes, &(struct change){TABLE_HEADER, key, buffer_bytes(value), is_deletion});
    must_have_memory(!value->failed && !changes->failed);
    buffer_free(value);
}

void put_header(struct buffer *changes, const struct journal_header *header)
{
    struct buffer value = {0};
    put_u32(&value, JOURNAL_FORMAT);
    put_id(&value, header->identity);
    put_u32(&value, header->epoch);
    put_u8(&value, header->is_backup);
    put_lineage(&value, &header->lineage);
    put_record(changes, HEADER_KEY, &value, false);
}

void put_move_mark(struct buffer *changes, const struct journal_header *header)
{
    struct buffer value = {0};
    put_u32(&value, header->stage);
    put_id(&value, header->move);
    put_record(changes, MOVE_KEY, &value, header->stage == MOVE_NONE);
}

syncpt_id header_identity_for(const struct journal_header *header, syncpt_id unit)
{
    const syncpt_id *former = lineage_origin_of(&header->lineage, unit);
    if (former != NULL)
        return *former;
    return unit_id_has_journal(unit, header->identity) ? header->identity : (syncpt_id){0};
}

int header_take_new_identity(struct journal_header *header)
{
    if (header->lineage.count == MOST_FORMER_IDENTITIES)
        return fail(SYNCPT_OVER_LIMIT,
                    "the journal comes of %d restores, one upon another: start a new one",
                    MOST_FORMER_IDENTITIES);
    /* Units carry only the start of an identity, so that must be new too. */
    syncpt_id fresh;
    do
        uuid_generate_random(fresh.bytes);
    while (!id_is_zero(header_identity_for(header, fresh)));
    header->lineage.formers[header->lineage.count++] = header->identity;
    header->identity = fresh;
    header->is_backup = false;
    return SYNCPT_OK;
}
