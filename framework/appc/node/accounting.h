/* One line of JSON for each conversation that ends. */
#pragma once

#include "framework/appc/node/conversations.h"

/* A relative `path` is taken from the directory. Without this call, nothing is written. */
int accounting_start(int directory, const char *path);

bool accounting_is_on(void);
void accounting_write(const struct listed_conversation *conversation);
