/* This process's session with its node. Sending never blocks. */
#pragma once

#include "base/channel.h"
#include "base/id.h"

/* Makes sure that there is a session, with one attempt at connecting. Waits. */
int link_connect(void);

/* Waits for the background thread to get a session again. False at the deadline. */
bool link_await(int64_t deadline);

bool link_is_up(void);

/* Notices at once a loss that the background thread has yet to see. */
void link_check(void);

/* Ends the session, as if the node had gone. */
void link_lose(void);

/* Differs from one session to the next, and is 0 between them. */
uint64_t link_session(void);

/* These describe the latest session. */
const struct origin *link_origin(void);
int64_t link_default_time_limit_ms(void);

/* Needs a session. */
syncpt_id link_new_unit_id(void);

/* Begins a message, whose body the caller appends before it calls a link_send function. Without a
 * session the message is dropped; each part makes up for that when it hears `connected`. */
struct buffer *link_begin(uint16_t type, uint64_t tag);
struct buffer *link_begin_dropped(void);
void link_send(void);

/* Lets the message ride on a later one, or go by itself within 10 ms. */
void link_send_later(void);

/* Sends what link_send_later() has held back. */
void link_flush(void);

/* Sends the descriptor along, and closes it. */
void link_send_with(int descriptor);

/* Whether the node has fallen behind in reading. */
bool link_is_congested(void);

/* The library never prints, so its warnings go to the node's log. */
void link_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));

int fail_node_lost(void);
