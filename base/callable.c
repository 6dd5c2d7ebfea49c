#include "base/callable.h"

#include "base/error.h"
#include "base/library.h"

bool any_missing(const void *const *parameters, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (parameters[i] == NULL) {
            fail(SYNCPT_INVALID, "a required argument is a null pointer");
            return true;
        }
    }
    return false;
}

const char *byte_order_hint(syncpt_int value, int64_t least, int64_t most)
{
    syncpt_int swapped = (syncpt_int)__builtin_bswap32((uint32_t)value);
    return swapped >= least && swapped <= most
               ? "; it would be valid with its bytes swapped, so in COBOL use COMP-5 or "
                 "-fbinary-byteorder=native"
               : "";
}

union exit_integer exit_integer(syncpt_int value)
{
    union exit_integer integer = {.room = value};
    integer.value = value;
    return integer;
}

int set_return_code(syncpt_int *return_code, int32_t code)
{
    if (return_code != NULL)
        *return_code = code;
    return 0;
}

int unlock_and_return(syncpt_int *return_code, int32_t code)
{
    return set_return_code(return_code, library_unlock_with(code));
}

bool copy_what_fits(syncpt_bytes bytes, void *buffer, syncpt_int capacity, syncpt_int *length)
{
    size_t size = bytes.size < (size_t)capacity ? bytes.size : (size_t)capacity;
    if (size > 0)
        memcpy(buffer, bytes.data, size);
    *length = (syncpt_int)bytes.size;
    return size == bytes.size;
}

void field_read(char *text, const void *field, size_t width)
{
    size_t length = strnlen(field, width);
    memcpy(text, field, length);
    while (length > 0 && text[length - 1] == ' ')
        length--;
    text[length] = '\0';
}

void field_write(void *field, size_t width, const char *text)
{
    memset(field, ' ', width);
    memcpy(field, text, strnlen(text, width));
}
