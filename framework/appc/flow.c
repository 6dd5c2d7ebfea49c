#include "framework/appc/flow.h"

#include "base/error.h"

enum { LENGTH_FIELD_SIZE = 2, LENGTH_MASK = 0x7FFF };

void flow_init(struct flow *flow, int socket, int32_t type, int32_t sync_level, bool is_allocator)
{
    int32_t state = state_after(ATB_RESET_STATE, is_allocator ? CALL_ALLOCATE : CALL_ACCEPT);
    *flow = (struct flow){
        .channel.socket = socket,
        .state = state,
        .state_at_syncpoint = state,
        .sync_level = sync_level,
        .is_basic = type == ATB_BASIC_CONVERSATION,
        .is_allocator = is_allocator,
    };
}

void flow_move(struct flow *flow, enum input input)
{
    int32_t next = state_after(flow->state, input);
    if (next == STATE_CHECK)
        flow_fail(flow, ATB_RESOURCE_FAILURE_NO_RETRY, "the partner spoke out of turn");
    else
        flow->state = next == STATE_AT_LAST_SYNCPOINT ? flow->state_at_syncpoint : next;
}

void flow_fail(struct flow *flow, int32_t code, const char *text)
{
    if (flow->ending != 0)
        return;
    flow->ending = code;
    message_copy(flow->partner_text, sizeof flow->partner_text, text);
}

static void fail_as_malformed(struct flow *flow)
{
    flow_fail(flow, ATB_RESOURCE_FAILURE_NO_RETRY,
              "the partner sent what this release cannot read");
}

/* ---- Receiving ---- */

void flow_consume(struct flow *flow, const struct frame *frame)
{
    buffer_consume(&flow->channel.in, frame->size);
    flow->received_of_piece = 0;
}

static bool is_valid_ending(const struct flow *flow, uint32_t code)
{
    switch (code) {
    case ATB_DEALLOCATED_NORMAL:
        return flow->sync_level != ATB_SYNCPT;
    case ATB_CONVERSATION_TYPE_MISMATCH:
    case ATB_PIP_NOT_SPECIFIED_CORRECTLY:
    case ATB_SECURITY_NOT_VALID:
    case ATB_SYNC_LVL_NOT_SUPPORTED_PGM:
    case ATB_TPN_NOT_RECOGNIZED:
    case ATB_TP_NOT_AVAILABLE_NO_RETRY:
    case ATB_TP_NOT_AVAILABLE_RETRY:
        return flow->is_allocator;
    default:
        return code == ATB_DEALLOCATED_ABEND || code == ATB_DEALLOCATED_ABEND_SVC ||
               code == ATB_DEALLOCATED_ABEND_TIMER || code == ATB_RESOURCE_FAILURE_NO_RETRY ||
               code == ATB_RESOURCE_FAILURE_RETRY;
    }
}

static void take_ending(struct flow *flow, struct frame *frame)
{
    uint32_t code = get_u32(&frame->body);
    char text[PARTNER_TEXT_SIZE];
    get_text(&frame->body, text, sizeof text);
    if (!frame->body.failed && is_valid_ending(flow, code))
        flow_fail(flow, (int32_t)code, text);
    else
        fail_as_malformed(flow);
}

/* False if the frame is for the program. */
static bool sift(struct flow *flow, struct frame *frame)
{
    if (frame->type == FLOW_END) {
        take_ending(flow, frame);
    } else if (frame->type == FLOW_NOTHING || frame->type > FLOW_END ||
               (frame->type == FLOW_BACKOUT && flow->sync_level != ATB_SYNCPT)) {
        fail_as_malformed(flow);
    } else if (flow->backouts_awaited > 0) {
        if (frame->type == FLOW_BACKOUT) {
            flow->backouts_awaited--;
            flow->partners_backout = get_u8(&frame->body);
        }
    } else if (frame->type == FLOW_REQUEST_TO_SEND) {
        flow->partner_wants_turn = true;
    } else if (frame->type == FLOW_ERROR_SEEN) {
        flow->is_purging = flow->is_purging && frame->tag != flow->errors_sent;
    } else {
        bool outranks_our_error =
            frame->type == FLOW_BACKOUT ||
            (frame->type == FLOW_ERROR && frame->tag != 0 && !flow->is_allocator);
        return flow->is_purging && !outranks_our_error;
    }
    return true;
}

