#include "base/frame.h"

#include <endian.h>

enum { FLAGS_AT = 6 };

size_t frame_begin(struct buffer *buffer, uint16_t type, uint64_t tag)
{
    size_t place = buffer_size(buffer);
    put_u32(buffer, 0);
    put_u32(buffer, type);
    put_u64(buffer, tag);
    return place;
}

void frame_end(struct buffer *buffer, size_t place)
{
    if (buffer->failed)
        return;
    uint32_t size = htole32((uint32_t)(buffer_size(buffer) - place - FRAME_HEADER_SIZE));
    memcpy(buffer_front(buffer) + place, &size, sizeof size);
}

void frame_add_flags(struct buffer *buffer, size_t place, uint16_t flags)
{
    if (buffer->failed)
        return;
    uint8_t *field = buffer_front(buffer) + place + FLAGS_AT;
    field[0] |= (uint8_t)flags;
    field[1] |= (uint8_t)(flags >> 8);
}

enum framing frame_peek(const struct buffer *buffer, size_t largest_body, struct frame *frame)
{
    if (buffer_size(buffer) < FRAME_HEADER_SIZE)
        return FRAME_PARTIAL;
    struct reader reader = reader_of(buffer_bytes(buffer));
    size_t size = get_u32(&reader);
    uint32_t type_and_flags = get_u32(&reader);
    uint64_t tag = get_u64(&reader);
    if (size > largest_body)
        return FRAME_OVERSIZED;
    if (size > reader.left)
        return FRAME_PARTIAL;
    *frame = (struct frame){
        .type = (uint16_t)type_and_flags,
        .flags = (uint16_t)(type_and_flags >> 16),
        .tag = tag,
        .body = {.at = reader.at, .left = size},
        .size = FRAME_HEADER_SIZE + size,
        .descriptor = -1,
    };
    return FRAME_WHOLE;
}
