/* One call on a conversation, as a machine that says what it needs next. It does no I/O, so a
 * thread can drive it by waiting, and the background thread by watching. */
#pragma once

#include "framework/appc/flow.h"

/* What a face asks for. The conversation's sync level picks between the three ways of turning and
 * of ending. */
enum { CALL_TURN_AT_SYNC_LEVEL = INPUT_COUNT, CALL_END_AT_SYNC_LEVEL };

enum verb_phase {
    PHASE_LOOK,
    PHASE_DATA,
    PHASE_SIGNAL,
    PHASE_LOOK_AGAIN,
    PHASE_DRAIN,
    PHASE_CONFIRMATION,
    PHASE_LONG_LOCK,
    PHASE_RECEIVE,
    PHASE_DONE,
};

struct verb {
    int call; /* an enum input, or one of the two above */

    /* Send_Data, ahead of the call */
    bool is_send_data, has_record;
    syncpt_bytes data;

    bool has_long_lock, has_bad_lock;
    int32_t error_direction;
    const char *error_text;

    uint8_t *buffer;
    size_t capacity;
    bool fills_buffer;

    /* Results */
    int32_t code;
    size_t received;
    int32_t data_received, status_received;

    enum verb_phase phase;
    bool has_looked; /* the driver has found nothing more to read */
    bool awaits_status;
};

enum need {
    NEED_NOTHING, /* it is complete */
    NEED_LOOK,    /* read what has arrived; if that is nothing, set has_looked */
    NEED_INPUT,
    NEED_OUTPUT, /* write all of `out`, and read meanwhile if flow_peek() has nothing */
};

/* Checks the call against the conversation, changing only the verb. Gives ATB_OK or, with the error
 * message set, a parameter or state check. */
int32_t verb_check(const struct flow *flow, struct verb *verb);

enum need verb_step(struct flow *flow, struct verb *verb);

/* Completes the verb early with `code`, or with ATB_OK if it was only waiting to write. */
void verb_interrupt(struct verb *verb, int32_t code);
