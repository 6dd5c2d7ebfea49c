/* LISTEN and PARTNER. */
#pragma once

#include "framework/node/config.h"
#include "framework/node/statements.h"

extern const struct verb_syntax listen_verb, partner_verb;

/* What can be checked only once the whole file is read. */
int config_check_links(const struct config *config, const char *path);

void config_print_links(const struct config *config, FILE *to);
