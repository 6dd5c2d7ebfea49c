/* The JOURNAL statement. */
#pragma once

#include "framework/node/config.h"
#include "framework/node/statements.h"

extern const struct verb_syntax journal_verb;

void config_print_journal(const struct config *config, FILE *to);

int config_check_journal_change(const struct config *running, const struct config *wanted);

/* Chooses the storage in which to look at a directory's journal. `path` may be NULL. */
int config_choose_journal(const char *directory, const char *path);
