/* The node's log, on standard error: one line for each event, whatever text it quotes. */
#pragma once

#include <stddef.h>

void log_info(const char *format, ...) __attribute__((format(printf, 1, 2)));
void log_warning(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Stops the node at once. That is always safe: its restart reads the truth from the journal. */
_Noreturn void log_fatal(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Leaves out all but warnings and errors. */
void log_quietly(void);

/* The node has no use for half a message or half a table, so without memory it stops. */
static inline void must_have_memory(int have)
{
    if (!have)
        log_fatal("the node stops: it is out of memory");
}

void *must_allocate(size_t size);
