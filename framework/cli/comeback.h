/* A node that loses its journal in PostgreSQL executes itself again, and so starts as a standby. */
#pragma once

#define COMEBACK_OPTION "after-loss"

/* SYNCPT_DIR must name the node's directory. `config` may be NULL, and must last. */
void comeback_arrange(const char *config);

/* For the node that has been executed again. */
void comeback_complete(void);
