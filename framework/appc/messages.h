/* Allocates and allocate queues, between a program and its node.
 *
 * The detail of a reply is the ATB return code for an allocate, and the reason code for the rest.
 */
#pragma once

#include "base/names.h"
#include "rrs/unit.h"

enum appc_message {
    /* with the partner's end of a socket: an allocation -> our end's number, the route; or after a
       failure, an ATB_REASON */
    MESSAGE_ALLOCATE = FIRST_MESSAGE_OF(SUBJECT_APPC),
    /* our end's number, and its usage unless it was never used; no reply */
    MESSAGE_CONVERSATION_ENDED,
    /* destination, queue's name -> token */
    MESSAGE_REGISTER_FOR_ALLOCATES,
    /* token -> nothing */
    MESSAGE_UNREGISTER_FOR_ALLOCATES,
    /* token, time to wait -> with a socket: our end's number, the route */
    MESSAGE_RECEIVE_ALLOCATE,
    /* token -> queue's name, size, oldest's age, when a receive was last issued, and last returned
     */
    MESSAGE_QUERY_QUEUE,
    /* token, seconds -> nothing */
    MESSAGE_SET_KEEP_TIME,
    /* token, notification type, event code, threshold -> nothing */
    MESSAGE_SET_NOTIFICATION,
    /* whether to wait, whether there is room -> event code, time, token, size */
    MESSAGE_GET_EVENT,
    /* destination -> TP name, partner LU, mode */
    MESSAGE_SIDE_INFORMATION,
    /* nothing -> network, default LU, the user and profile of Security_same, and the name of the
       program's TP; any may be empty */
    MESSAGE_IDENTIFY,
    /* our end's number, the user's data; no reply */
    MESSAGE_ACCOUNTING_DATA,
};

enum { LONGEST_KEEP_TIME_S = 3600, LONGEST_ACCOUNTING_DATA = 255, CORRELATOR_SIZE = 8 };

/* A LUWID is a length byte, that many of an LU's name, 6 unique bytes, and a sequence number of 2.
 */
enum { LUWID_TAIL_SIZE = 8 };

/* One conversation, as the node describes it to either end. */
struct route {
    int32_t type, sync_level;
    bool is_remote; /* the partner is on another node */
    uint32_t depth; /* of the allocating context in its tree */
    char tp_name[TP_NAME_SIZE];
    char local_lu[NAME_SIZE];
    char partner_lu[PARTNER_LU_SIZE];
    char mode[NAME_SIZE];
    char user[NAME_SIZE];
    char profile[NAME_SIZE];
    uint8_t luwid[LUWID_SIZE]; /* the node makes one if the allocator's is empty */
    uint8_t correlator[CORRELATOR_SIZE];
};

/* What one end has done with a conversation. */
struct usage {
    uint64_t calls, sends, receives, bytes_sent, bytes_received;
    int32_t last_code;
};

/* What a program asks for. Names that it leaves empty come from the side information, or defaults.
 */
struct allocation {
    struct route route;
    char destination[NAME_SIZE];
    uint64_t tp_id;    /* or 0 */
    bool is_immediate; /* its Return_control: it does not wait for a link */
    int32_t security;
    char user[CREDENTIAL_SIZE], password[CREDENTIAL_SIZE],
        profile[CREDENTIAL_SIZE]; /* Security_pgm */
};

/* Which requests a queue takes. An empty filter takes all. Zero it first: it is used as a key. */
struct queue_name {
    char local_lu[NAME_SIZE];
    char tp_name[TP_NAME_SIZE];
    char user[NAME_SIZE];
    char profile[NAME_SIZE];
    char partner_lu[PARTNER_LU_SIZE];
};

void put_route(struct buffer *buffer, const struct route *route);
void get_route(struct reader *reader, struct route *route);
void put_usage(struct buffer *buffer, const struct usage *usage);
void get_usage(struct reader *reader, struct usage *usage);
void put_allocation(struct buffer *buffer, const struct allocation *allocation);
void get_allocation(struct reader *reader, struct allocation *allocation);
void put_queue_name(struct buffer *buffer, const struct queue_name *name);
void get_queue_name(struct reader *reader, struct queue_name *name);
