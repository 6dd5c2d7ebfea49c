/* Well-formed scripts. They use most messages, and leave records of every kind in the journal. */
#pragma once

#include "recovery-tests/fuzz/script.h"

/* The first few have no links in them. */
enum { PROGRAM_EXAMPLE_COUNT = 4, SCRIPT_EXAMPLE_COUNT = 9 };

/* Starts the node, plays one at it, and gives that script. */
struct buffer play_example_script(size_t which);

void save_example_scripts(size_t first, size_t end);
