#include "ask.h"

#include <atbpbc.h>
#include <atrrc.h>

#include "dialogue.h"

/* As a notify type it makes a call wait, and it stands for each token that is not used. */
static const syncpt_int zero = 0;

static char conversation[8];

bool ask_begin(void)
{
    syncpt_int rc;
    ATBALLC(&(syncpt_int){ATB_MAPPED_CONVERSATION}, "ACCOUNTS", "", "", &zero, "",
            &(syncpt_int){ATB_WHEN_SESSION_ALLOCATED}, &(syncpt_int){ATB_SYNCPT},
            &(syncpt_int){ATB_SECURITY_NONE}, "", "", "", "", conversation, &zero, (char[8]){0},
            &rc);
    return rc == ATB_OK;
}

/* Gives the server the turn, and takes one record and the turn back. */
static syncpt_int receive(char *text, syncpt_int size)
{
    syncpt_int status = ATB_NO_STATUS_RECEIVED;
    syncpt_int rc = ATB_OK;
    *text = '\0';
    while (rc == ATB_OK && status != ATB_SEND_RECEIVED) {
        syncpt_int length = size - 1;
        syncpt_int data;
        syncpt_int unused;
        ATBRCVW(conversation, &(syncpt_int){ATB_FILL_LL}, &length, &zero, text, &status, &data,
                &unused, &zero, &rc);
        if (rc == ATB_OK && data == ATB_INCOMPLETE_DATA_RECEIVED)
            return syncpt_fail("the reply is too long");
        if (rc == ATB_OK && data == ATB_COMPLETE_DATA_RECEIVED)
            text[length] = '\0';
    }
    return rc;
}

bool ask(const char *request, char reply[REPLY_SIZE])
{
    syncpt_int unused;
    syncpt_int rc;
    ATBSEND(conversation, &(syncpt_int){ATB_BUFFER_DATA},
            &(syncpt_int){(syncpt_int)strlen(request)}, &zero, request, &unused, &zero, &rc);
    if (rc == ATB_OK)
        rc = receive(reply, REPLY_SIZE);

    /* The server's Send_Error is followed by its reason. */
    char reason[REASON_SIZE];
    if (rc == ATB_PROGRAM_ERROR_PURGING && receive(reason, sizeof reason) == ATB_OK)
        syncpt_fail("%s", reason);
    return rc == ATB_OK;
}

enum outcome ask_commit(void)
{
    syncpt_int rc;
    ATBDEAL(conversation, &(syncpt_int){ATB_DEALLOCATE_SYNC_LEVEL}, &zero, &rc);
    if (rc != ATB_OK)
        return BACKED_OUT;
    SRRCMIT(&rc);
    if (rc == RR_OK || rc == RR_COMMITTED_OUTCOME_PENDING || rc == RR_COMMITTED_OUTCOME_MIXED)
        return COMMITTED;
    return rc == ATR_WAS_NOT_AVAILABLE ? OUTCOME_UNKNOWN : BACKED_OUT;
}

void ask_back_out(void)
{
    syncpt_int rc;
    SRRBACK(&rc);
}
