/* Acting at a chosen moment of a commit or of recovery. */
#pragma once

#include "base/tests/harness/harness.h"

/* Joins the current unit, and votes yes. `act` runs, unless it is NULL, once those that joined
 * earlier have prepared and before the decision. */
void join_to_act_before_decision(void (*act)(void));

/* Runs the actor until its first commit is decided, and not yet carried out. It is left stopped. */
pid_t stop_after_decision(void (*actor)(const char *argument), const char *argument);

/* The same until all its branches are prepared, and it has not asked for the decision. */
pid_t stop_before_decision(void (*actor)(const char *argument), const char *argument);

/* The resource's row of `syncpt show resources`. */
size_t resource_row(const json_t *rows, const char *resource);
const char *resource_text(const char *resource, const char *column);
long resource_number(const char *resource, const char *column);

/* Waits for this many whole scans, and hurries them as a program's end does. */
void await_scans(const char *resource, int count);

/* Runs `act` on another thread, and waits for it. */
void on_another_thread(void (*act)(void));
