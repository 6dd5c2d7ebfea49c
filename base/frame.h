/* Message framing, for sessions with the node and for conversations alike.
 *
 * A frame is a 16-byte header (body size: 4, type: 2, flags: 2, tag: 8) and a body.
 */
#pragma once

#include "base/buffer.h"

enum { FRAME_HEADER_SIZE = 16 };

/* A descriptor travels with this frame. The other flags belong to each protocol. */
enum { FRAME_HAS_DESCRIPTOR = 0x8000 };

struct frame {
    uint16_t type;
    uint16_t flags;
    uint64_t tag;
    struct reader body; /* points into the buffer */
    size_t size;        /* with the header */
    int descriptor;     /* or -1; set by channel_take() */
};

/* Appends a header and returns its place, counted from the buffer's front. */
size_t frame_begin(struct buffer *buffer, uint16_t type, uint64_t tag);
void frame_end(struct buffer *buffer, size_t place);
void frame_add_flags(struct buffer *buffer, size_t place, uint16_t flags);

enum framing { FRAME_WHOLE, FRAME_PARTIAL, FRAME_OVERSIZED };

/* Looks at the first frame without consuming it. */
enum framing frame_peek(const struct buffer *buffer, size_t largest_body, struct frame *frame);
