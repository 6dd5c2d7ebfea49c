/* Turning the node's loop, and the errands that its thread runs between two turns.
 *
 * Handing a job to another thread and getting it back costs two wake-ups. A job that blocks only
 * briefly is done sooner by the loop's own thread. Should it block for long after all, a stand-in
 * thread turns the loop until it ends, so the node never stops answering.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Runs the loop until a callback has called main_loop_stop(). */
void main_loop_run(void);
void main_loop_stop(void);
bool main_loop_is_stopping(void);

struct errand {
    void (*run)(void);  /* as if on another thread: it may touch nothing of the loop's */
    void (*then)(void); /* on the loop again */
};

/* Has the errand run when this turn ends. False if the loop's thread is not free for it. */
bool main_loop_add_errand(const struct errand *errand);

uint64_t main_loop_turn(void);

/* Whether the running callback is all that the loop has had to do since that turn. */
bool main_loop_was_idle_since(uint64_t turn);
