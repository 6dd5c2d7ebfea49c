/* Which process holds each resource manager's name. */
#pragma once

#include <jansson.h>

#include "base/node/sessions.h"

/* Serves the subject's messages. `unregistering` hears of each name that a live process gives up.
 */
void registry_start(void (*unregistering)(struct session *session, const char *name));

/* The incarnation under which the session holds the name, or 0 if it does not. */
uint64_t registry_incarnation(const struct session *session, const char *name);

/* The same, but refuses the request if the session does not hold the name. */
uint64_t registry_require(struct requester from, const char *name);

json_t *registry_show(void);
