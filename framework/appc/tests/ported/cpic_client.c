/* A CPI-C client with the habits of its kind. It ends without deallocating. */
#include <atrrc.h>
#include <cmc.h>
#include <cpic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef int BOOL;
#define TRUE 1
#define FALSE 0

static unsigned char conversation[8];
static CM_RETURN_CODE rc;

static void check(const char CM_PTR call)
{
    if (rc == CM_OK)
        return;
    BOOL is_lost = rc == CM_RESOURCE_FAIL_NO_RETRY_BO || rc == CM_RESOURCE_FAILURE_RETRY_BO;
    fprintf(stderr, "%s gave %d%s\n", call, (int)rc, is_lost ? ", and must back out" : "");
    exit(rc == CM_RESOURCE_FAILURE_NO_RETRY_BO ? 2 : 1);
}

static void set_name(int (*set)(const void *, const void *, const CM_INT32 *, CM_INT32 *),
                     const char *name, CM_INT32 length)
{
    unsigned char field[64];
    memset(field, ' ', sizeof field);
    strcpy((char *)field, name);
    set(conversation, field, &length, &rc);
    check(name);
}

int main(void)
{
    char destination[8];
    CM_SYNC_LEVEL level = CM_SYNC_POINT;
    memset(destination, ' ', sizeof destination);
    cminit(conversation, destination, &rc);
    check("cminit");
    set_name(cmspln, "NET.LOCAL        ", 17);
    set_name(cmstpn, "PARTNER", 64);
    set_name(cmsmn, "#INTER", 8);
    cmssl(conversation, &level, &rc);
    CMALLC(conversation, &rc);
    check("cmallc");

    CM_INT32 length = 5, wanted = 1, received;
    REQUEST_TO_SEND_RECEIVED request;
    CM_DATA_RECEIVED_TYPE data;
    CM_STATUS_RECEIVED status;
    cmsend(conversation, "order", &length, &request, &rc);
    for (BOOL done = FALSE; !done;) {
        char byte;
        cmrcv(conversation, &byte, &wanted, &data, &received, &status, &request, &rc);
        if (data != CM_NO_DATA_RECEIVED)
            putchar(byte);
        if (data == CM_COMPLETE_DATA_RECEIVED)
            done = TRUE;
        check("cmrcv");
    }
    srrcmit(&rc);
    check("srrcmit");
    return status == CM_SEND_RECEIVED ? 0 : 3;
}
