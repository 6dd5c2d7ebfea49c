/* A scheduled CPI-C program that gives out numbered tickets. It runs as standard or as multi-trans.
 * Usage: ticket-server STORE
 */
#include <atbatp.h>
#include <atrrc.h>
#include <cpic.h>
#include <stdio.h>
#include <stdlib.h>
#include <syncpt/store.h>

static syncpt_store *store;

static int take_ticket(char ticket[32])
{
    syncpt_buffer last = {0};
    int status = syncpt_store_get_for_update(store, syncpt_text("last"), &last);
    snprintf(ticket, 32, "%ld", status == SYNCPT_OK ? strtol(last.data, NULL, 10) + 1 : 1);
    syncpt_buffer_free(&last);
    if (status != SYNCPT_OK && status != SYNCPT_NOT_FOUND)
        return status;
    return syncpt_store_put(store, syncpt_text("last"), syncpt_text(ticket));
}

/* Each turn that the client gives asks for a ticket. Whatever is left open when this returns is
 * backed out, by Get_Transaction or by the program's end. */
static void converse(void)
{
    unsigned char conversation[8];
    CM_RETURN_CODE code;
    cmaccp(conversation, &code);
    while (code == CM_OK) {
        char ticket[32];
        CM_INT32 length = 0;
        CM_DATA_RECEIVED_TYPE data;
        CM_STATUS_RECEIVED status;
        CM_REQUEST_TO_SEND_RECEIVED wants_turn;
        cmrcv(conversation, ticket, &length, &data, &length, &status, &wants_turn, &code);
        if (code == CM_OK && status == CM_SEND_RECEIVED) {
            if (take_ticket(ticket) != SYNCPT_OK)
                break;
            length = (CM_INT32)strlen(ticket);
            cmsend(conversation, ticket, &length, &wants_turn, &code);
        } else if (code == CM_OK && status == CM_TAKE_COMMIT_DEALLOCATE) {
            srrcmit(&code);
            if (code == RR_OK)
                return;
        }
    }
    fprintf(stderr, "no ticket was issued: %s\n", syncpt_error());
}

int main(int argc, char **argv)
{
    if (syncpt_store_open(argc > 1 ? argv[1] : "tickets", NULL, &store) != SYNCPT_OK) {
        fprintf(stderr, "%s\n", syncpt_error());
        return EXIT_FAILURE;
    }
    syncpt_int code;
    atbgtrn(&code);
    if (code == ATB_TRANSACTION_NOT_MULTI_TRANS)
        converse();
    for (; code == ATB_TRANSACTION_OK; atbgtrn(&code))
        converse();
    return syncpt_store_close(store) == SYNCPT_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
