/* Feeds the history with what the product does: each step of a unit, each durable write, and each
 * message between nodes. */
#pragma once

void witnesses_begin(void);
