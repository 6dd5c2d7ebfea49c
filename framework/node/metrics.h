/* The node's figures, in the text format of Prometheus. */
#pragma once

#include <stdio.h>

enum node_state { NODE_STANDBY, NODE_ACTIVE, NODE_STOPPING, NODE_STATE_COUNT };
extern const char *const node_state_names[NODE_STATE_COUNT];

void metrics_print(FILE *to, enum node_state state);
