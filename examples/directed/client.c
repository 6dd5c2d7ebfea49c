/* Makes one reservation with directed-server, and commits it. Usage: directed-client TEXT */
#include <atbpbc.h>
#include <atrrc.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    const syncpt_int zero = 0;
    const char *text = argc > 1 ? argv[1] : "a table for two";
    char conversation[8];
    char echo[256];
    syncpt_int length = sizeof echo;
    syncpt_int status;
    syncpt_int data = ATB_NO_DATA_RECEIVED;
    syncpt_int unused;
    syncpt_int rc;
    ATBALLC(&(syncpt_int){ATB_MAPPED_CONVERSATION}, "", "", "", &(syncpt_int){7}, "RESERVE",
            &(syncpt_int){ATB_WHEN_SESSION_ALLOCATED}, &(syncpt_int){ATB_SYNCPT},
            &(syncpt_int){ATB_SECURITY_NONE}, "", "", "", "", conversation, &zero, (char[8]){0},
            &rc);
    if (rc == ATB_OK)
        ATBSEND(conversation, &(syncpt_int){ATB_BUFFER_DATA},
                &(syncpt_int){(syncpt_int)strlen(text)}, &zero, text, &unused, &zero, &rc);
    if (rc == ATB_OK)
        ATBRCVW(conversation, &(syncpt_int){ATB_FILL_LL}, &length, &zero, echo, &status, &data,
                &unused, &zero, &rc);
    if (rc == ATB_OK)
        ATBDEAL(conversation, &(syncpt_int){ATB_DEALLOCATE_SYNC_LEVEL}, &zero, &rc);
    if (rc == ATB_OK)
        SRRCMIT(&rc);
    if (rc == RR_OK || rc == RR_COMMITTED_OUTCOME_PENDING) {
        printf("reserved: %.*s\n", data == ATB_NO_DATA_RECEIVED ? 0 : length, echo);
        return 0;
    }
    fprintf(stderr, "directed-client: return code %d: %s\n", rc, syncpt_error());
    SRRBACK(&rc);
    return 1;
}
