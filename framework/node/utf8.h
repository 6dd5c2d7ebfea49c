/* Telling UTF-8 from the bytes of an older code page. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The bytes of the character that begins here: 1 if they are not UTF-8. */
size_t character_size(const char *at);

bool is_utf8(const char *text);
