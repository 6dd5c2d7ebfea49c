/* For programs built with SYNCPT_LONG_INT. LongInt.cmake writes a wrapper for each callable
 * service, which passes each argument through one of these.
 *
 * A result may be stored after the wrapper has returned, so it cannot go through a copy. Instead
 * the upper half of the program's `long` is cleared, and the service is given the lower half.
 */
#pragma once

#include <stdbool.h>
#include <syncpt/callable.h>

enum { MOST_LONG_ARGUMENTS = 24, LONGEST_LONG_ARRAY = 64 };

/* Start with all zeros. */
struct long_call {
    syncpt_int copies[MOST_LONG_ARGUMENTS + 2 * LONGEST_LONG_ARRAY];
    size_t copy_count;
    struct long_results {
        long *to;
        const syncpt_int *from;
        size_t count;
    } results[MOST_LONG_ARGUMENTS];
    size_t result_count;
    bool is_asynchronous;
};

const syncpt_int *long_given(struct long_call *call, const long *value);
syncpt_int *long_result(struct long_call *call, long *value);

/* These give NULL for an array that is longer than any service takes. */
const syncpt_int *long_given_array(struct long_call *call, const long *values, const long *count);
syncpt_int *long_result_array(struct long_call *call, long *values, const long *count);

const void *long_notify_type(struct long_call *call, const void *notify_type);

/* Get_Event's element ends in an integer. */
void *long_event_buffer(void *buffer, const long *length);

int long_call_end(const struct long_call *call);
