/* Running one case from its setup to its verdict. */
#pragma once

#include "recovery-tests/kit/scenario.h"

/* Takes over the process's environment and working directory. Makes `directory`, and leaves in it
 * the scratch directory and a log for each role. `result` has room for MOST_EVENTS. */
void trial_run(const struct scenario *scenario, const struct plan *plan, const char *directory,
               struct result *result);
