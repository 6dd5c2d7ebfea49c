/* TP names as a configuration spells them. That of an SNA service begins with a byte that cannot be
 * typed, which is written as a not sign and X'nn'. */
#pragma once

#include <stdio.h>

#include "base/names.h"

/* Puts the bytes of a service's name in place of its spelling, and leaves any other name alone.
 * False, with the error message set, if the spelling is wrong. */
bool tp_name_decode(char *name);

/* As print_item() does. */
void print_tp_name(FILE *to, const char *keyword, const char *name);
