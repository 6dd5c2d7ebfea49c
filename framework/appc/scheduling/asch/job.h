/* A request in ASCH's hands, with a copy of what its profile said when it came. */
#pragma once

#include "framework/appc/node/network.h"
#include "framework/appc/scheduling/node/spaces.h"

struct job {
    uint64_t tp_id;
    struct route route;
    struct tp_profile profile; /* owns its arguments, and has no section */
    uid_t unix_user;           /* to run as */
    TAILQ_ENTRY(job) link;
};

/* NULL, with the error message set, if no program can be started for it. */
struct job *job_create(const struct network *network, const struct tp *tp,
                       const struct tp_profile *profile);
void job_free(struct job *job);

/* Whether the multi-trans program that was started for one job can do the other. */
bool job_is_alike(const struct job *job, const struct job *other);

/* Whether the same request would now start the same program in this class. */
bool job_is_current(const struct network *network, const struct job *job, const char *class_name);
