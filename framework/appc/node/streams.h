/* Carries conversations over links. Each is a "stream", with flow control of its own.
 *
 * A program talks to its node's end of the socket just as it would to a local partner.
 */
#pragma once

#include "framework/appc/node/conversations.h"

/* The tag of each is the stream's number, or the probe's. */
enum link_conversations_message {
    /* see put_request() */
    LINK_ALLOCATE = LINK_CONVERSATIONS << 8,
    /* whole frames of the conversation */
    LINK_DATA,
    /* how many more bytes may be sent */
    LINK_CREDIT,
    /* nothing. The sender has forgotten the stream. */
    LINK_CLOSE,
    /* LU */
    LINK_PROBE,
    /* whether the node has that LU */
    LINK_PROBE_ANSWER,
};

/* The number for a stream that this node is about to begin. */
uint64_t streams_next_number(struct node_link *link);

/* Whether the other node may begin a stream with this number. If so, it is then used up. */
bool streams_take_number(struct node_link *link, uint64_t number);

size_t streams_count(const struct node_link *link);

/* Takes over the socket, and holds that side of the conversation. */
void stream_begin(struct node_link *link, uint64_t number, const char *partner_lu,
                  struct listed_conversation *conversation, enum side side, int socket);

/* Ends a stream that was never begun here, as conversation_turn_away() would. */
void stream_refuse(struct node_link *link, uint64_t number, int32_t code, const char *text);

/* As members of link_handlers. */
void streams_opened(struct node_link *link);
bool streams_take(struct node_link *link, struct frame *frame);
void streams_drained(struct node_link *link);
void streams_closed(struct node_link *link, const char *why);

/* Drops what programs have yet to read from streams that have ended. */
void streams_stop(void);

extern const struct conversation_ends_view protected_ends;
