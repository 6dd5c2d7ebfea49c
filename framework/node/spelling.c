#include "framework/node/spelling.h"

#include <string.h>

#include "framework/node/scanner.h"

static size_t edit_distance(const char *a, const char *b)
{
    size_t row[LONGEST_WORD + 1];
    size_t length = strlen(a);
    for (size_t i = 0; i <= length; i++)
        row[i] = i;
    for (; *b != '\0'; b++) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i <= length; i++) {
            size_t best = diagonal + (a[i - 1] != *b);
            diagonal = row[i];
            best = row[i] + 1 < best ? row[i] + 1 : best;
            row[i] = row[i - 1] + 1 < best ? row[i - 1] + 1 : best;
        }
    }
    return row[length];
}

const char *nearer(const char *word, const char *best, const char *candidate)
{
    return best == NULL || edit_distance(word, candidate) < edit_distance(word, best) ? candidate
                                                                                      : best;
}
