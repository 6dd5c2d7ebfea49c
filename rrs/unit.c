#include "rrs/unit.h"

#include <stdlib.h>

#include "base/callable.h"
#include "base/clock.h"
#include "base/library.h"
#include "base/reactor.h"
#include "rrs/exits.h"
#include "rrs/syncpoint.h"

/* Units that expire within this of each other share a pass over the list. */
enum { EXPIRY_GRAIN_MS = 10 };

static void expire_units(struct timer *timer);

struct syncpoint_options syncpoint_options = {.waits_for_outcome = true};
struct units units;

static struct timer expiry_timer = {.fire = expire_units};

void unit_init(struct unit *unit)
{
    *unit = (struct unit){.state = UNIT_RESET, .deadline = NEVER, .partners_deadline = NEVER};
    TAILQ_INIT(&unit->interests);
}

void unit_clear(struct unit *unit)
{
    struct syncpt_interest *interest;
    struct syncpt_interest *next;
    TAILQ_FOREACH_SAFE (interest, &unit->interests, unit_link, next)
        interest_leave_unit(interest);
    if (unit->has_begun)
        LIST_REMOVE(unit, link);
    unit_init(unit);
}

void unit_move(struct unit *to, struct unit *from)
{
    LIST_REMOVE(from, link);
    *to = *from;
    to->work = NULL;
    TAILQ_INIT(&to->interests);
    TAILQ_CONCAT(&to->interests, &from->interests, unit_link);
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &to->interests, unit_link)
        interest->unit = to;
    LIST_INSERT_HEAD(&units, to, link);
    unit_init(from);
}

syncpt_unit unit_describe(const struct unit *unit)
{
    return (syncpt_unit){.id = unit->id,
                         .began_ns = unit->began_ns,
                         .time_left_ms = deadline_left_ms(unit->deadline)};
}

int fail_must_back_out(const struct unit *unit)
{
    return fail(SYNCPT_MUST_BACK_OUT, "%s", unit->reason);
}

void unit_note_reason(struct unit *unit, const char *reason)
{
    if (unit->reason[0] == '\0')
        message_copy(unit->reason, sizeof unit->reason, reason);
}

void unit_doom(struct unit *unit)
{
    /* A unit in doubt would ask; the thread that waits for its outcome sees to that. */
    if (unit_step(&unit->state, ON_FAILURE) == DO_NOTE_REASON)
        message_copy(unit->reason, sizeof unit->reason, syncpt_error());
}

static void *release(void *argument)
{
    struct unit *unit = argument;
    library_lock();
    interests_release(unit);
    unit->is_releasing = false;
    library_wake();
    library_unlock();
    return NULL;
}

void unit_check_time(struct unit *unit)
{
    if (unit->has_expired || !deadline_passed(unit->deadline))
        return;
    unit->has_expired = true;
    if (unit_step(&unit->state, ON_TIME_UP) != DO_RELEASE)
        return;
    unit_note_reason(unit, "the unit's time limit expired");
    /* On a thread of its own, so that one slow exit holds up no other unit. */
    if (unit->interest_count > 0) {
        unit->is_releasing = library_start_thread(release, unit) == SYNCPT_OK;
        unit->has_expired = unit->is_releasing;
    }
}

static void expire_units(struct timer *timer)
{
    int64_t next = NEVER;
    struct unit *unit;
    LIST_FOREACH (unit, &units, link) {
        unit_check_time(unit);
        if (!unit->has_expired)
            next = earlier(next, unit->deadline);
    }
    int64_t soonest = deadline_in(EXPIRY_GRAIN_MS);
    timer_arm(timer, next > soonest ? next : soonest);
}

static void set_deadline(struct work *work)
{
    struct unit *unit = &work->unit;
    int64_t limit = work->time_limit_ms == SYNCPT_DEFAULT_TIME_LIMIT
                        ? session_default_time_limit_ms()
                        : work->time_limit_ms;
    bool unlimited = limit == 0 || limit >= NEVER - unit->started;
    unit->deadline = earlier(unlimited ? NEVER : unit->started + limit, unit->partners_deadline);
    timer_arm(&expiry_timer, unit->deadline);
}

int work_begin(struct work *work)
{
    struct unit *unit = &work->unit;
    if (unit->state == UNIT_RESET && !session_is_up())
        return fail_node_lost();
    if (unit_step(&unit->state, ON_WORK) == DO_START_CLOCK) {
        context_open_unit(work->context);
        unit->id = work->context->unit;
        unit->began_ns = clock_wall_ns();
        unit->started = clock_now_ms();
        unit->has_begun = true;
        unit->work = work;
        LIST_INSERT_HEAD(&units, unit, link);
        set_deadline(work);
    }
    unit_check_time(unit);
    if (unit->state == UNIT_DOOMED)
        return fail_must_back_out(unit);
    return unit->state == UNIT_IN_FLIGHT
               ? SYNCPT_OK
               : fail(SYNCPT_WRONG_STATE, "the unit is being committed or backed out");
}

