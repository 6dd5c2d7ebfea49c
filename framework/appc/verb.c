#include "framework/appc/verb.h"

/* Buffered data is flushed when this much has gathered. */
enum { FLUSH_THRESHOLD = 32 << 10 };

static enum need complete(struct verb *verb, int32_t code)
{
    verb->code = code;
    verb->phase = PHASE_DONE;
    return NEED_NOTHING;
}

static enum need go_to(struct verb *verb, enum verb_phase phase)
{
    verb->phase = phase;
    verb->has_looked = false;
    return NEED_NOTHING;
}

void verb_interrupt(struct verb *verb, int32_t code)
{
    complete(verb, verb->phase == PHASE_DRAIN ? ATB_OK : code);
}

void verb_break(struct flow *flow, struct verb *verb, int32_t reason, const char *text)
{
    flow_fail(flow, ATB_RESOURCE_FAILURE_RETRY, text);
    flow->state = ATB_RESET_STATE;
    verb->reason = reason;
    verb->has_broken = true;
    complete(verb, ATB_RESOURCE_FAILURE_RETRY);
}

/* ---- What the partner did instead ---- */

static enum need report_ending(struct flow *flow, struct verb *verb)
{
    int32_t code = flow->ending;
    /* Only a call that could receive has a code for a normal end. This one crossed our error. */
    if (code == ATB_DEALLOCATED_NORMAL && verb->phase != PHASE_RECEIVE &&
        verb->call != CALL_SEND_ERROR)
        code = ATB_DEALLOCATED_ABEND;
    flow->state = state_after(ATB_SEND_STATE, GOT_END);
    return complete(verb, code);
}

static enum need report(struct flow *flow, struct verb *verb, enum flow_frame type,
                        struct frame *frame)
{
    if (type == FLOW_BACKOUT) {
        flow_note_backout(flow, frame);
        flow_move(flow, GOT_BACKOUT);
        return complete(verb, ATB_TAKE_BACKOUT);
    }
    if (type == FLOW_ERROR && (frame->tag != 0 || verb->phase == PHASE_RECEIVE)) {
        int32_t code = flow_take_error(flow, frame);
        flow_move(flow, GOT_ERROR);
        return complete(verb, code);
    }
    flow_fail(flow, ATB_RESOURCE_FAILURE_NO_RETRY, "the partner spoke out of turn");
    return report_ending(flow, verb);
}

/* ---- Sending ---- */

static bool has_turn(const struct flow *flow)
{
    return flow->state == ATB_SEND_STATE || flow->state == ATB_SEND_PENDING_STATE ||
           flow->state == ATB_DEFER_RECEIVE_STATE;
}

static enum need look(struct flow *flow, struct verb *verb, enum verb_phase next)
{
    struct frame frame;
    enum flow_frame type = flow_peek(flow, &frame);
    if (type != FLOW_NOTHING)
        return report(flow, verb, type, &frame);
    return verb->has_looked ? go_to(verb, next) : NEED_LOOK;
}

static enum need look_first(struct flow *flow, struct verb *verb)
{
    struct frame frame;
    if (verb->call == CALL_POST_ON_RECEIPT)
        return complete(verb, ATB_OK);
    if (verb->call == CALL_TEST_REQUEST_TO_SEND)
        return flow_peek(flow, &frame) == FLOW_NOTHING && !verb->has_looked
                   ? NEED_LOOK
                   : complete(verb, ATB_OK);
    /* A receive gives up the turn first, and looks afterwards. */
    return verb_can_report(verb) && has_turn(flow) && verb->call != CALL_RECEIVE
               ? look(flow, verb, PHASE_DATA)
               : go_to(verb, PHASE_SIGNAL);
}

static void stage_piece(struct flow *flow, struct verb *verb)
{
    size_t size = verb->data.size < LARGEST_PIECE ? verb->data.size : LARGEST_PIECE;
    if (flow->is_basic)
        cursor_advance(&flow->cursor, verb->data.data, size, &size);
    verb->sent += size;
    verb->has_record = size < verb->data.size;
    flow_say_data(flow, syncpt_view(verb->data.data, size),
                  flow->is_basic ? !flow_is_inside_record(flow) : !verb->has_record);
    if (verb->has_record)
        verb->data = syncpt_view((const uint8_t *)verb->data.data + size, verb->data.size - size);
}

/* Flushes before each piece and never after, so that a status can still join the last one. */
static enum need send_data(struct flow *flow, struct verb *verb)
{
    for (;;) {
        struct frame frame;
        enum flow_frame type = flow_peek(flow, &frame);
        if (type != FLOW_NOTHING)
            return report(flow, verb, type, &frame);
        if (!verb->has_record)
            return go_to(verb, PHASE_SIGNAL);
        if (buffer_size(&flow->staged) >= FLUSH_THRESHOLD)
            flow_flush(flow);
        if (buffer_size(&flow->channel.out) > 0)
            return NEED_OUTPUT;
        stage_piece(flow, verb);
    }
}

