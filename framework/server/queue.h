/* The allocate queue services, in the few forms that the skeleton needs. Each gives a
 * syncpt_status. */
#pragma once

#include "framework/server/pool.h"

int queue_status(syncpt_int return_code, syncpt_int reason);

int queue_join(const syncpt_server *server, struct queue_token *token);
void queue_leave(struct queue_token token);
int queue_keep(struct queue_token token, unsigned seconds);
int queue_notify(struct queue_token token, syncpt_int type, syncpt_int code, syncpt_int size);
int queue_depth(struct queue_token token, unsigned *depth);

/* Waits up to `seconds`; or with 0, returns at once and posts the receipt's ECB in the end. */
int queue_take(struct queue_token token, unsigned seconds, struct receipt *receipt);

/* The results of an asynchronous Get_Event. */
struct event {
    syncpt_int ecb, code, size, reason;
    unsigned char timestamp[8];
    syncpt_queue_event element;
};

int queue_await_event(struct event *event);
