/* The main task's extra duties under the management-directed model. */
#pragma once

#include "framework/server/pool.h"

/* Registers as a resource manager, and deals with the contexts that a crash left. */
int directed_start(struct pool *pool);

/* Begins a context, and a Receive_Allocate in it that will post the receipt's ECB. */
int directed_receive(struct pool *pool, struct queue_token token);

/* Once that is posted: hands the conversation and its context to a worker. */
int directed_dispatch(struct pool *pool);

void directed_finish(struct pool *pool);
