#include "framework/appc/scheduling/notices.h"

#include "base/library.h"
#include "framework/appc/cleanup.h"
#include "framework/appc/scheduling/member.h"
#include "framework/appc/scheduling/scheduled.h"
#include "framework/appc/scheduling/test_services.h"

static void clean_up(struct reader *body)
{
    struct cleanup cleanup = {.service = "ATBCMTP", .abend = &abend_by_cleanup};
    cleanup.tp_id = get_u64(body);
    cleanup.last_end = get_u64(body);
    cleanup.is_normal = get_u8(body) != 0;
    conversations_clean_up(&cleanup);
}

static void on_notice(struct async_call *call, struct reply *reply)
{
    if (reply->status != SYNCPT_OK)
        return;
    async_call_await_more(call);
    if (reply->detail == NOTICE_CLEAN_UP)
        clean_up(&reply->body);
    else if (reply->detail == NOTICE_EXTRACT)
        member_extract(&reply->body);
    else
        member_tell(reply->detail, get_rest(&reply->body));
}

/* It is an asynchronous call that is never sent, and so costs no message. */
static void connected(void)
{
    static struct async_call listening = {.done = on_notice};
    listening.tag = NOTICE_TAG;
    async_call_await_more(&listening);
    member_tell(ATBCSS_NODE_STARTED, syncpt_text(""));
}

static void lost(void)
{
    tp_under_test = 0;
    identification = (struct identification){0};
    member_tell(ATBCSS_NODE_ENDED, syncpt_text(""));
}

void scheduling_forget_all(void)
{
    tp_under_test = 0;
    member_forget();
    scheduled_forget();
}

LIBRARY_PART(PART_SCHEDULING, .connected = connected, .lost = lost)
