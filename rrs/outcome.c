/* The second phase: carrying out a commit or a backout. */
#include "base/clock.h"
#include "base/crash_point.h"
#include "base/library.h"
#include "rrs/exits.h"
#include "rrs/phases.h"
#include "rrs/recovery.h"

int syncpoint_finish_commit(struct syncpoint *syncpoint)
{
    struct completion here = interests_finish(syncpoint->unit, true);
    /* The root is waiting to hear that we are done. All other reports can ride on later messages.
     */
    if (syncpoint->superior != NULL && syncpoint->unit->interest_count > 0) {
        unit_report_heard(syncpoint->unit);
        crash_point("commit.before_done");
        session_flush();
        crash_point("commit.after_done");
    }
    syncpoint_await_done(syncpoint);
    if (here.is_mixed || syncpoint->outcome == SYNCPT_COMMITTED_MIXED)
        return fail(SYNCPT_COMMITTED_MIXED,
                    "committed, but a resource manager did otherwise: see `syncpt show units`");
    if (here.is_pending || syncpoint->outcome == SYNCPT_COMMITTED_PENDING)
        return fail(SYNCPT_COMMITTED_PENDING,
                    "committed, but a participant has yet to carry that out");
    return SYNCPT_OK;
}

/* They may have prepared, and so may report a mixed outcome. One that is gone is not waited for. */
static void await_subordinates_backed_out(struct syncpoint *syncpoint, unsigned *flags)
{
    int64_t deadline = syncpoint->unit->deadline;
    while (syncpoint->has_asked_to_prepare) {
        size_t count = 0;
        struct partner *partner;
        LIST_FOREACH (partner, &syncpoint->work->partners, link)
            if (partner->role == ROLE_SUBORDINATE &&
                !partner->methods->has_backed_out(partner, &syncpoint->waits[count], flags))
                count++;
        if (count == 0 || !syncpoint_options.waits_for_outcome || deadline_passed(deadline))
            return;
        library_unlock();
        poll(syncpoint->waits, count, deadline_poll_timeout(deadline));
        library_lock();
    }
}

static void send_backouts(struct syncpoint *syncpoint, bool to_subordinates, unsigned flags)
{
    struct partner *partner;
    LIST_FOREACH (partner, &syncpoint->work->partners, link) {
        if ((syncpoint->has_asked_to_prepare && partner->role == ROLE_SUBORDINATE) ==
            to_subordinates) {
            crash_point("backout.before_message");
            partner->methods->back_out(partner, syncpoint->unit->reason, flags);
            crash_point("backout.after_message");
        }
    }
}

/* If its superior backed out without voting, the node is still holding that vote. */
static void withdraw_early_vote(struct work *work)
{
    if (unit_id_has_origin(work->left_early, session_origin())) {
        put_question(session_begin(MESSAGE_ASK, 0), work->left_early, 0);
        session_send_later();
    }
    work->left_early = (syncpt_id){0};
}

int syncpoint_finish_backout(struct syncpoint *syncpoint)
{
    struct unit *unit = syncpoint->unit;
    /* The node keeps a backout only if it is the operator's, which only those who ask can hear. */
    unit->is_unheard = unit->is_unheard && syncpoint->has_asked;
    withdraw_early_vote(syncpoint->work);
    send_backouts(syncpoint, true, 0);
    struct completion here = interests_finish(unit, false);
    unsigned flags = here.is_mixed ? BACKOUT_IS_MIXED : 0;
    await_subordinates_backed_out(syncpoint, &flags);
    send_backouts(syncpoint, false, flags);
    if (syncpoint->outcome == SYNCPT_OUTCOME_UNKNOWN)
        return fail(SYNCPT_OUTCOME_UNKNOWN, "%s", unit->reason);
    if ((flags & BACKOUT_IS_MIXED) != 0 || syncpoint->outcome == SYNCPT_BACKED_OUT_MIXED)
        return fail(SYNCPT_BACKED_OUT_MIXED,
                    "backed out, but a resource manager did otherwise: see `syncpt show units`");
    /* Losing the node severs the conversations, and with them the subordinates' answers. */
    bool some_may_be_in_doubt =
        syncpoint->has_asked_to_prepare &&
        (!session_is_up() || !unit_id_has_origin(unit->id, session_origin()));
    if (here.is_pending || (flags & BACKOUT_IS_PENDING) != 0 || some_may_be_in_doubt ||
        syncpoint->outcome == SYNCPT_BACKED_OUT_PENDING)
        return fail(SYNCPT_BACKED_OUT_PENDING, "%s", unit->reason);
    return fail(SYNCPT_BACKED_OUT, "%s", unit->reason);
}
