/* The RESOURCE statement. */
#pragma once

#include "framework/node/config.h"
#include "framework/node/statements.h"

extern const struct verb_syntax resource_verb;

bool may_hold_password(const char *setting);
bool config_has_secret_resource(const struct config *config);

/* Prints ... in place of a setting that may hold a password. */
void config_print_resources(const struct config *config, FILE *to);
