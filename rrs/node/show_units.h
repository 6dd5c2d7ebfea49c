/* The rows of `syncpt show units`. */
#pragma once

#include <jansson.h>

#include "rrs/node/coordinator.h"

json_t *show_units(const struct coordinator *coordinator, uint64_t now_ns);

/* Two of a row's cells. */
json_t *show_state(const struct tree *tree);
json_t *show_waits(const struct tree *tree);

/* Its identifier, its state and whom it waits for, for a line of the log. */
json_t *show_summary(const struct tree *tree);
