/* A CPI-C client that takes a ticket and commits. Usage: ticket-client [SYMBOLIC-DESTINATION] */
#include <atrrc.h>
#include <cpic.h>
#include <stdio.h>
#include <stdlib.h>

static CM_RETURN_CODE code;

static void check(const char *call)
{
    if (code == CM_OK)
        return;
    fprintf(stderr, "%s gave %d: %s\n", call, code, syncpt_error());
    exit(EXIT_FAILURE);
}

int main(int argc, char **argv)
{
    unsigned char conversation[8];
    cminit(conversation, argc > 1 ? argv[1] : "TICKET", &code);
    check("CMINIT");
    cmssl(conversation, &(CM_SYNC_LEVEL){CM_SYNC_POINT}, &code);
    cmallc(conversation, &code);
    check("CMALLC");

    char ticket[32];
    CM_INT32 length;
    CM_DATA_RECEIVED_TYPE data;
    CM_STATUS_RECEIVED status;
    CM_REQUEST_TO_SEND_RECEIVED wants_turn;
    cmrcv(conversation, ticket, &(CM_INT32){sizeof ticket}, &data, &length, &status, &wants_turn,
          &code);
    check("CMRCV");
    cmdeal(conversation, &code);
    check("CMDEAL");
    srrcmit(&code);
    check("SRRCMIT");
    printf("ticket %.*s\n", length, ticket);
    return EXIT_SUCCESS;
}
