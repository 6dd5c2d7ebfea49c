/* What the node keeps for each process that allocates or serves. */
#pragma once

#include "base/node/alarm.h"
#include "base/node/loop.h"
#include "framework/appc/node/conversations.h"
#include "framework/appc/scheduling/node/ancestry.h"

struct program {
    struct session *session;
    struct conversation_ends ends;
    struct index registrations; /* by queue token */
    size_t receives_waiting;

    /* Who it is to partners, once Security_same has asked. */
    char user[NAME_SIZE], profile[NAME_SIZE];
    bool has_lent_identity; /* its scheduler's word, which may change, and not its Unix user's */
    struct ancestry ancestry;
    uint64_t tp_id; /* the latest that it has accepted, or had from Get_Transaction */

    TAILQ_HEAD(, queue_event) events;
    size_t event_count;
    bool awaits_event, has_room_for_event;
    uint64_t event_tag;
    LIST_ENTRY(program) link;
};

LIST_HEAD(programs, program);
extern struct programs programs;

/* Ends a reply that has been begun with the accepting end's number and the route, and sends it with
 * the socket. */
void program_give_conversation(struct program *program, struct buffer *reply,
                               struct listed_conversation *conversation, int socket);

struct threshold {
    bool is_set;
    bool is_spent; /* a one-time threshold that has been reached */
    uint32_t size;
};

/* One program's registration for one queue. */
struct registration {
    struct program *program;
    struct queue *queue;
    struct threshold thresholds[2][2]; /* by event code and by notification type, each less 1 */
    uint64_t receive_issued_ns, receive_returned_ns;
    struct index_entry entry;
    LIST_ENTRY(registration) link;
};

struct queue {
    struct queue_name name;
    char scheduler[NAME_SIZE]; /* its LU's: with another, that is another LU */
    uint64_t token;
    TAILQ_HEAD(, queued_request) requests;
    uint32_t size;
    TAILQ_HEAD(, waiting_receive) receives;
    LIST_HEAD(, registration) registrations;
    uint32_t keep_time_s;
    struct alarm keep_alarm;
    struct index_entry entry;
};

/* Answers an allocate queue service with a reason code, or 0, and no results. */
static inline void reply_reason(struct requester to, int32_t reason)
{
    reply_begin(to, SYNCPT_OK, reason, "");
    reply_send();
}
