/* The statements about LUs and side information. Their target is a struct config. */
#pragma once

#include "framework/node/config.h"
#include "framework/node/statements.h"

extern const struct verb_syntax luadd_verb, ludel_verb, sideinfo_verb, siadd_verb, simodify_verb,
    sidelete_verb;

void config_print_network(const struct config *config, FILE *to);
