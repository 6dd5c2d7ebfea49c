/* The library's life in a process: its one lock, its threads, fork and exit.
 *
 * One lock guards all bookkeeping. It is never held while a thread blocks or runs a user's code.
 * Internal functions expect it to be held unless they say otherwise; those that wait release it
 * meanwhile, and say "waits".
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <syncpt/base.h>

void library_lock(void);
void library_unlock(void);

/* Unlocks and passes `status` on, for the last line of a public function. */
int library_unlock_with(int status);

/* Waits until somebody calls library_wake(), or the deadline has passed (false). */
bool library_wait(int64_t deadline);
void library_wake(void);

/* The same, on a condition of the caller's own, for events too frequent to wake everybody. */
bool library_wait_on(pthread_cond_t *condition, int64_t deadline);

/* A random number that tells this process from every other, its own children included. */
uint64_t library_instance(void);

/* A token that is never zero, and that no process ever gets again. */
syncpt_id library_new_token(void);

/* Runs `job` on a detached thread with all signals blocked, and without the lock. */
int library_start_thread(void *(*job)(void *), void *argument);

/* Set `on_end`, and leave the rest zero. */
struct thread_watch {
    void (*on_end)(void *unused);
    pthread_key_t key;
    bool has_key;
};

/* Has the calling thread run `on_end`, without the lock, as it ends. */
int library_watch_thread(struct thread_watch *watch);

/* How a folder hears what happens to the process. Any member may be NULL. */
struct library_part {
    void (*connected)(void); /* a session with the node has begun: tell it what we hold */
    void (*lost)(void);      /* the session has ended */
    void (*forked)(void);    /* in the child: close the parent's descriptors and forget the rest */
    void (*exiting)(void);
};

/* Parts hear of events in this order, except `exiting`, which they hear in reverse. */
enum part_order {
    PART_REACTOR,
    PART_SESSION,
    PART_CALLS,
    PART_MANAGERS,
    PART_CONTEXTS,
    PART_UNITS,
    PART_RECOVERY,
    PART_STORES,
    PART_DATABASES,
    PART_CONVERSATIONS,
    PART_NOTIFICATION,
    PART_SCHEDULING,
    PART_SERVERS,
    PART_COUNT
};

extern struct library_part library_parts[PART_COUNT];

#define LIBRARY_PART(order, ...)                                                                   \
    __attribute__((constructor(101))) static void add_part(void)                                   \
    {                                                                                              \
        library_parts[order] = (struct library_part){__VA_ARGS__};                                 \
    }
