/* The HTTP port for metrics and the health check. */
#pragma once

#include "framework/node/metrics.h"

/* Takes the port, if it is another than the present one. "" is none. */
int monitor_prepare(const char *address);

/* Serves at what was prepared. */
void monitor_switch(void);

/* Gives up what was prepared. */
void monitor_cancel(void);

/* It begins as a standby. */
void monitor_set_state(enum node_state now);

void monitor_stop(void);
