/* The resources that this process uses, each with its resource manager and its pool. */
#pragma once

#include "base/call.h"
#include "rrs/resource.h"
#include "rrs/resources/database/pool.h"

struct database {
    char name[RESOURCE_NAME_SIZE];
    struct syncpt_manager *manager;
    struct pool pool;
    uint64_t described_in; /* the session in which the node last gave its source */
    struct async_call change;
    bool is_opening, awaits_change;
    LIST_ENTRY(database) link;
};

/* Readies a resource for new work, as the node now describes it. Waits. */
int database_find(const struct driver *driver, const char *name, struct database **found);
