/* How a node keeps a journal that it shares with standbys, and what it does on losing it.
 *
 * It writes several times a second, from the loop, so that a standby can tell that it is well. One
 * that has not managed to for as long as a standby waits gives up, so that it serves nobody in
 * vain.
 */
#pragma once

/* `start_again` should replace the process with a new node. It may be called on any thread. Without
 * it, or if it returns, the node stops. */
void lease_when_lost(void (*start_again)(void));

/* Events that are made after this wait for the lease's own. */
void lease_start(void);

/* The node is stopping, and from now on stays down if it loses the journal. */
void lease_stop(void);

_Noreturn void lease_lose(const char *cause);
