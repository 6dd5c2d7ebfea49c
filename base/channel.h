/* Frames over a Unix stream socket, with descriptors attached. Nothing here blocks. */
#pragma once

#include "base/frame.h"

struct channel {
    int socket; /* or -1 */
    bool accepts_descriptors;
    struct buffer in, out;
    struct buffer descriptors_in, descriptors_out;
    uint64_t bytes_sent;
};

enum transfer {
    TRANSFER_DONE,    /* something was read, or everything was written */
    TRANSFER_BLOCKED, /* wait for the socket */
    TRANSFER_CLOSED,  /* the other end is gone, or memory ran out */
};

enum transfer channel_read(struct channel *channel);
enum transfer channel_write(struct channel *channel);

/* Sends a descriptor with the frame at `place` in `out`, and closes it. */
void channel_attach(struct channel *channel, size_t place, int descriptor);

/* Consumes the first frame, which stays readable until the next read. Its descriptor is then the
 * caller's, or -1 if this process had no room for it. */
enum framing channel_take(struct channel *channel, size_t largest_body, struct frame *frame);

void channel_discard_output(struct channel *channel);
void channel_close(struct channel *channel);

/* Closes a descriptor unless it is -1, and sets it to -1. */
void descriptor_close(int *descriptor);
