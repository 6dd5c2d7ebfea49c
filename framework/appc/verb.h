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

    bool has_long_lock;
    int32_t *receipt_ecb; /* for Post_on_Receipt */
    int32_t error_direction;
    const char *error_text;

    uint8_t *buffer;
    size_t capacity;
    bool fills_buffer;

    /* Results */
    int32_t code;
    int32_t reason; /* an ATB_REASON_, or 0 if the code says all */
    size_t sent, received;
    int32_t data_received, status_received;

    enum verb_phase phase;
    bool has_looked; /* the driver has found nothing more to read */
    bool awaits_status;
    bool has_signalled; /* it has done what its call stands for, if not yet heard the answer */
    bool has_broken;    /* by verb_break() */
};

enum need {
    NEED_NOTHING, /* it is complete */
    NEED_LOOK,    /* read what has arrived; if that is nothing, set has_looked */
    NEED_INPUT,
    NEED_OUTPUT, /* write all of `out`, and read meanwhile if flow_peek() has nothing */
};

/* What each Send_type, Prepare_to_receive_type and Deallocate_type asks for. */
int call_for_send_type(int32_t type);
int call_for_prepare_type(int32_t type);
int call_for_deallocate_type(int32_t type);
bool call_wants_confirmation(int call);

/* Sets the code, the reason and the error message, unless it has been refused already. Gives the
 * verb's code, as do the checks. */
int32_t verb_refuse(struct verb *verb, int32_t code, int32_t reason, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

int32_t verb_check_state(struct verb *verb, int32_t state, enum input call);

/* These check the call against the conversation, changing only the verb. */
int32_t verb_check(const struct flow *flow, struct verb *verb);
int32_t verb_check_records(const struct flow *flow, struct verb *verb);

bool verb_awaits_partner(const struct verb *verb);

/* Whether the call has return codes for what the partner did, and for resource failures. */
bool verb_can_report(const struct verb *verb);

enum need verb_step(struct flow *flow, struct verb *verb);

/* Completes the verb early with `code`, or with ATB_OK if it was only waiting to write. */
void verb_interrupt(struct verb *verb, int32_t code);

/* Completes the verb with a resource failure of our own making, which ends the conversation. */
void verb_break(struct flow *flow, struct verb *verb, int32_t reason, const char *text);
