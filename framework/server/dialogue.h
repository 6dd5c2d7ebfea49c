/* A worker's side of one conversation, which is the same under every model. */
#pragma once

#include "framework/server/pool.h"

/* Serves the worker's conversation, in the current context, until there is no more to do on it. */
void converse(struct worker *worker);
