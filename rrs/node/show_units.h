/* The rows of `syncpt show units`. */
#pragma once

#include <jansson.h>

#include "rrs/node/coordinator.h"

json_t *show_units(const struct coordinator *coordinator, uint64_t now_ns);
