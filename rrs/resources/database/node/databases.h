/* The node's half of the databases: it describes them to programs, and recovers their branches. */
#pragma once

#include <jansson.h>

#include "base/index.h"
#include "rrs/resources/database/messages.h"

struct configured_source {
    struct source source;
    struct index_entry entry; /* by name */
};

/* The first scans begin once the loop runs. */
void databases_start(const struct index *sources);

/* Running programs take a changed source for their next unit. */
void databases_reconfigure(const struct index *sources);

void databases_stop(void);

json_t *databases_show(void);
json_t *databases_show_branches(void);
