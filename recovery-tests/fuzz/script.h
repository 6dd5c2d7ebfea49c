/* Plays a script of messages at the real node, on the simulated machine, so that each input meets a
 * fresh node and a fresh journal.
 *
 * A step is one byte, which holds an action and one of the sessions or links, and then:
 *   for a message   its subject, its number, its line or tag, and a piece with its body
 *   for raw bytes   a piece
 *   for a new link  how often the partner has lost its journal, times 16, and has restarted
 *   for a wait      the square root of the milliseconds
 */
#pragma once

#include "base/buffer.h"

enum action {
    SEND_MESSAGE,
    SEND_MESSAGE_WITH_SOCKET,
    SEND_BYTES,
    SEND_BYTES_FOR_HELLO,
    HANG_UP,
    WAIT,
    KILL_NODE,
    PROGRAM_ACTION_COUNT,
    LINK_MESSAGE = PROGRAM_ACTION_COUNT,
    LINK_BYTES,
    LINK_BYTES_FOR_HELLO,
    LINK_DIAL_AGAIN,
    LINK_HANG_UP,
    ACTION_COUNT
};

enum { SESSION_COUNT = 3 };

/* Makes a new machine, on which `job` runs as a program. */
void play_on_new_machine(void (*job)(syncpt_bytes input), syncpt_bytes input);

/* The rest are for that program. False if the node refuses to start. */
bool start_node(void);
void kill_node(void);

/* With the first so many actions. Gives how many times the node cut a session or a link off. */
size_t play_script(syncpt_bytes bytes, unsigned action_count);

/* The node must still answer the operator, stop when asked, and then read its own journal. */
void check_node_is_sound(void);