static enum need send_error(struct flow *flow, struct verb *verb)
{
    bool purging = !has_turn(flow);
    int32_t code =
        flow_is_inside_record(flow) ? ATB_PROGRAM_ERROR_TRUNC : ATB_PROGRAM_ERROR_NO_TRUNC;
    if (purging ||
        (flow->state == ATB_SEND_PENDING_STATE && verb->error_direction == ATB_RECEIVE_ERROR))
        code = ATB_PROGRAM_ERROR_PURGING;
    flow_say_error(flow, code, purging, verb->error_text);
    if (purging)
        return go_to(verb, PHASE_LOOK_AGAIN);
    flow_move(flow, CALL_SEND_ERROR);
    return go_to(verb, PHASE_DRAIN);
}

/* After an error that purges. It has codes for a resource failure and, in Receive state, for an end
 * among what was dropped, which counts as normal. The next call finds anything else. */
static enum need look_again(struct flow *flow, struct verb *verb)
{
    struct frame frame;
    if (flow_peek(flow, &frame) == FLOW_NOTHING && !verb->has_looked)
        return NEED_LOOK;
    if (flow->ending == ATB_RESOURCE_FAILURE_NO_RETRY || flow->ending == ATB_RESOURCE_FAILURE_RETRY)
        return report_ending(flow, verb);
    if (flow->ending != 0 && flow->state == ATB_RECEIVE_STATE) {
        flow->ending = ATB_DEALLOCATED_NORMAL;
        return report_ending(flow, verb);
    }
    flow_move(flow, CALL_SEND_ERROR);
    return go_to(verb, PHASE_DRAIN);
}

static enum need ask_for_confirmation(struct flow *flow, struct verb *verb, int32_t next)
{
    int32_t status = next == ATB_RECEIVE_STATE ? ATB_CONFIRM_SEND_RECEIVED : ATB_CONFIRM_RECEIVED;
    flow_say_status(flow, next == ATB_RESET_STATE ? ATB_CONFIRM_DEALLOC_RECEIVED : status, NULL);
    return go_to(verb, PHASE_CONFIRMATION);
}

static enum need signal_partner(struct flow *flow, struct verb *verb)
{
    enum input call = (enum input)verb->call;
    int32_t next = state_after(flow->state, call);
    verb->has_signalled = true;
    if (call == CALL_ABEND) /* which is the driver's to do */
        return complete(verb, ATB_OK);
    if (call == CALL_TURN_CONFIRM || call == CALL_TURN_AT_COMMIT)
        flow->has_long_lock = verb->has_long_lock;
    if (call_wants_confirmation(verb->call))
        return ask_for_confirmation(flow, verb, next);
    if (call == CALL_SEND_ERROR)
        return send_error(flow, verb);
    if (has_turn(flow) && next == ATB_RECEIVE_STATE)
        flow_say_status(flow, ATB_SEND_RECEIVED, NULL);
    else if (call == CALL_END)
        flow_say_end(flow, ATB_DEALLOCATED_NORMAL, NULL);
    else if (call == CALL_CONFIRMED || call == CALL_REQUEST_TO_SEND)
        flow_say(flow, call == CALL_CONFIRMED ? FLOW_CONFIRMED : FLOW_REQUEST_TO_SEND);
    else if (call == CALL_FLUSH)
        flow_flush(flow);
    flow_move(flow, call);
    return go_to(verb, call == CALL_RECEIVE || call == CALL_RECEIVE_IMMEDIATE ? PHASE_RECEIVE
                                                                              : PHASE_DRAIN);
}

static enum need drain(struct flow *flow, struct verb *verb)
{
    /* What could not be said must not pass for sent. */
    if (flow->staged.failed || flow->channel.out.failed) {
        flow_fail(flow, ATB_RESOURCE_FAILURE_RETRY, "out of memory");
        return report_ending(flow, verb);
    }
    return buffer_size(&flow->channel.out) > 0 ? NEED_OUTPUT : complete(verb, ATB_OK);
}

static enum need await_confirmation(struct flow *flow, struct verb *verb)
{
    struct frame frame;
    enum flow_frame type = flow_peek(flow, &frame);
    if (type == FLOW_NOTHING)
        return NEED_INPUT;
    if (type != FLOW_CONFIRMED)
        return report(flow, verb, type, &frame);
    flow_consume(flow, &frame);
    flow_move(flow, (enum input)verb->call);
    bool is_locked = flow->has_long_lock && flow->state == ATB_RECEIVE_STATE;
    return is_locked ? go_to(verb, PHASE_LONG_LOCK) : complete(verb, ATB_OK);
}

/* ---- Receiving ---- */

static void read_partner_unit(struct flow *flow, struct reader *body)
{
    flow->partner_unit.id = get_id(body);
    flow->partner_unit.began_ns = get_u64(body);
    flow->partner_unit.time_left_ms = get_duration(body);
    flow->has_partner_clock = flow->clock_is_shared = !body->failed;
}

