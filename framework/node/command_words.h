/* A COMMAND's words. Blanks part them; quotes and backslashes work as in a shell, and nothing else
 * of a shell's does. */
#pragma once

#include "base/buffer.h"

/* Appends each word and a NUL to `words`. False if a quote is not closed. */
bool command_words_split(const char *line, struct buffer *words);

/* The words as an array that ends with NULL, in one allocation. */
char **command_words_arguments(syncpt_bytes words);

/* Of an array that the function above made. */
char **command_words_copy(char *const *arguments);

/* Appends a line that splits into these arguments, and a NUL. */
void command_words_join(char *const *arguments, struct buffer *line);
