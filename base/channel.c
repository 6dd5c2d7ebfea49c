#include "base/channel.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

enum { SMALLEST_READ = 512, LARGEST_READ = 256 << 10, MOST_UNCLAIMED_DESCRIPTORS = 8 };
enum { LONGEST_LEAD = 1024 };

struct attachment {
    uint64_t position; /* in the stream */
    int descriptor;
};

union control {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(int))];
};

void descriptor_close(int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
}

static bool keep_descriptor(struct channel *channel, const struct msghdr *message)
{
    const struct cmsghdr *header = CMSG_FIRSTHDR(message);
    if (header == NULL && (message->msg_flags & MSG_CTRUNC) == 0)
        return true;
    /* One that did not fit in our table still takes its place in the queue, as -1. */
    int descriptor = -1;
    if (header != NULL && header->cmsg_len >= CMSG_LEN(sizeof descriptor))
        memcpy(&descriptor, CMSG_DATA(header), sizeof descriptor);
    if (buffer_size(&channel->descriptors_in) >= MOST_UNCLAIMED_DESCRIPTORS * sizeof descriptor ||
        !buffer_reserve(&channel->descriptors_in, sizeof descriptor)) {
        descriptor_close(&descriptor);
        return false;
    }
    buffer_append(&channel->descriptors_in, &descriptor, sizeof descriptor);
    return true;
}

enum transfer channel_read(struct channel *channel)
{
    struct buffer *in = &channel->in;
    buffer_shrink(in);
    size_t wanted = buffer_size(in) < LARGEST_READ ? buffer_size(in) : LARGEST_READ;
    if (!buffer_reserve(in, wanted > SMALLEST_READ ? wanted : SMALLEST_READ))
        return TRANSFER_CLOSED;

    union control control;
    struct iovec space = {in->data + in->end, in->capacity - in->end};
    struct msghdr message = {.msg_iov = &space, .msg_iovlen = 1};
    if (channel->accepts_descriptors) {
        message.msg_control = &control;
        message.msg_controllen = CMSG_LEN(sizeof(int)); /* not the padding: one and no more */
    }
    ssize_t size = recvmsg(channel->socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (size <= 0)
        return size < 0 && (errno == EAGAIN || errno == EINTR) ? TRANSFER_BLOCKED : TRANSFER_CLOSED;
    in->end += (size_t)size;
    if (channel->accepts_descriptors && !keep_descriptor(channel, &message))
        return TRANSFER_CLOSED;
    return TRANSFER_DONE;
}

static bool nth_attachment(const struct channel *channel, size_t n, struct attachment *attachment)
{
    if (buffer_size(&channel->descriptors_out) < (n + 1) * sizeof *attachment)
        return false;
    memcpy(attachment, buffer_front(&channel->descriptors_out) + n * sizeof *attachment,
           sizeof *attachment);
    return true;
}

/* Writes up to the next frame that has a descriptor, or that frame with its descriptor. The reader
 * queues descriptors, so a little that comes before the frame can go in the same call. */
static ssize_t write_stretch(struct channel *channel)
{
    union control control = {0};
    struct iovec stretch = {buffer_front(&channel->out), buffer_size(&channel->out)};
    struct msghdr message = {.msg_iov = &stretch, .msg_iovlen = 1};
    struct attachment first;
    bool attaching =
        nth_attachment(channel, 0, &first) && first.position - channel->bytes_sent <= LONGEST_LEAD;
    struct attachment next;
    if (nth_attachment(channel, attaching ? 1 : 0, &next))
        stretch.iov_len = next.position - channel->bytes_sent;
    if (attaching) {
        control.header.cmsg_len = CMSG_LEN(sizeof(int));
        control.header.cmsg_level = SOL_SOCKET;
        control.header.cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(&control.header), &first.descriptor, sizeof(int));
        message.msg_control = &control;
        message.msg_controllen = sizeof control.space;
    }
    ssize_t size = sendmsg(channel->socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (size > 0 && attaching) {
        close(first.descriptor);
        buffer_consume(&channel->descriptors_out, sizeof first);
    }
    return size;
}

enum transfer channel_write(struct channel *channel)
{
    if (channel->out.failed)
        return TRANSFER_CLOSED;
    while (buffer_size(&channel->out) > 0) {
        ssize_t size = write_stretch(channel);
        if (size < 0)
            return errno == EAGAIN || errno == EINTR ? TRANSFER_BLOCKED : TRANSFER_CLOSED;
        buffer_consume(&channel->out, (size_t)size);
        channel->bytes_sent += (size_t)size;
    }
    buffer_shrink(&channel->out);
    return TRANSFER_DONE;
}

void channel_attach(struct channel *channel, size_t place, int descriptor)
{
    struct attachment attachment = {channel->bytes_sent + place, descriptor};
    frame_add_flags(&channel->out, place, FRAME_HAS_DESCRIPTOR);
    buffer_append(&channel->descriptors_out, &attachment, sizeof attachment);
    if (channel->descriptors_out.failed) {
        channel->out.failed = true;
        close(descriptor);
    }
}

static int take_descriptor(struct channel *channel)
{
    int descriptor = -1;
    if (buffer_size(&channel->descriptors_in) > 0) {
        memcpy(&descriptor, buffer_front(&channel->descriptors_in), sizeof descriptor);
        buffer_consume(&channel->descriptors_in, sizeof descriptor);
    }
    return descriptor;
}

enum framing channel_take(struct channel *channel, size_t largest_body, struct frame *frame)
{
    enum framing framing = frame_peek(&channel->in, largest_body, frame);
    if (framing != FRAME_WHOLE)
        return framing;
    buffer_consume(&channel->in, frame->size);
    if (frame->flags & FRAME_HAS_DESCRIPTOR)
        frame->descriptor = take_descriptor(channel);
    return FRAME_WHOLE;
}

void channel_discard_output(struct channel *channel)
{
    struct attachment attachment;
    for (size_t n = 0; nth_attachment(channel, n, &attachment); n++)
        close(attachment.descriptor);
    buffer_free(&channel->descriptors_out);
    buffer_free(&channel->out);
}

void channel_close(struct channel *channel)
{
    while (buffer_size(&channel->descriptors_in) > 0) {
        int descriptor = take_descriptor(channel);
        descriptor_close(&descriptor);
    }
    channel_discard_output(channel);
    descriptor_close(&channel->socket);
    buffer_free(&channel->in);
    buffer_free(&channel->descriptors_in);
    *channel = (struct channel){.socket = -1};
}
