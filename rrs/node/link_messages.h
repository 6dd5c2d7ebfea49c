/* Turns other nodes' messages into the coordinator's events, and its effects into messages. */
#pragma once

#include "rrs/node/coordinator.h"
#include "rrs/node/crossing.h"

enum link_units_message {
    /* The tag is the conversation's stream.
     *   unit, superior's unit, whether it is prepared, participants, began, time left */
    LINK_VOTE = LINK_UNITS << 8,
    /* subordinate's unit, word, whether to wait for absent participants */
    LINK_OUTCOME,
    /* unit, superior's unit, the link that carried the vote */
    LINK_ASK,
    /* unit, progress, the word that was given, whether it is mixed */
    LINK_REPORT,
    /* subordinate's unit. Its mixed outcome is durably recorded. */
    LINK_REPORT_TAKEN,
};

void link_messages_start(struct coordinator *serving, const struct conversation_ends_view *ends);

/* As members of link_handlers. */
void link_messages_opened(struct node_link *link);
bool link_messages_take(struct node_link *link, struct frame *frame);
void link_messages_closed(struct node_link *link);

/* The coordinator's effects. */
void send_outcome(const struct branch *branch);
void send_vote(const struct tree *tree);
void send_question(const struct tree *tree);
void send_report(const struct tree *tree);
