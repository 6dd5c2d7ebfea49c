/* The first half of a stop: taking no new work, and letting the old come to its end. */
#pragma once

#include <stdint.h>

/* Runs the loop until nothing is under way, the time is up, or loop_stop() is called. */
void drain(uint32_t limit_s);
