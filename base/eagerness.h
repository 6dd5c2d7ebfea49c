/* Waiting for an answer that usually comes within microseconds.
 *
 * Waking a core that has gone idle takes longer than a quick partner needs to answer. So a wait
 * looks again and again for a moment, giving way to any other thread, before it sleeps. It stops
 * doing so where that does not pay, and one that has slept never looks again.
 */
#pragma once

#include <poll.h>

/* What one source of answers has been like. Start with zeros. */
struct eagerness {
    unsigned misses; /* in a row */
    unsigned rests;  /* how many waits are to go straight to sleep */
};

/* As poll(). */
int poll_eagerly(struct eagerness *eagerness, struct pollfd *waits, nfds_t count, int timeout_ms);
