#include "framework/cli/shell.h"

#include <string.h>

#define PLAIN_IN_A_SHELL "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_./:+-"

void shell_put_word(const char *word, FILE *to)
{
    if (*word != '\0' && word[strspn(word, PLAIN_IN_A_SHELL)] == '\0') {
        fputs(word, to);
        return;
    }
    fputc('\'', to);
    for (; *word != '\0'; word++) {
        if (*word == '\'')
            fputs("'\\''", to);
        else
            fputc(*word, to);
    }
    fputc('\'', to);
}
