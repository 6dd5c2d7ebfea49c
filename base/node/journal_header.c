#include "base/node/journal_header.h"

#include "base/error.h"
#include "base/index.h"
#include "base/node/log.h"

#define HEADER_KEY syncpt_text("header")
#define MOVE_KEY syncpt_text("move")

int header_read(struct journal_header *header, syncpt_bytes key, syncpt_bytes value)
{
    struct reader reader = reader_of(value);
    if (bytes_compare(key, MOVE_KEY) == 0) {
        header->stage = get_below(&reader, MOVE_STAGE_COUNT);
        header->move = get_id(&reader);
    } else {
        uint32_t format = get_u32(&reader);
        if (format > JOURNAL_FORMAT)
            return fail(
                SYNCPT_INVALID,
                "the journal has format %u, and this release reads up to %d: use a newer one",
                format, JOURNAL_FORMAT);
        header->identity = get_id(&reader);
        header->epoch = get_u32(&reader);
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
    put_record(changes, HEADER_KEY, &value, false);
}

void put_move_mark(struct buffer *changes, const struct journal_header *header)
{
    struct buffer value = {0};
    put_u32(&value, header->stage);
    put_id(&value, header->move);
    put_record(changes, MOVE_KEY, &value, header->stage == MOVE_NONE);
}
