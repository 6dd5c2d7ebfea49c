#include "rrs/recovery.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/library.h"
#include "base/reactor.h"
#include "rrs/exits.h"
#include "rrs/mixed.h"

enum { RETRY_MS = 200 };

struct parked_unit {
    struct unit unit;
    struct async_call inquiry;
    bool is_asking;
    bool is_inherited; /* it holds one interest from a restart, and has no caller */
    LIST_ENTRY(parked_unit) link;
};

static void on_retry_due(struct timer *timer);

static LIST_HEAD(, parked_unit) parked_units;
static struct timer retry_timer = {.fire = on_retry_due};

void put_question(struct buffer *message, syncpt_id unit, uint64_t began_ns)
{
    put_id(message, unit);
    put_u64(message, began_ns);
}

void unit_report_heard(struct unit *unit)
{
    if (!unit->is_unheard)
        return;
    unit->is_unheard = false;
    put_id(session_begin(MESSAGE_HEARD, 0), unit->id);
    session_send_later();
}

static void *finish(void *argument)
{
    struct parked_unit *parked = argument;
    library_lock();
    interests_finish(&parked->unit, parked->unit.state == UNIT_COMMITTED);
    unit_report_heard(&parked->unit);
    session_flush();
    unit_clear(&parked->unit);
    free(parked);
    library_unlock();
    return NULL;
}

static void on_answer(struct async_call *call, struct reply *reply);

/* Does what is next for the unit. What fails for want of memory or threads is tried again. */
static void pursue(struct parked_unit *parked)
{
    struct unit *unit = &parked->unit;
    if (parked->is_asking || (unit->state == UNIT_IN_DOUBT && !session_is_up()))
        return;
    parked->inquiry.done = on_answer;
    if (unit->state != UNIT_IN_DOUBT && library_start_thread(finish, parked) == SYNCPT_OK) {
        LIST_REMOVE(parked, link);
    } else if (unit_step(&unit->state, ON_NEW_SESSION) == DO_ASK &&
               async_call_open(&parked->inquiry) == SYNCPT_OK) {
        parked->is_asking = true;
        put_question(
            session_begin(parked->is_inherited ? MESSAGE_AWAIT : MESSAGE_ASK, parked->inquiry.tag),
            unit->id, unit->began_ns);
        crash_point("commit.before_asking");
        session_send();
        crash_point("commit.after_asking");
    } else {
        timer_arm(&retry_timer, deadline_in(RETRY_MS));
    }
}

static void on_answer(struct async_call *call, struct reply *reply)
{
    struct parked_unit *parked = CONTAINER_OF(call, struct parked_unit, inquiry);
    /* A journal that cannot tell says so, and speaks again when the operator has decided. */
    if (reply->status == SYNCPT_OUTCOME_UNKNOWN && async_call_await_more(call) == SYNCPT_OK)
        return;
    parked->is_asking = false;
    if (syncpt_is_committed(reply->status) || reply->status == SYNCPT_BACKED_OUT)
        unit_step(&parked->unit.state,
                  reply->status == SYNCPT_BACKED_OUT ? ON_TOLD_BACKED_OUT : ON_TOLD_COMMITTED);
    pursue(parked);
}

static void pursue_all(void)
{
    struct parked_unit *parked;
    struct parked_unit *next;
    LIST_FOREACH_SAFE (parked, &parked_units, link, next)
        pursue(parked);
}

static void on_retry_due(struct timer *timer)
{
    (void)timer;
    pursue_all();
}

int unit_park(struct unit *unit)
{
    struct parked_unit *parked = calloc(1, sizeof *parked);
    if (parked == NULL)
        return fail_memory();
    unit_move(&parked->unit, unit);
    LIST_INSERT_HEAD(&parked_units, parked, link);
    pursue(parked);
    return SYNCPT_OK;
}

void interest_await_outcome(struct syncpt_interest *interest)
{
    /* Nobody else would ever run its exits, so there is no giving up. */
    struct parked_unit *parked;
    while ((parked = calloc(1, sizeof *parked)) == NULL)
        library_wait(deadline_in(RETRY_MS));
    struct unit *unit = &parked->unit;
    unit_init(unit);
    unit->state = UNIT_IN_DOUBT;
    unit->id = interest->unit_id;
    unit->began_ns = interest->began_ns;
    unit->has_begun = true;
    LIST_INSERT_HEAD(&units, unit, link);
    interest->references++;
    interest_join_unit(interest, unit);
    parked->is_inherited = true;
    LIST_INSERT_HEAD(&parked_units, parked, link);
    pursue(parked);
}

/* Acknowledgements that the last node never wrote down are not sent again. Instead we name what is
 * still unfinished here, and the node takes all else of ours as finished. */
static void resume(void)
{
    if (session_number() == 1)
        return;
    mixed_report_again();
    struct buffer *message = session_begin(MESSAGE_RESUME, 0);
    const struct unit *unit;
    LIST_FOREACH (unit, &units, link) {
        if (unit->is_unheard) {
            put_u8(message, 1);
            put_id(message, unit->id);
        }
    }
    put_u8(message, 0);
    put_open_interests(message);
    crash_point("restart.before_resume");
    session_send();
    crash_point("restart.after_resume");
    pursue_all();
}

static void forked(void)
{
    LIST_INIT(&parked_units);
    interests_forked();
    mixed_forked();
}

LIBRARY_PART(PART_RECOVERY, .connected = resume, .forked = forked)
