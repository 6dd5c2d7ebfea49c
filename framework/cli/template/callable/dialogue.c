#include "dialogue.h"

#include <atbpbc.h>
#include <atrrc.h>
#include <stdbool.h>
#include <stdio.h>

#include "accounts.h"

enum { MOST_SILENT_MINUTES = 2 };

/* As a notify type it makes a call wait, and it stands for each token that is not used. */
static const syncpt_int zero = 0;

struct dialogue {
    const char *conversation;
    bool has_failed;          /* so this unit must not commit */
    char answer[REASON_SIZE]; /* the reply or the reason, held until it is our turn */
};

static void handle(struct dialogue *dialogue, const char *request)
{
    if (dialogue->has_failed || accounts_handle(request, dialogue->answer) == SYNCPT_OK)
        return;
    dialogue->has_failed = true;
    snprintf(dialogue->answer, sizeof dialogue->answer, "%s", syncpt_error());
}

static syncpt_int answer(const struct dialogue *dialogue)
{
    syncpt_int unused;
    syncpt_int rc = ATB_OK;
    if (dialogue->has_failed)
        ATBSERR(dialogue->conversation, &unused, &zero, &(syncpt_int){ATB_RECEIVE_ERROR}, &rc);
    if (rc == ATB_OK)
        ATBSEND(dialogue->conversation, &(syncpt_int){ATB_BUFFER_DATA},
                &(syncpt_int){(syncpt_int)strlen(dialogue->answer)}, &zero, dialogue->answer,
                &unused, &zero, &rc);
    return rc;
}

/* The conversation goes on, with a new unit. */
static bool back_out(struct dialogue *dialogue)
{
    syncpt_int rc;
    SRRBACK(&rc);
    dialogue->has_failed = false;
    return true;
}

/* Votes, and learns the outcome. A conversation that was to end with the unit ends only if that
 * commits. */
static bool take_commit(struct dialogue *dialogue, bool then_ends)
{
    if (dialogue->has_failed)
        return back_out(dialogue);
    syncpt_int rc;
    SRRCMIT(&rc);
    return !then_ends || rc == RR_BACKED_OUT;
}

/* False when the conversation is over. */
static bool take_one_step(struct dialogue *dialogue)
{
    char request[REQUEST_SIZE];
    syncpt_int length = sizeof request - 1;
    syncpt_int status;
    syncpt_int data;
    syncpt_int unused;
    syncpt_int rc;
    ATBRCVW(dialogue->conversation, &(syncpt_int){ATB_FILL_LL}, &length, &zero, request, &status,
            &data, &unused, &zero, &rc);
    if (rc == ATB_OK && data == ATB_INCOMPLETE_DATA_RECEIVED)
        return false;
    if (rc == ATB_OK && data == ATB_COMPLETE_DATA_RECEIVED) {
        request[length] = '\0';
        handle(dialogue, request);
    }
    if (rc == ATB_OK && status >= ATB_TAKE_COMMIT)
        return take_commit(dialogue, status == ATB_TAKE_COMMIT_DEALLOCATE);
    if (rc == ATB_OK && status == ATB_SEND_RECEIVED)
        rc = answer(dialogue);
    return rc == ATB_TAKE_BACKOUT ? back_out(dialogue) : rc == ATB_OK;
}

void dialogue_run(const char conversation[8])
{
    struct dialogue dialogue = {.conversation = conversation};
    syncpt_int rc;
    ATBSTO5(conversation, &(syncpt_int){MOST_SILENT_MINUTES}, &rc);
    while (take_one_step(&dialogue))
        continue;
    /* If the conversation has already ended, this does nothing. */
    ATBDEAL(conversation, &(syncpt_int){ATB_DEALLOCATE_ABEND}, &zero, &rc);
    back_out(&dialogue);
}
