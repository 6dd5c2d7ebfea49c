/* What a mistyped word may have been meant for. */
#pragma once

/* Whichever of `best`, which may be NULL, and `candidate` takes fewer edits to become the word.
 * That has at most LONGEST_WORD characters. */
const char *nearer(const char *word, const char *best, const char *candidate);
