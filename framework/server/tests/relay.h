/* A server for building trees. It has a store, and takes requests of words that it works through:
 *     KEY=VALUE   put          ?KEY   get, and reply with the value or "-"
 *     fail        fail         no     make a second manager vote no
 *     wait:FLAG   raise FLAG.reached, and wait for FLAG
 *     note:TEXT   put TEXT in the context's data
 *     >TP REST    call TP with the rest, in the same unit, and pass its reply on
 * A TP at another LU is written TP@LU.
 */
#pragma once

#include "base/tests/harness/harness.h"

extern const char *const models[3];

/* Starts one, and waits until it has registered. Each server's settings are "NAME=NUMBER" words. */
pid_t relay_start(const char *tp_name, const char *model);
pid_t relay_start_with(const char *environment, const char *tp_name, const char *model,
                       const char *settings);

syncpt_conversation open_to(const char *tp_name);

/* Asserts that the call succeeds, and gives the reply. */
const char *ask(syncpt_conversation conversation, const char *request);

/* Reads a key in a unit of its own. */
const char *value_at(const char *tp_name, const char *key);
