/* Notify_type, and requests to the node that may be asynchronous. */
#pragma once

#include <syncpt/ecb.h>

#include "base/call.h"

/* Gives the ECB, or NULL for a synchronous call. False, with the error message set, if it is
 * invalid. */
bool notify_read(const void *notify_type, syncpt_int **ecb);

/* Does nothing if `ecb` is NULL. */
void ecb_post(syncpt_int *ecb, int32_t code);

/* The first member of each service's own request. */
struct request {
    uint16_t type;
    void (*encode)(const struct request *request, struct buffer *message);

    /* Stores the results and gives the return code. It runs once, even if no node was reached. */
    int32_t (*finish)(struct request *request, struct reply *reply);

    bool has_descriptor; /* to be sent along and closed */
    int descriptor;
    syncpt_int *ecb;
    struct async_call call;
};

/* Runs a request of `size` bytes to its end, or with an ECB, starts a copy of it. Waits. */
int32_t request_run(struct request *request, size_t size);

/* Starts a copy of it, whether or not it has an ECB to post. Waits only for a session. */
int32_t request_start(struct request *request, size_t size);

/* How many that have an ECB are outstanding. */
size_t requests_outstanding(void);
