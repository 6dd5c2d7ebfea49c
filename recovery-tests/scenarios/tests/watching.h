/* What the node shows. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* These ask a running node from this process. For waiting, that is far cheaper than the command.
 * The rows last until the next call. Only the first gives NULL if there is no answer. */
const json_t *try_live(const char *topic);
const json_t *live(const char *topic);
size_t live_count(const char *topic);

/* Whether there is just one unit, and its cell is that. */
bool only_unit_has(const char *column, const char *value);

void await_server(const char *tp_name);
void assert_nothing_left(void);

/* A cell, with a list's items parted by commas. */
const char *cell_text(const json_t *rows, size_t row, const char *column);

/* A cell of the only row of `syncpt show units`. */
const char *unit_cell(const char *column);
