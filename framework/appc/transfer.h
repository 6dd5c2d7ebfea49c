/* Moving a flow's bytes through its socket. Nothing here waits, or needs the lock. */
#pragma once

#include <poll.h>

#include "framework/appc/verb.h"

/* Takes the verb as far as it goes. Gives the events to wait for, or 0 if it is complete. */
short transfer_advance(struct flow *flow, struct verb *verb, bool may_be_readable);

/* Writes and reads what can be. Gives flow_peek(), and what to wait for next. */
enum flow_frame transfer_look(struct flow *flow, bool may_be_readable, struct frame *frame,
                              struct pollfd *wait);

/* False if some is left over. */
bool transfer_write(struct flow *flow);

/* Reads until flow_has_receipt(), which it gives, or until there is no more. */
bool transfer_find_receipt(struct flow *flow);

/* Writes all that has been said, for a socket that is about to be closed. */
void transfer_last_words(struct flow *flow);
