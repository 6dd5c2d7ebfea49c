/* The calling thread's error message. */
#pragma once

#include <syncpt/base.h>

enum { ERROR_TEXT_SIZE = 512 };

/* Sets the message and returns `status`. The old message, syncpt_error(), may be an argument. */
int fail(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The same for a failed system call: adds the text of errno, and returns the status that fits. */
int fail_errno(const char *format, ...) __attribute__((format(printf, 1, 2)));

int fail_memory(void);

/* Copies a message, cutting it if it must. Not for names, which are never cut. */
void message_copy(char *to, size_t capacity, const char *text);
