#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

static _Thread_local char message[ERROR_TEXT_SIZE];

__attribute__((format(printf, 1, 0))) static void set_message(const char *format, va_list arguments)
{
    char text[sizeof message];
    vsnprintf(text, sizeof text, format, arguments);
    message_copy(message, sizeof message, text);
}

const char *syncpt_error(void)
{
    return message;
}

int syncpt_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    set_message(format != NULL ? format : "failed", arguments);
    va_end(arguments);
    return SYNCPT_FAILED;
}

int fail(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    set_message(format, arguments);
    va_end(arguments);
    return status;
}

int fail_errno(const char *format, ...)
{
    int cause = errno;
    va_list arguments;
    va_start(arguments, format);
    set_message(format, arguments);
    va_end(arguments);
    char scratch[128];
    return fail(cause == ENOMEM ? SYNCPT_NO_MEMORY : SYNCPT_SYSTEM_ERROR, "%s: %s", message,
                strerror_r(cause, scratch, sizeof scratch));
}

int fail_memory(void)
{
    return fail(SYNCPT_NO_MEMORY, "out of memory");
}

void message_copy(char *to, size_t capacity, const char *text)
{
    size_t length = strnlen(text, capacity - 1);
    memmove(to, text, length);
    to[length] = '\0';
}