enum flow_frame flow_peek(struct flow *flow, struct frame *frame)
{
    while (flow->ending == 0) {
        enum framing framing = frame_peek(&flow->channel.in, LARGEST_PIECE, frame);
        if (flow->staged.failed || flow->channel.out.failed || flow->channel.in.failed)
            flow_fail(flow, ATB_RESOURCE_FAILURE_RETRY, "out of memory");
        else if (framing == FRAME_OVERSIZED)
            fail_as_malformed(flow);
        else if (framing == FRAME_PARTIAL && flow->input_is_closed && flow->is_relayed)
            flow_fail(flow, ATB_RESOURCE_FAILURE_RETRY, NODE_LOST_TEXT);
        else if (framing == FRAME_PARTIAL && flow->input_is_closed)
            flow_fail(flow, ATB_DEALLOCATED_ABEND_SVC, "");
        else if (framing == FRAME_PARTIAL)
            return FLOW_NOTHING;
        else if (sift(flow, frame))
            flow_consume(flow, frame);
        else
            return frame->type;
    }
    return FLOW_END;
}

bool flow_has_receipt(struct flow *flow)
{
    /* The longest record, sent a byte at a time, takes less. */
    enum { MOST_READ_AHEAD = 1 << 20 };
    struct frame frame;
    if (flow_peek(flow, &frame) == FLOW_END || flow->input_is_closed ||
        buffer_size(&flow->channel.in) > MOST_READ_AHEAD)
        return true;
    struct buffer rest = flow->channel.in;
    enum framing framing;
    for (; (framing = frame_peek(&rest, LARGEST_PIECE, &frame)) == FRAME_WHOLE;
         rest.start += frame.size) {
        bool is_part = frame.type == FLOW_DATA && (frame.flags & DATA_ENDS_RECORD) == 0;
        if (!is_part && frame.type != FLOW_CLOCK && frame.type != FLOW_REQUEST_TO_SEND)
            return true;
    }
    return framing == FRAME_OVERSIZED;
}

static void forget_what_is_unsent(struct flow *flow)
{
    buffer_consume(&flow->staged, buffer_size(&flow->staged));
    flow->staged_ends_in_data = false;
    flow->cursor = (struct record_cursor){0};
}

int32_t flow_take_error(struct flow *flow, struct frame *frame)
{
    uint32_t code = get_u32(&frame->body);
    get_text(&frame->body, flow->partner_text, sizeof flow->partner_text);
    flow_consume(flow, frame);
    if (frame->tag != 0) {
        forget_what_is_unsent(flow);
        flow->is_purging = false;
        frame_end(&flow->channel.out, frame_begin(&flow->channel.out, FLOW_ERROR_SEEN, frame->tag));
        return ATB_PROGRAM_ERROR_PURGING;
    }
    bool is_known =
        code == ATB_PROGRAM_ERROR_PURGING || (code == ATB_PROGRAM_ERROR_TRUNC && flow->is_basic);
    return is_known ? (int32_t)code : ATB_PROGRAM_ERROR_NO_TRUNC;
}

void flow_note_backout(struct flow *flow, struct frame *frame)
{
    get_u8(&frame->body);
    get_text(&frame->body, flow->partner_text, sizeof flow->partner_text);
}

/* ---- Sending ---- */

bool cursor_advance(struct record_cursor *cursor, const uint8_t *bytes, size_t size, size_t *passed)
{
    for (*passed = 0; cursor->length_bytes < LENGTH_FIELD_SIZE && *passed < size; ++*passed) {
        cursor->left = (uint16_t)((cursor->left << 8 | bytes[*passed]) & LENGTH_MASK);
        if (++cursor->length_bytes < LENGTH_FIELD_SIZE)
            continue;
        if (cursor->left < LENGTH_FIELD_SIZE)
            return false;
        cursor->left -= LENGTH_FIELD_SIZE;
    }
    if (cursor->length_bytes < LENGTH_FIELD_SIZE)
        return true;
    size_t taken = size - *passed < cursor->left ? size - *passed : cursor->left;
    *passed += taken;
    cursor->left = (uint16_t)(cursor->left - taken);
    if (cursor->left == 0)
        cursor->length_bytes = 0;
    return true;
}

