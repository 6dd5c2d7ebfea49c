/* The node's half of the sessions: accepts programs, reads their messages, and sends replies. */
#pragma once

#include <sys/types.h>

#include "base/channel.h"
#include "base/id.h"
#include "base/list.h"
#include "base/node/permits.h"
#include "base/node/process.h"
#include "base/protocol.h"

struct session {
    struct origin origin;
    struct process process;
    uid_t user;
    gid_t group;
    struct unix_groups groups;
    void *state[SUBJECT_COUNT]; /* each subject's own, NULL until it needs one */
};

static inline bool session_may(const struct session *session, enum permit_class class,
                               const char *name, const char *lu)
{
    return permits_allow_unix(class, name, lu, session->user, session->groups);
}

/* Where a reply is to go. It is good until the session's `closed` has been called. */
struct requester {
    struct session *session;
    uint64_t tag;
};

struct subject_handlers {
    /* False if the message is malformed or not the sender's to send, which ends the session. To
     * keep the frame's descriptor, set it to -1. */
    bool (*message)(struct requester from, struct frame *frame);
    void (*closed)(struct session *session);
};

void sessions_serve(enum subject subject, struct subject_handlers handlers);

/* Listens in the node's directory, which the caller must have locked. */
int sessions_listen(int directory, syncpt_id journal, uint32_t epoch,
                    int64_t default_time_limit_ms);

/* For the sessions that begin from now on. */
void sessions_set_time_limit(int64_t default_time_limit_ms);

/* Stops listening, reads what has already been sent, and closes every session. */
void sessions_stop(void);

/* The open session in which a unit was begun, or NULL. */
const struct session *session_began(syncpt_id unit);

/* Whether keeping this descriptor would leave too few for sessions and for the journal. One who
 * already has many `held` runs out sooner, so that the others can go on. */
bool descriptor_is_one_of_the_last(int descriptor, size_t held);

/* Whether a reply would have to wait in the node, behind others that the program has not read. */
bool requester_is_behind(struct requester to);

/* Begins a reply, whose results the caller appends before it calls a reply_send function. */
struct buffer *reply_begin(struct requester to, int status, int32_t detail, const char *text);
struct buffer *reply_begin_ok(struct requester to);
void reply_send(void);
void reply_send_with(int descriptor);

void reply_ok(struct requester to);
void reply_error(struct requester to, int status, int32_t detail, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Calls `answer` once all that the journal has been given so far is durable, unless the session
 * has closed by then. The `size` bytes at `argument` are copied. */
void reply_after_journal(struct requester to,
                         void (*answer)(struct requester to, const void *argument),
                         const void *argument, size_t size);
void reply_ok_after_journal(struct requester to);
