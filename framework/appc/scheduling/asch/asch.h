/* ASCH, the built-in transaction scheduler. It runs in the node, and has of it only what
 * schedulers.h gives to any scheduler. */
#pragma once

#include "framework/appc/node/network.h"
#include "framework/appc/scheduling/node/spaces.h"

/* Both must last as long as the node. */
void asch_start(const struct network *configured, const char *directory);
void asch_reconfigure(void);

/* Turns away the waiting requests, and tells multi-trans programs to end. */
void asch_wind_down(void);

/* Adds a text for each program that has yet to end. */
void asch_list_running(json_t *list);
void asch_stop(void);

/* Whether it started the space's program. The space may be NULL. */
bool asch_owns(const struct space *space);

/* Answers Get_Transaction, now or later, for a program of its own that has no TP. */
void asch_await_work(const struct space *space, struct requester from);
void asch_on_closed(const struct program *program);

/* Sets the TP name if the space is its own. Sets the user ID and the profile too, and gives true,
 * if the program has them from its request or its GENERIC_ID. */
bool asch_identify(const struct space *space, struct program *program, const char **tp_name);

void asch_show_programs(json_t *rows);
json_t *asch_show_classes(void);
