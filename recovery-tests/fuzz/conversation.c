/* One end of a conversation makes any calls, while its partner sends any bytes.
 *
 * The input is the kind of conversation, a piece with three bytes for each call, and then the
 * pieces in which the partner's bytes arrive.
 */
#include <stdlib.h>

#include "base/clock.h"
#include "base/list.h"
#include "framework/appc/verb.h"
#include "recovery-tests/fuzz/fuzz.h"

enum kind_bits { IS_ALLOCATOR = 1, IS_BASIC = 2, SYNC_LEVEL_SHIFT = 2 };
enum call_bits { IS_SEND_DATA = 1, HAS_LONG_LOCK = 2, FILLS_BUFFER = 4, ERROR_IN_RECEIVING = 8 };

/* The first is the default of the examples. */
static const int calls[] = {
    CALL_RECEIVE, CALL_RECEIVE_IMMEDIATE,  CALL_SEND,    CALL_FLUSH,
    CALL_CONFIRM, CALL_CONFIRMED,          CALL_TURN,    CALL_TURN_CONFIRM,
    CALL_END,     CALL_TURN_AT_SYNC_LEVEL, CALL_ABEND,   CALL_END_AT_SYNC_LEVEL,
    CALL_COMMIT,  CALL_SEND_ERROR,         CALL_BACKOUT, CALL_REQUEST_TO_SEND,
};

/* Whatever the partner does, this end only ever says whole frames that it knows. */
static void take_output(struct flow *flow)
{
    struct frame frame;
    while (buffer_size(&flow->channel.out) > 0) {
        REQUIRE(frame_peek(&flow->channel.out, LARGEST_PIECE, &frame) == FRAME_WHOLE);
        REQUIRE(frame.type > FLOW_NOTHING && frame.type <= FLOW_END);
        buffer_consume(&flow->channel.out, frame.size);
    }
}

static void drive(struct flow *flow, struct verb *verb, struct reader *partner)
{
    for (enum need need; (need = verb_step(flow, verb)) != NEED_NOTHING; take_output(flow)) {
        if (need == NEED_OUTPUT)
            continue;
        REQUIRE(need != NEED_INPUT || !flow->input_is_closed); /* it would wait for ever */
        syncpt_bytes piece = get_piece(partner);
        buffer_append(&flow->channel.in, piece.data, piece.size);
        verb->has_looked = piece.size == 0;
        flow->input_is_closed = partner->failed;
    }
}

static void perform(struct flow *flow, int call, uint8_t bits, uint8_t size, struct reader *partner)
{
    /* Of exactly that size, so that the sanitizer sees a byte too many. */
    uint8_t *bytes = calloc(1, size > 0 ? size : 1);
    REQUIRE(bytes != NULL);
    if (size >= 2)
        bytes[1] = bits >> 4; /* a logical record's length */
    bool receives = call == CALL_RECEIVE || call == CALL_RECEIVE_IMMEDIATE;
    bool sends = call == CALL_SEND || ((bits & IS_SEND_DATA) != 0 && call == CALL_CONFIRM);
    struct verb verb = {
        .call = call,
        .is_send_data = sends,
        .has_record = sends,
        .data = syncpt_view(bytes, sends ? size : 0),
        .has_long_lock = (bits & HAS_LONG_LOCK) != 0,
        .error_direction = bits & ERROR_IN_RECEIVING ? ATB_RECEIVE_ERROR : ATB_SEND_ERROR,
        .buffer = bytes,
        .capacity = receives ? size : 0,
        .fills_buffer = (bits & FILLS_BUFFER) != 0,
    };
    if (verb_check(flow, &verb) == ATB_OK)
        drive(flow, &verb, partner);
    REQUIRE(verb.received <= verb.capacity);
    REQUIRE(verb.status_received < ATB_TAKE_COMMIT || flow->sync_level == ATB_SYNCPT);
    REQUIRE(verb.code != ATB_TAKE_BACKOUT || flow->sync_level == ATB_SYNCPT);
    free(bytes);
}

static void end_unit(struct flow *flow, enum input call)
{
    if (flow->sync_level != ATB_SYNCPT || state_after(flow->state, call) == STATE_CHECK)
        return;
    if (call == CALL_BACKOUT)
        flow_back_out(flow, "a reason", false);
    flow_unit_ended(flow, call == CALL_COMMIT);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader input = reader_of(syncpt_view(data, size));
    uint8_t kind = get_u8(&input);
    struct flow flow;
    flow_init(&flow, -1, kind & IS_BASIC ? ATB_BASIC_CONVERSATION : ATB_MAPPED_CONVERSATION,
              (kind >> SYNC_LEVEL_SHIFT) % (ATB_SYNCPT + 1), kind & IS_ALLOCATOR);
    syncpt_bytes script = get_piece(&input);
    const uint8_t *step = script.data;
    for (size_t left = script.size; left >= 3 && flow.state != ATB_RESET_STATE; left -= 3) {
        int call = calls[step[0] % COUNT_OF(calls)];
        if (call == CALL_COMMIT || call == CALL_BACKOUT)
            end_unit(&flow, (enum input)call);
        else
            perform(&flow, call, step[1], step[2], &input);
        take_output(&flow);
        REQUIRE(flow.state >= ATB_RESET_STATE && flow.state <= ATB_SYNC_POINT_DEALLOCATE_STATE);
        step += 3;
    }
    channel_close(&flow.channel);
    buffer_free(&flow.staged);
    return 0;
}

/* Each is a receiver, and what a partner says to it: some data, and then one more thing. */
void make_examples(void)
{
    for (int32_t last = ATB_SEND_RECEIVED; last <= ATB_TAKE_COMMIT_DEALLOCATE + 4; last++) {
        const syncpt_unit unit = {.time_left_ms = NEVER};
        struct flow partner;
        flow_init(&partner, -1, ATB_MAPPED_CONVERSATION, ATB_SYNCPT, true);
        flow_say_clock(&partner, &unit);
        flow_say_data(&partner, syncpt_text("a record"), true);
        if (last <= ATB_TAKE_COMMIT_DEALLOCATE)
            flow_say_status(&partner, last, last >= ATB_TAKE_COMMIT ? &unit : NULL);
        else if (last == ATB_TAKE_COMMIT_DEALLOCATE + 1)
            flow_say_error(&partner, ATB_PROGRAM_ERROR_PURGING, true, "an error");
        else if (last == ATB_TAKE_COMMIT_DEALLOCATE + 2)
            flow_back_out(&partner, "a reason", false);
        else if (last == ATB_TAKE_COMMIT_DEALLOCATE + 3)
            flow_say_end(&partner, ATB_DEALLOCATED_ABEND, "the end");
        else
            flow_say(&partner, FLOW_CONFIRMED);
        struct buffer input = {0};
        put_u8(&input, ATB_SYNCPT << SYNC_LEVEL_SHIFT);
        put_piece(&input, syncpt_view((uint8_t[]){0, 0, 4, 0, 0, 80, 0, 0, 80, 0, 0, 80}, 12));
        put_piece(&input, buffer_bytes(&partner.channel.out));
        save_example(&input);
        buffer_free(&input);
        channel_close(&partner.channel);
        buffer_free(&partner.staged);
    }
}