bool flow_is_inside_record(const struct flow *flow)
{
    return flow->cursor.length_bytes > 0;
}

void flow_flush(struct flow *flow)
{
    struct buffer *out = &flow->channel.out;
    if (flow->staged.failed)
        return;
    if (buffer_size(out) == 0 && !out->failed) {
        struct buffer empty = *out;
        *out = flow->staged;
        flow->staged = empty;
    } else {
        buffer_append(out, buffer_front(&flow->staged), buffer_size(&flow->staged));
        buffer_clear(&flow->staged);
    }
    flow->staged_ends_in_data = false;
}

void flow_say_data(struct flow *flow, syncpt_bytes piece, bool ends_record)
{
    flow->last_data_place = frame_begin(&flow->staged, FLOW_DATA, 0);
    buffer_append(&flow->staged, piece.data, piece.size);
    frame_end(&flow->staged, flow->last_data_place);
    frame_add_flags(&flow->staged, flow->last_data_place, ends_record ? DATA_ENDS_RECORD : 0);
    flow->staged_ends_in_data = true;
}

static void put_unit(struct buffer *buffer, const syncpt_unit *unit)
{
    put_id(buffer, unit->id);
    put_u64(buffer, unit->began_ns);
    put_u64(buffer, (uint64_t)unit->time_left_ms);
}

static void put_message(struct buffer *buffer, const char *text)
{
    put_bytes(buffer, syncpt_view(text, text != NULL ? strnlen(text, PARTNER_TEXT_SIZE - 1) : 0));
}

void flow_say_clock(struct flow *flow, const syncpt_unit *unit)
{
    size_t place = frame_begin(&flow->staged, FLOW_CLOCK, 0);
    put_unit(&flow->staged, unit);
    frame_end(&flow->staged, place);
    flow->staged_ends_in_data = false;
    flow->clock_is_shared = true;
}

static void end_and_flush(struct flow *flow, size_t place)
{
    frame_end(&flow->staged, place);
    flow_flush(flow);
}

void flow_say(struct flow *flow, enum flow_frame type)
{
    end_and_flush(flow, frame_begin(&flow->staged, (uint16_t)type, 0));
}

void flow_say_status(struct flow *flow, int32_t status, const syncpt_unit *unit)
{
    if (flow->staged_ends_in_data)
        frame_add_flags(&flow->staged, flow->last_data_place, DATA_HAS_STATUS_BEHIND);
    size_t place = frame_begin(&flow->staged, FLOW_STATUS, 0);
    put_u32(&flow->staged, (uint32_t)status);
    if (unit != NULL)
        put_unit(&flow->staged, unit);
    end_and_flush(flow, place);
}

void flow_say_error(struct flow *flow, int32_t code, bool purging, const char *text)
{
    flow->is_purging |= purging;
    flow->cursor = (struct record_cursor){0};
    size_t place = frame_begin(&flow->staged, FLOW_ERROR, purging ? ++flow->errors_sent : 0);
    put_u32(&flow->staged, (uint32_t)code);
    put_message(&flow->staged, text);
    end_and_flush(flow, place);
}

void flow_say_end(struct flow *flow, int32_t code, const char *text)
{
    size_t place = frame_begin(&flow->staged, FLOW_END, 0);
    put_u32(&flow->staged, (uint32_t)code);
    put_message(&flow->staged, text);
    end_and_flush(flow, place);
}

void flow_back_out(struct flow *flow, const char *reason, unsigned flags)
{
    forget_what_is_unsent(flow);
    flow->is_purging = flow->partner_wants_turn = false;
    flow->partners_backout = 0;
    flow->backouts_awaited++;
    size_t place = frame_begin(&flow->staged, FLOW_BACKOUT, 0);
    put_u8(&flow->staged, (uint8_t)flags);
    put_message(&flow->staged, reason);
    end_and_flush(flow, place);
}

void flow_unit_ended(struct flow *flow, bool committed)
{
    flow_move(flow, committed ? CALL_COMMIT : CALL_BACKOUT);
    flow->state_at_syncpoint = flow->state;
    flow->clock_is_shared = flow->has_partner_clock = false;
}
