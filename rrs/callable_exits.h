/* The exits that CRGSEIF sets, fitted to the native interface. */
#pragma once

#include <atrrc.h>

#include "rrs/interest.h"

enum { LARGEST_CALLABLE_DATA = 4096 };

/* The state of each interest of such a manager. */
struct callable_interest {
    syncpt_id nonpersistent_data;
    int32_t heuristic; /* what its PREPARE exit said that it had already done, or 0 */
};

/* Whether the manager's exits came from CRGSEIF. */
bool has_callable_exits(const struct syncpt_manager *manager);
