#include "serve.h"

#include <syncpt/syncpt.h>

#include "accounts.h"

static int on_request(syncpt_request *request, void *unused)
{
    (void)unused;
    char reply[REPLY_SIZE];
    int status = accounts_handle(request->data, reply);
    return status == SYNCPT_OK ? syncpt_reply(request, syncpt_text(reply)) : status;
}

int serve(void)
{
    syncpt_server server = {
        .side_information = "ACCOUNTS",
        .model = SYNCPT_EMPOWERMENT,
        .on_request = on_request,
    };
    return syncpt_serve(&server);
}
