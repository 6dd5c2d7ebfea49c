/* Helpers for the faces that implement the callable services. */
#pragma once

#include <stdbool.h>
#include <syncpt/callable.h>

/* Exports a service that is defined in lower case under its upper-case name too. */
#define ALSO_IN_UPPER_CASE(lower, upper)                                                           \
    extern __typeof__(lower)(upper) __attribute__((alias(#lower)))

/* Whether any of the given parameters is a null pointer. If so, sets the error message. */
#define ANY_MISSING(...)                                                                           \
    any_missing((const void *[]){__VA_ARGS__},                                                     \
                sizeof((const void *[]){__VA_ARGS__}) / sizeof(void *))
bool any_missing(const void *const *parameters, size_t count);

/* For the end of the message about a value that is not within the bounds: "", or if it would be
 * with its bytes swapped, a remark that says so. */
const char *byte_order_hint(syncpt_int value, int64_t least, int64_t most);

/* An integer whose address is given to a program's exit. It has the room of a `long`, which is what
 * a program that was built with SYNCPT_LONG_INT takes it for. */
union exit_integer {
    long room;
    syncpt_int value;
};
union exit_integer exit_integer(syncpt_int value);

/* Stores a service's return code and gives the 0 that the service itself returns. */
int set_return_code(syncpt_int *return_code, int32_t code);

/* The same, for a service that holds the library's lock. */
int unlock_and_return(syncpt_int *return_code, int32_t code);

/* Copies as much as fits in a caller's buffer, and stores the whole length. False if it was cut. */
bool copy_what_fits(syncpt_bytes bytes, void *buffer, syncpt_int capacity, syncpt_int *length);

/* Reads a field of `width` bytes into `text`, which has room for one more. A NUL ends the field,
 * and trailing blanks are dropped. */
void field_read(char *text, const void *field, size_t width);

/* Writes `text`, which must fit, into a field and pads it with blanks. */
void field_write(void *field, size_t width, const char *text);
