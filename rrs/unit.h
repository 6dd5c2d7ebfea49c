/* A context's work: its unit of recovery, and the protected conversations that outlast each unit.
 */
#pragma once

#include "contexts/context.h"
#include "rrs/messages.h"
#include "rrs/partner.h"
#include "rrs/unit_machine.h"

enum { REASON_SIZE = 256, LUWID_SIZE = 26 };

struct unit {
    struct work *work; /* from its beginning, until it is parked */
    enum unit_state state;
    syncpt_id id;
    uint64_t began_ns;
    int64_t started; /* here, on the monotonic clock */
    int64_t deadline, partners_deadline;
    char reason[REASON_SIZE]; /* why it cannot commit */

    TAILQ_HEAD(, syncpt_interest) interests;
    size_t interest_count, data_size;
    uint32_t interests_made;

    bool has_begun;
    bool has_expired;
    bool is_checking_state, is_ending; /* its STATE_CHECK or END_UR exits are running */
    bool was_backed_out_by_program;
    bool is_releasing; /* one of the library's threads is running its backout exits */
    bool is_unheard;   /* it has voted, and the node keeps the outcome for us */
    LIST_ENTRY(unit) link;
};

struct work {
    struct context *context;
    struct unit unit;
    LIST_HEAD(, partner) partners;
    size_t partner_count;
    uint32_t depth; /* how many conversations lie between this context and the first client */
    bool has_local_caller; /* a program on this node allocated one of the conversations */
    int64_t time_limit_ms;
    uint8_t luwid[LUWID_SIZE]; /* its protected conversations keep this; it begins with 0 if
                                  there is none */
    syncpt_id left_early; /* the latest unit that voted read-only and did not await its outcome */
};

/* Set_Syncpt_Options, for the whole process. */
struct syncpoint_options {
    bool may_vote_read_only;
    bool waits_for_outcome;
    bool commits_if_problems;
};

extern struct syncpoint_options syncpoint_options;

/* Every unit that has begun and not ended. */
LIST_HEAD(units, unit);
extern struct units units;

/* Makes it if need be, so NULL means that memory ran out. */
struct work *work_of(struct context *context);
struct work *work_current(void);

/* Begins the unit unless it has begun. Refuses if it can take no more work. */
int work_begin(struct work *work);

/* Takes on a partner's start time and limit, where they are earlier than ours. */
void work_share_clock(struct work *work, uint64_t began_ns, int64_t time_left_ms);

/* Refuses if the unit has as many participants as it may. */
int work_check_room(const struct work *work);
void work_add_partner(struct work *work, struct partner *partner);
void work_remove_partner(struct work *work, struct partner *partner);

void unit_init(struct unit *unit);

/* Lets go of the interests, and leaves the unit in reset. */
void unit_clear(struct unit *unit);

/* Moves a unit, leaving `from` in reset. */
void unit_move(struct unit *to, struct unit *from);

syncpt_unit unit_describe(const struct unit *unit);

/* Notes why the unit cannot commit, unless it has a reason already. */
void unit_note_reason(struct unit *unit, const char *reason);

/* Makes the unit backout-required, with syncpt_error() as the reason. */
void unit_doom(struct unit *unit);

/* Expires the unit now if its time is up, without waiting for the timer. */
void unit_check_time(struct unit *unit);

int fail_must_back_out(const struct unit *unit);
