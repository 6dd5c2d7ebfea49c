/* Simulated processes ("guests") and their threads ("fibers"), all on one real thread.
 *
 * The linker gathers the product's static variables in one place (see product.ld). Each guest has
 * a copy of them, and each fiber a copy of the thread-local ones, which is swapped in before it
 * runs. So the node and any number of programs run unchanged, side by side.
 */
#pragma once

#include <sys/types.h>

#include "recovery-tests/simulator/machine/world.h"

enum { MOST_FIBERS = 256, MOST_DESCRIPTORS = 256, MOST_THREAD_KEYS = 8 };

struct guest {
    const char *name;
    struct machine *machine;
    pid_t pid; /* the number of its first fiber, so never used again */
    bool is_dead;
    int64_t frozen_until;
    struct file *files[MOST_DESCRIPTORS];
    void (*key_destructors[MOST_THREAD_KEYS])(void *value);
    unsigned key_count;
    void *variables;
    struct guest *older;
};

void fibers_reset(void);

/* Runs one fiber until it gives way, moving the clock if none can run now. False if none ever can.
 */
bool fibers_step(void);

struct guest *guest_start(struct machine *machine, const char *name, void *(*main)(void *),
                          void *argument);

/* Like SIGKILL. A fiber that kills its own guest goes on until it next gives way. */
void guest_kill(struct guest *guest);
_Noreturn void guest_exit(void);

struct guest *guest_running(void);
struct guest *guest_with_pid(pid_t pid); /* a live one, or NULL */

/* Lets a fiber that belongs to no guest call the product as that guest, until it next gives way. */
void guest_look_into(struct guest *guest);

/* With no guest, the fiber is part of the outside world, and nothing kills it. Gives its number. */
uint64_t fiber_start(struct guest *guest, void *(*job)(void *), void *argument);
uint64_t fiber_number(void);
void fiber_join(uint64_t number);
void **fiber_key_values(void);

/* Waits until fibers_wake() names the object, or until the deadline. It may also return early. */
void fiber_wait(const void *object, int64_t deadline);
void fiber_sleep(int64_t ms);
void fiber_give_way(void);

/* Wakes a guest's fibers, or with NULL those of the outside world. */
void fibers_wake(const struct guest *guest, const void *object);
