/* The node's event loop, which owns all its tables, and the errands that its thread runs between
 * two turns.
 *
 * Handing a job to another thread and getting it back costs two wake-ups. A job that blocks only
 * briefly is done sooner by the loop's own thread. Should it block for long after all, a stand-in
 * thread turns the loop until it ends, so the node never stops answering.
 */
#pragma once

#include <event2/event.h>
#include <stdbool.h>
#include <stdint.h>

struct event_base *loop_base(void);

/* An event that stays until it is freed. The caller adds it. */
struct event *loop_event(int descriptor, short what, event_callback_fn callback, void *argument);

/* Runs the loop until a callback has called loop_stop(). */
void loop_run(void);
void loop_stop(void);
bool loop_was_asked_to_stop(void);

struct errand {
    void (*run)(void);  /* as if on another thread: it may touch nothing of the loop's */
    void (*then)(void); /* on the loop again */
};

/* Has the errand run when this turn ends. False if the loop's thread is not free for it. */
bool loop_add_errand(const struct errand *errand);

uint64_t loop_turn(void);

/* Whether the running callback is all that the loop has had to do since that turn. */
bool loop_was_idle_since(uint64_t turn);
