/* A context's data: values under keys of 32 bytes. */
#pragma once

#include "contexts/context.h"

int context_put_item(struct context *context, const void *key, syncpt_bytes value);

/* Empty if the key is not set. */
syncpt_bytes context_item(const struct context *context, const void *key);

void put_context_items(struct buffer *buffer, const struct context *context);
void context_free_items(struct context *context);