static enum need take_status(struct flow *flow, struct verb *verb, struct frame *frame)
{
    static const struct {
        enum input input;
        int32_t least_sync_level;
    } statuses[] = {
        [ATB_SEND_RECEIVED] = {GOT_TURN, ATB_NONE},
        [ATB_CONFIRM_RECEIVED] = {GOT_CONFIRM, ATB_CONFIRM},
        [ATB_CONFIRM_SEND_RECEIVED] = {GOT_CONFIRM_TURN, ATB_CONFIRM},
        [ATB_CONFIRM_DEALLOC_RECEIVED] = {GOT_CONFIRM_END, ATB_CONFIRM},
        [ATB_TAKE_COMMIT] = {GOT_COMMIT, ATB_SYNCPT},
        [ATB_TAKE_COMMIT_SEND] = {GOT_COMMIT_TURN, ATB_SYNCPT},
        [ATB_TAKE_COMMIT_DEALLOCATE] = {GOT_COMMIT_END, ATB_SYNCPT},
    };
    int32_t status = (int32_t)get_below(&frame->body, ATB_TAKE_COMMIT_DEALLOCATE + 1);
    if (status >= ATB_TAKE_COMMIT)
        read_partner_unit(flow, &frame->body);
    if (status == ATB_NO_STATUS_RECEIVED || frame->body.failed ||
        flow->sync_level < statuses[status].least_sync_level ||
        (status == ATB_CONFIRM_DEALLOC_RECEIVED && flow->sync_level == ATB_SYNCPT)) {
        flow_fail(flow, ATB_RESOURCE_FAILURE_NO_RETRY,
                  "the partner sent a status that this conversation cannot have");
        return NEED_NOTHING;
    }
    flow_consume(flow, frame);
    bool with_data = verb->data_received != ATB_NO_DATA_RECEIVED;
    flow_move(flow, status == ATB_SEND_RECEIVED && with_data ? GOT_DATA_AND_TURN
                                                             : statuses[status].input);
    verb->status_received = status;
    return complete(verb, ATB_OK);
}

static enum need take_data(struct flow *flow, struct verb *verb, const struct frame *frame)
{
    size_t available = frame->body.left - flow->received_of_piece;
    size_t size =
        available < verb->capacity - verb->received ? available : verb->capacity - verb->received;
    if (size > 0)
        memcpy(verb->buffer + verb->received, frame->body.at + flow->received_of_piece, size);
    verb->received += size;
    flow->received_of_piece += size;
    bool by_record = !flow->is_basic || !verb->fills_buffer;
    verb->data_received = by_record ? ATB_INCOMPLETE_DATA_RECEIVED : ATB_DATA_RECEIVED;
    if (size < available)
        return complete(verb, ATB_OK);
    flow_consume(flow, frame);
    if (by_record && (frame->flags & DATA_ENDS_RECORD))
        verb->data_received = ATB_COMPLETE_DATA_RECEIVED;
    else if (verb->received < verb->capacity)
        return NEED_NOTHING;
    verb->awaits_status = (frame->flags & DATA_HAS_STATUS_BEHIND) != 0;
    return verb->awaits_status ? NEED_NOTHING : complete(verb, ATB_OK);
}

static enum need receive(struct flow *flow, struct verb *verb)
{
    struct frame frame;
    enum flow_frame type = flow_peek(flow, &frame);
    bool has_data = verb->data_received != ATB_NO_DATA_RECEIVED;
    if (type == FLOW_NOTHING && verb->call == CALL_RECEIVE)
        return NEED_INPUT;
    if (type == FLOW_NOTHING)
        return verb->has_looked ? complete(verb, has_data ? ATB_OK : ATB_UNSUCCESSFUL) : NEED_LOOK;
    if (type == FLOW_CLOCK) {
        read_partner_unit(flow, &frame.body);
        flow_consume(flow, &frame);
        return NEED_NOTHING;
    }
    if (type == FLOW_STATUS)
        return take_status(flow, verb, &frame);
    if (type == FLOW_DATA && !verb->awaits_status)
        return take_data(flow, verb, &frame);
    /* Data that came first is given first, and the next call finds the rest. */
    return has_data ? complete(verb, ATB_OK) : report(flow, verb, type, &frame);
}

static enum need step_once(struct flow *flow, struct verb *verb)
{
    struct frame frame;
    switch (verb->phase) {
    case PHASE_LOOK:
        return look_first(flow, verb);
    case PHASE_DATA:
        return send_data(flow, verb);
    case PHASE_SIGNAL:
        return signal_partner(flow, verb);
    case PHASE_LOOK_AGAIN:
        return look_again(flow, verb);
    case PHASE_DRAIN:
        return drain(flow, verb);
    case PHASE_CONFIRMATION:
        return await_confirmation(flow, verb);
    case PHASE_LONG_LOCK:
        return flow_peek(flow, &frame) == FLOW_NOTHING ? NEED_INPUT : complete(verb, ATB_OK);
    case PHASE_RECEIVE:
        return receive(flow, verb);
    default:
        return NEED_NOTHING;
    }
}

enum need verb_step(struct flow *flow, struct verb *verb)
{
    enum need need = NEED_NOTHING;
    while (need == NEED_NOTHING && verb->phase != PHASE_DONE)
        need = step_once(flow, verb);
    return need;
}
