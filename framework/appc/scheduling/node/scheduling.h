/* Scheduling as the rest of the node sees it. */
#pragma once

#include "framework/appc/node/network.h"
#include "framework/appc/node/program.h"

/* Starts ASCH too, which does nothing until a request comes. The network must last as long as the
 * node. */
void scheduling_start(const struct network *configured, const char *directory, uint32_t epoch);
void scheduling_reconfigure(void);

/* Turns away what no program has accepted. Programs that are running go on. */
void scheduling_stop(void);

/* Whether the conversation and its socket have gone to a scheduler or a test, or been turned away
 * by a halted LU. If not, they are for the queue that a server may have at the LU. */
bool scheduler_takes(struct listed_conversation *conversation, int socket, bool has_queue);

/* The TP that the program runs as, and the user ID that ASCH gives it for Security_same, which this
 * sets in `program`. Gives the TP's name, or "". */
const char *scheduling_identify(struct program *program);

/* False if the message is malformed, or is not about scheduling. */
bool scheduling_on_message(struct program *program, struct requester from, struct frame *frame);
void scheduling_on_closed(struct program *program);

json_t *scheduling_show_programs(void);
