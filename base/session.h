/* This process's session with its node. Sending never blocks. */
#pragma once

#include "base/channel.h"
#include "base/id.h"

/* Makes sure that there is a session, with one attempt at connecting. Waits. */
int session_connect(void);

/* Waits for the background thread to get a session again. False at the deadline. */
bool session_await(int64_t deadline);

bool session_is_up(void);

/* Notices at once a loss that the background thread has yet to see. */
void session_check(void);

/* Ends the session, as if the node had gone. */
void session_lose(void);

/* Differs from one session to the next, and is 0 between them. */
uint64_t session_number(void);

/* These describe the latest session. */
const struct origin *session_origin(void);
int64_t session_default_time_limit_ms(void);

/* Needs a session. */
syncpt_id session_new_unit_id(void);

/* Begins a message, whose body the caller appends before it calls a session_send function. Without
 * a session the message is dropped; each part makes up for that when it hears `connected`. */
struct buffer *session_begin(uint16_t type, uint64_t tag);
struct buffer *session_begin_dropped(void);
void session_send(void);

/* Lets the message ride on a later one, or go by itself within 50 ms. */
void session_send_later(void);

/* Sends what session_send_later() has held back. */
void session_flush(void);

/* Sends the descriptor along, and closes it. */
void session_send_with(int descriptor);

/* Whether the node has fallen behind in reading. */
bool session_is_congested(void);

/* The library never prints, so its warnings go to the node's log. */
void session_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));

int fail_node_lost(void);
