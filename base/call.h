/* Requests to the node that have a reply. */
#pragma once

#include <poll.h>

#include "base/error.h"
#include "base/index.h"
#include "base/session.h"

struct reply {
    int status;
    int32_t detail;
    char text[ERROR_TEXT_SIZE];
    struct reader body; /* readable until the call waits again or closes */
    int descriptor;     /* or -1; the caller's to close */
};

/* A synchronous call:
 *     call_open(&call);
 *     put_...(call_begin(&call, TYPE), ...);
 *     call_run(&call);
 *     call_close(&call);
 */
struct call {
    struct line *line;
    uint64_t tag;
    struct reply reply;
};

/* Connects if need be, and borrows a line. Waits. call_close() is safe after a failure too. */
int call_open(struct call *call);
struct buffer *call_begin(struct call *call, uint16_t type);

/* Sends the message and waits for the reply. Returns the reply's status, or why none came. */
int call_run(struct call *call);

/* The same without sending: for a request that is on its way, or has several replies. */
int call_next(struct call *call);

/* Waits for a reply, whatever its status (SYNCPT_OK), for the deadline (SYNCPT_TIMED_OUT), or for
 * an event on one of `others` (SYNCPT_CANCELLED). `others[0]` is left free for the line. */
int call_wait(struct call *call, int64_t deadline, struct pollfd *others, size_t count);

/* Whether the session in which the call was opened goes on. */
bool call_is_connected(const struct call *call);
void call_close(struct call *call);

/* An asynchronous call. `done` runs on the background thread, with the lock held; if the node was
 * lost, the reply's status is SYNCPT_NO_NODE. */
struct async_call {
    void (*done)(struct async_call *call, struct reply *reply);
    uint64_t tag;
    struct index_entry entry;
};

/* Gives the call its tag. Needs a session. */
int async_call_open(struct async_call *call);

/* From within `done`: waits for another reply to the same request. */
int async_call_await_more(struct async_call *call);
void async_call_cancel(struct async_call *call);

/* For session.c: hands a reply on the session's socket to its asynchronous call. */
void call_complete(struct frame *frame);

/* For session.c: call_wait() on a bare channel, without the lock. */
int reply_await(struct channel *channel, uint64_t tag, int64_t deadline, struct pollfd *others,
                size_t count, struct reply *reply);