void work_share_clock(struct work *work, uint64_t began_ns, int64_t time_left_ms)
{
    struct unit *unit = &work->unit;
    if (work_begin(work) != SYNCPT_OK)
        return;
    if (began_ns < unit->began_ns)
        unit->began_ns = began_ns;
    unit->partners_deadline = earlier(unit->partners_deadline, deadline_in(time_left_ms));
    set_deadline(work);
}

int work_check_room(const struct work *work)
{
    if (work->unit.interest_count + work->partner_count < SYNCPT_PARTICIPANTS_MAX)
        return SYNCPT_OK;
    return fail(SYNCPT_OVER_LIMIT, "a unit has at most %d participants", SYNCPT_PARTICIPANTS_MAX);
}

void work_add_partner(struct work *work, struct partner *partner)
{
    LIST_INSERT_HEAD(&work->partners, partner, link);
    work->partner_count++;
}

void work_remove_partner(struct work *work, struct partner *partner)
{
    LIST_REMOVE(partner, link);
    if (--work->partner_count == 0) {
        work->depth = 0;
        work->has_local_caller = false;
        work->luwid[0] = 0;
    }
}

static int end_work(struct context *context, syncpt_ending ending)
{
    struct work *work = context->work;
    int outcome = SYNCPT_WRONG_STATE;
    if (ending == SYNCPT_END_COMMITTING) {
        struct partner *partner;
        LIST_FOREACH (partner, &work->partners, link)
            partner->methods->end_after_commit(partner);
        outcome = syncpoint_commit(work);
    }
    while (!LIST_EMPTY(&work->partners))
        LIST_FIRST(&work->partners)->methods->abandon(LIST_FIRST(&work->partners));
    if (outcome == SYNCPT_WRONG_STATE) {
        outcome = syncpoint_back_out(work, "the context ended");
        if (outcome == SYNCPT_OK && ending == SYNCPT_END_COMMITTING)
            outcome =
                fail(SYNCPT_BACKED_OUT, "the context ended while its unit was not ready to commit");
    }
    unit_clear(&work->unit);
    free(work);
    context->work = NULL;
    return outcome;
}

struct work *work_of(struct context *context)
{
    if (context->work != NULL)
        return context->work;
    struct work *work = calloc(1, sizeof *work);
    if (work == NULL) {
        fail_memory();
        return NULL;
    }
    work->context = context;
    work->time_limit_ms = SYNCPT_DEFAULT_TIME_LIMIT;
    unit_init(&work->unit);
    context->work = work;
    context->end_work = end_work;
    return work;
}

struct work *work_current(void)
{
    struct context *context = context_current();
    return context != NULL ? work_of(context) : NULL;
}

int syncpt_set_time_limit(int64_t milliseconds)
{
    if (milliseconds < SYNCPT_DEFAULT_TIME_LIMIT)
        return fail(SYNCPT_INVALID, "a time limit cannot be negative");
    library_lock();
    struct work *work = work_current();
    if (work == NULL)
        return library_unlock_with(SYNCPT_NO_MEMORY);
    work->time_limit_ms = milliseconds;
    if (work->unit.has_begun && !work->unit.has_expired)
        set_deadline(work);
    return library_unlock_with(SYNCPT_OK);
}

void syncpt_set_wait_for_outcome(int wait)
{
    library_lock();
    syncpoint_options.waits_for_outcome = wait != 0;
    library_unlock();
}

int syncpt_unit_current(syncpt_unit *unit)
{
    if (ANY_MISSING(unit))
        return SYNCPT_INVALID;
    library_lock();
    struct work *work = work_current();
    int status = work != NULL ? session_connect() : SYNCPT_NO_MEMORY;
    if (status == SYNCPT_OK)
        status = work_begin(work);
    if (status == SYNCPT_OK)
        *unit = unit_describe(&work->unit);
    return library_unlock_with(status);
}

/* No node will commit a unit from an earlier session unless it has done so already. */
static void lost(void)
{
    fail_node_lost();
    struct unit *unit;
    LIST_FOREACH (unit, &units, link)
        unit_doom(unit);
}

static void exiting(void)
{
    const struct unit *unit;
    LIST_FOREACH (unit, &units, link)
        if (unit->state == UNIT_IN_FLIGHT)
            session_warn("the process ended with uncommitted work: unit %s is backed out",
                         syncpt_id_format(unit->id).text);
}

static void forked(void)
{
    LIST_INIT(&units);
}

LIBRARY_PART(PART_UNITS, .lost = lost, .forked = forked, .exiting = exiting)
