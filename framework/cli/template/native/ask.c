#include "ask.h"

#include <stdio.h>
#include <syncpt/syncpt.h>

static syncpt_conversation server;

bool ask_begin(void)
{
    syncpt_destination accounts = {.side_information = "ACCOUNTS"};
    return syncpt_allocate(&accounts, &server) == SYNCPT_OK;
}

bool ask(const char *request, char reply[REPLY_SIZE])
{
    syncpt_buffer answer = {0};
    int status = syncpt_call(server, syncpt_text(request), &answer);
    if (status == SYNCPT_OK && snprintf(reply, REPLY_SIZE, "%s", answer.data) >= REPLY_SIZE)
        status = syncpt_fail("the reply is too long");
    syncpt_buffer_free(&answer);
    return status == SYNCPT_OK;
}

enum outcome ask_commit(void)
{
    int status = syncpt_deallocate(server);
    if (status == SYNCPT_OK)
        status = syncpt_commit();
    if (syncpt_is_committed(status))
        return COMMITTED;
    return status == SYNCPT_OUTCOME_UNKNOWN ? OUTCOME_UNKNOWN : BACKED_OUT;
}

void ask_back_out(void)
{
    syncpt_backout(NULL);
}
