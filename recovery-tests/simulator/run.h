#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Plays one seed to its end. If a rule is broken, says which and aborts. */
void run_seed(uint64_t seed, bool is_narrated);
