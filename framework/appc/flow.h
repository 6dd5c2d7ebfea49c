/* What the two ends of a conversation say to each other. No I/O, clock or threads: this reads the
 * channel's `in` and writes its `out`, and the caller moves the bytes.
 *
 * Two things can be said out of turn, and each makes its sender drop what was already on its way:
 *  - An error, until the partner acknowledges it. If two cross, the allocator's wins.
 *  - A backout, until the partner's own backout arrives. Each end sends exactly one for each unit
 *    that it backs out, so crossing ones answer each other, and both ends count units alike.
 */
#pragma once

#include <syncpt/unit.h>

#include "base/channel.h"
#include "framework/appc/states.h"

enum { LARGEST_PIECE = 64 << 10, PARTNER_TEXT_SIZE = 256 };

#define NODE_LOST_TEXT "the node was lost"

enum flow_frame {
    FLOW_NOTHING, /* not a frame: no whole one has arrived */
    FLOW_DATA,    /* a piece of a record */
    FLOW_STATUS,  /* a status_received value; for a commit, the sender's unit and its clock */
    FLOW_CONFIRMED,
    FLOW_ERROR,      /* return code, text; the tag counts errors that purge, and is else 0 */
    FLOW_ERROR_SEEN, /* the error's tag */
    FLOW_REQUEST_TO_SEND,
    FLOW_CLOCK,   /* ahead of a unit's first data: when it began, and its time left */
    FLOW_BACKOUT, /* its backout_flags, text */
    FLOW_END,     /* return code, text; also the node's way of rejecting an allocate */
};

enum data_flags {
    DATA_ENDS_RECORD = 1,
    DATA_HAS_STATUS_BEHIND = 2, /* so that the receiver can give both on one call */
};

/* Where a basic conversation's sender is within a logical record. */
struct record_cursor {
    uint8_t length_bytes; /* how many of the two it has seen */
    uint16_t left;
};

struct flow {
    struct channel channel;
    struct buffer staged; /* said, but not yet flushed */
    size_t last_data_place;
    bool staged_ends_in_data;

    int32_t state, state_at_syncpoint;
    int32_t sync_level;
    bool is_basic, is_allocator;
    struct record_cursor cursor;
    size_t received_of_piece;

    uint64_t errors_sent;
    bool is_purging;
    uint64_t backouts_awaited;
    unsigned partners_backout; /* the backout_flags of its latest answer */
    bool partner_wants_turn;
    bool has_long_lock; /* as the latest Prepare_To_Receive asked */

    bool clock_is_shared; /* in this unit */
    bool has_partner_clock;
    syncpt_unit partner_unit;

    bool is_relayed; /* over a link, so its end is announced unless our node is lost */
    bool input_is_closed;
    int32_t ending; /* the return code with which the conversation is over, or 0 */
    char partner_text[PARTNER_TEXT_SIZE];
};

void flow_init(struct flow *flow, int socket, int32_t type, int32_t sync_level, bool is_allocator);

/* Deals with whatever needs no program, and gives the type of the next frame that does, leaving it
 * in place. FLOW_END, with no frame, means that `ending` is set. */
enum flow_frame flow_peek(struct flow *flow, struct frame *frame);
void flow_consume(struct flow *flow, const struct frame *frame);

/* Ends the conversation with this code, unless it already has an ending. */
void flow_fail(struct flow *flow, int32_t code, const char *text);

/* Moves through the state table. */
void flow_move(struct flow *flow, enum input input);

/* Advances over bytes of logical records, stopping where one ends. False if a length is invalid. */
bool cursor_advance(struct record_cursor *cursor, const uint8_t *bytes, size_t size,
                    size_t *passed);
bool flow_is_inside_record(const struct flow *flow);

/* Whether a receive of one logical record would complete without reading more. */
bool flow_has_receipt(struct flow *flow);

/* These two only stage. */
void flow_say_data(struct flow *flow, syncpt_bytes piece, bool ends_record);
void flow_say_clock(struct flow *flow, const syncpt_unit *unit);

/* Each of these flushes. */
void flow_flush(struct flow *flow);
void flow_say(struct flow *flow, enum flow_frame type);
void flow_say_status(struct flow *flow, int32_t status, const syncpt_unit *unit);
void flow_say_error(struct flow *flow, int32_t code, bool purging, const char *text);
void flow_say_end(struct flow *flow, int32_t code, const char *text);
void flow_back_out(struct flow *flow, const char *reason, unsigned flags);

/* Takes the error that flow_peek() gave, and returns its code. */
int32_t flow_take_error(struct flow *flow, struct frame *frame);

/* Copies the text of the backout that flow_peek() gave, which stays in place. */
void flow_note_backout(struct flow *flow, struct frame *frame);

void flow_unit_ended(struct flow *flow, bool committed);
