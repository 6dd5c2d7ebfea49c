/* The node's list of conversations, which says who holds each end. */
#pragma once

#include <jansson.h>

#include "base/index.h"
#include "base/node/sessions.h"
#include "framework/appc/messages.h"
#include "rrs/node/crossing.h"

/* The lowest bit of an end's number. */
enum side { SIDE_ALLOCATOR, SIDE_ACCEPTOR };

struct conversation_end {
    struct listed_conversation *conversation;
    struct session *holder;
    struct conversation_ends *among; /* its holder's */
    LIST_ENTRY(conversation_end) link;
    struct crossing *crossing; /* in place of a holder */

    /* For accounting */
    uint64_t taken_ns; /* 0 if nobody has held it */
    uint32_t pid;
    uid_t unix_user;
    bool has_usage;
    struct usage usage;
    struct buffer user_data;
};

struct conversation_ends {
    LIST_HEAD(, conversation_end) list;
    size_t count;
};

struct listed_conversation {
    uint64_t number;
    uint8_t key[8];              /* the number, so that it sorts */
    struct route route;          /* as the accepting side sees it */
    char to_lu[PARTNER_LU_SIZE]; /* in full, if that side is on another node */
    struct conversation_end ends[2];
    bool is_queued;
    int32_t refusal; /* the return code with which the node turned it away, or 0 */
    struct index_entry entry;
};

/* The new conversation counts as queued, and has a correlator of this epoch. */
struct listed_conversation *conversation_list(const struct route *route, uint32_t epoch);

uint64_t conversation_hand_end(struct listed_conversation *conversation, enum side side,
                               struct session *holder, struct conversation_ends *held);

/* Sets the crossing's `end`. */
void conversation_hand_crossing(struct listed_conversation *conversation, enum side side,
                                struct crossing *crossing);

void conversation_set_user_data(const struct session *session, uint64_t end, syncpt_bytes data);

/* It has been received. This and the next four may free it. */
void conversation_leave_queue(struct listed_conversation *conversation);

/* Tells the allocator why, and closes the socket. */
void conversation_turn_away(struct listed_conversation *conversation, int socket, int32_t code,
                            const char *text);

/* `usage` may be NULL. */
void conversation_release_end(const struct session *session, uint64_t end,
                              const struct usage *usage);
void conversation_release_all(struct conversation_ends *held);
void conversation_end_crossing(struct listed_conversation *conversation,
                               const struct crossing *crossing);

bool conversation_is_protected_end_of(const struct session *session, uint64_t end);
struct crossing *conversation_protected_crossing(uint64_t end);

/* The accepting LU, for people to read. */
const char *conversation_to_lu(const struct listed_conversation *conversation);

json_t *conversations_show(void);
