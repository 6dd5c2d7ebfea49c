/* The statements about TP profiles. Their target is a struct config. */
#pragma once

#include "framework/node/config.h"
#include "framework/node/statements.h"

extern const struct verb_syntax tpadd_verb, tpmodify_verb, tpdelete_verb, tpalias_verb;

void config_print_profiles(const struct config *config, FILE *to);
