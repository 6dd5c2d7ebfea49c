/* Printing commands for people to paste into a shell. */
#pragma once

#include <stdio.h>

/* Quotes the word if it needs that. */
void shell_put_word(const char *word, FILE *to);
