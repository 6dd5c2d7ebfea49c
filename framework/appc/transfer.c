#include "framework/appc/transfer.h"

#include <limits.h>
#include <sys/socket.h>

/* A partner may keep sending, and some callers hold the lock. */
enum { MOST_READS_AT_ONCE = 16, MOST_LOOKS = 4096 };

static enum transfer write_some(struct flow *flow)
{
    enum transfer transfer = channel_write(&flow->channel);
    /* Reading will tell why the partner has gone. */
    if (transfer == TRANSFER_CLOSED && !flow->channel.out.failed)
        channel_discard_output(&flow->channel);
    return transfer;
}

static bool read_some(struct flow *flow)
{
    enum transfer transfer = channel_read(&flow->channel);
    flow->input_is_closed = transfer == TRANSFER_CLOSED;
    return transfer != TRANSFER_BLOCKED;
}

/* Reads only while no frame is waiting for the program, which is what slows a fast sender. */
static short events_wanted(struct flow *flow)
{
    struct frame frame;
    return (short)((flow_peek(flow, &frame) == FLOW_NOTHING ? POLLIN : 0) |
                   (buffer_size(&flow->channel.out) > 0 ? POLLOUT : 0));
}

short transfer_advance(struct flow *flow, struct verb *verb, bool may_be_readable)
{
    if (may_be_readable && (events_wanted(flow) & POLLIN))
        read_some(flow);
    for (int looks = 0;;) {
        enum need need = verb_step(flow, verb);
        bool had_output = buffer_size(&flow->channel.out) > 0;
        enum transfer transfer = had_output ? write_some(flow) : TRANSFER_DONE;
        if (need == NEED_NOTHING)
            return 0;
        /* The rest of a frame that has begun is likely there, which saves a poll. */
        bool is_worth_a_read = transfer == TRANSFER_CLOSED ||
                               (need == NEED_INPUT && buffer_size(&flow->channel.in) > 0 &&
                                ++looks < MOST_READS_AT_ONCE);
        if (need == NEED_LOOK)
            verb->has_looked = !read_some(flow) || ++looks > MOST_LOOKS;
        else if (is_worth_a_read && (events_wanted(flow) & POLLIN) && read_some(flow))
            continue;
        else if (transfer == TRANSFER_BLOCKED || (need == NEED_INPUT && transfer == TRANSFER_DONE))
            return events_wanted(flow);
    }
}

enum flow_frame transfer_look(struct flow *flow, bool may_be_readable, struct frame *frame,
                              struct pollfd *wait)
{
    write_some(flow);
    for (int reads = 0; may_be_readable && reads < MOST_READS_AT_ONCE; reads++)
        if (flow_peek(flow, frame) != FLOW_NOTHING || !read_some(flow))
            break;
    *wait = (struct pollfd){.fd = flow->channel.socket, .events = events_wanted(flow)};
    return flow_peek(flow, frame);
}

bool transfer_write(struct flow *flow)
{
    return buffer_size(&flow->channel.out) == 0 || write_some(flow) != TRANSFER_BLOCKED;
}

bool transfer_find_receipt(struct flow *flow)
{
    for (int reads = 0; !flow_has_receipt(flow); reads++)
        if (reads == MOST_READS_AT_ONCE || !read_some(flow))
            return false;
    return true;
}

/* What is unsent is little more than one piece, and the socket's buffer can be stretched to take
 * that. Failing which, the partner finds that we went away. */
void transfer_last_words(struct flow *flow)
{
    if (transfer_write(flow))
        return;
    setsockopt(flow->channel.socket, SOL_SOCKET, SO_SNDBUF, &(int){INT_MAX}, sizeof(int));
    transfer_write(flow);
}
