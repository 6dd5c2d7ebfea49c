#include "recovery-tests/simulator/operator.h"

#include "base/call.h"
#include "base/library.h"
#include "framework/node/operator.h"
#include "recovery-tests/simulator/history.h"
#include "recovery-tests/simulator/marks.h"

enum { RECENT_PARTS = 4 };

static int give_verdict(struct call *call, struct part *part, enum verdict verdict)
{
    static const char *const names[] = {
        [VERDICT_COMMIT] = "commit", [VERDICT_BACKOUT] = "back out", [VERDICT_FORGET] = "forget"};
    bool is_foreign = !journal_answers_for(link_origin()->journal, MAX_EPOCH, part->unit);
    if (is_foreign && verdict != VERDICT_FORGET) {
        verdict = part->transaction->decision != 0 ? VERDICT_COMMIT : VERDICT_BACKOUT;
        part->was_resolved = true;
    }
    part->transaction->may_be_forgotten |= verdict == VERDICT_FORGET;
    struct buffer *message = call_begin(call, MESSAGE_RESOLVE);
    put_id(message, part->unit);
    put_u32(message, verdict);
    int status = call_run(call);
    if (status != SYNCPT_NOT_FOUND)
        NARRATE("%s %s: %s", names[verdict], part->name,
                status == SYNCPT_OK ? "done" : syncpt_error());
    if (status == SYNCPT_OK && verdict == VERDICT_FORGET)
        mark(MARK_OPERATOR_FORGOT);
    if (status == SYNCPT_WRONG_STATE)
        mark(MARK_OPERATOR_REFUSED);
    return status;
}

static void *meddle(void *unused)
{
    (void)unused;
    struct call call;
    library_lock();
    if (call_open(&call) == SYNCPT_OK) {
        for (unsigned back = 1; back <= RECENT_PARTS && back <= history.part_count; back++)
            give_verdict(&call, &history.parts[history.part_count - back],
                         dice_below(VERDICT_FORGET + 1));
    }
    guest_exit();
}

static void *tidy(void *unused)
{
    (void)unused;
    struct call call;
    library_lock();
    if (call_open(&call) != SYNCPT_OK)
        guest_exit();
    FOR_EACH_PART (part) {
        if (part_has_lost_its_journal(part) &&
            give_verdict(&call, part, VERDICT_COMMIT) == SYNCPT_NOT_FOUND)
            continue;
        if (part_has_lost_its_journal(part) || part->transaction->mixed_was_recorded)
            give_verdict(&call, part, VERDICT_FORGET);
    }
    guest_exit();
}

void operator_meddle(void)
{
    guest_start("operator", meddle, NULL);
}

void operator_tidy(void)
{
    FOR_EACH_PART (part) {
        if (part_has_lost_its_journal(part) || part->transaction->mixed_was_recorded) {
            guest_start("operator", tidy, NULL);
            return;
        }
    }
}
