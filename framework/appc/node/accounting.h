/* One line of JSON for each conversation that ends. */
#pragma once

#include "framework/appc/node/conversations.h"

/* Whether lines could be written to `path`. Creates the file. Here and below, "" is no file. */
int accounting_check(const char *path);

void accounting_configure(const char *path);

bool accounting_is_on(void);
void accounting_write(const struct listed_conversation *conversation);
