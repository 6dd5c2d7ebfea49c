/* `syncpt show programs`: the TPs that schedulers and tests hold. */
#pragma once

#include <jansson.h>

#include "framework/appc/scheduling/node/spaces.h"

/* Any text but the state may be NULL. */
struct tp_row {
    const struct tp *tp; /* its ID is 0 if it only says what a process waits for */
    const char *state, *scheduler, *class_name;
    uint32_t pid; /* or 0 */
};

void tp_row_add(json_t *rows, const struct tp_row *row);

/* Adds a row for each of the space's TPs. */
void tp_rows_add(json_t *rows, const struct space *space, const char *class_name);
