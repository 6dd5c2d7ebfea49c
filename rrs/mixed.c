#include "rrs/mixed.h"

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/library.h"

enum { PATIENCE_MS = 5000 };

static LIST_HEAD(, syncpt_interest) unreported;

static void on_recorded(struct async_call *call, struct reply *reply)
{
    struct syncpt_interest *interest = CONTAINER_OF(call, struct syncpt_interest, report);
    library_wake();
    if (reply->status == SYNCPT_NO_NODE)
        return;
    if (reply->status != SYNCPT_OK)
        session_warn("unit %s has a mixed outcome at %s, which cannot be recorded: %s",
                     syncpt_id_format(interest->unit_id).text, interest->manager->name,
                     reply->text);
    interest->is_unreported = false;
    LIST_REMOVE(interest, unreported_link);
    interest_release(interest);
}

static void send_report(struct syncpt_interest *interest)
{
    interest->report.done = on_recorded;
    bool will_hear = session_is_up() && async_call_open(&interest->report) == SYNCPT_OK;
    struct buffer *message = session_begin(MESSAGE_MIXED, will_hear ? interest->report.tag : 0);
    put_id(message, interest->unit_id);
    put_u8(message, interest->was_committed);
    put_text(message, interest->manager->name);
    crash_point("commit.before_mixed_report");
    session_send();
    crash_point("commit.after_mixed_report");
}

void mixed_report(struct syncpt_interest *interest, bool committed)
{
    if (interest->is_unreported)
        return;
    interest->is_unreported = true;
    interest->was_committed = committed;
    interest->references++;
    LIST_INSERT_HEAD(&unreported, interest, unreported_link);
    send_report(interest);
    int64_t deadline = deadline_in(PATIENCE_MS);
    while (interest->is_unreported && session_is_up() && library_wait(deadline))
        continue;
}

void mixed_report_again(void)
{
    struct syncpt_interest *interest;
    LIST_FOREACH (interest, &unreported, unreported_link)
        send_report(interest);
}

void mixed_forked(void)
{
    LIST_INIT(&unreported);
}
