/* The statements about users and what they may do. Their target is a struct config. */
#pragma once

#include "framework/node/config.h"
#include "framework/node/statements.h"

extern const struct verb_syntax useradd_verb, groupadd_verb, permit_verb;

void config_print_security(const struct config *config, FILE *to);
