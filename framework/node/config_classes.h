/* The statements of an ASCHPMxx member. Their target is a struct config. */
#pragma once

#include "framework/node/config.h"
#include "framework/node/statements.h"

extern const struct verb_syntax classadd_verb, classdel_verb, options_verb, tpdefault_verb;

void config_print_classes(const struct config *config, FILE *to);
