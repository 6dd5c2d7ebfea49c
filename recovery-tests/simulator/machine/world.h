/* What all the simulated machines share: their dice, their clock and their trace. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/buffer.h"

/* Defines what the product calls in place of `name`. CMakeLists.txt finds each use, and tells the
 * linker. The simulator's own calls still reach the real function. */
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are parts of a declaration.
#define SIMULATED(type, name, parameters)                                                          \
    type simulated_##name parameters __asm__("__wrap_" #name);                                     \
    type simulated_##name parameters
// NOLINTEND(bugprone-macro-parentheses)

/* Below a file, so that a call which is not simulated fails and touches nothing real. */
#define NODE_DIRECTORY "/dev/null/node"

enum { SIMULATED_USER = 1000 };

struct machine;

struct world {
    uint64_t seed;
    uint64_t dice;
    int64_t now; /* in milliseconds */
    bool is_narrated;

    /* How often, as one in so many, a thread gives way where it could go on. */
    uint32_t switch_rarity;
    uint32_t longest_latency_ms; /* between machines */

    /* Each of these may be NULL. */
    void (*on_crash_point)(const char *name);
    void (*on_node_fatal)(const char *message);
    /* A journal record has durably changed. One that does not exist has no data. */
    void (*on_durable)(struct machine *machine, int table, syncpt_bytes before, syncpt_bytes after);
    void (*on_link_message)(syncpt_bytes frame);
};

extern struct world world;

/* Starts afresh: no process, no hook, empty disks and an empty heap. */
void world_begin(uint64_t seed, bool is_narrated);

uint64_t dice_roll(void);
uint32_t dice_below(uint32_t bound);
void dice_fill(void *bytes, size_t size);

/* Never true for 0. */
bool one_in(uint32_t rarity);

/* Adds a line to the trace, under the name of the process that is running. */
#define NARRATE(...) (world.is_narrated ? narrate(__VA_ARGS__) : (void)0)
void narrate(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Says what went wrong, and aborts. */
_Noreturn void world_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
