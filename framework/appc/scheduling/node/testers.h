/* The node's half of the test services: requests that go to a tester in place of a scheduler. */
#pragma once

#include "framework/appc/node/network.h"
#include "framework/appc/node/program.h"

/* The network must last as long as the node. */
void testers_start(const struct network *configured);

/* Cancels the tests that could no longer be registered. */
void testers_reconfigure(void);

/* Whether a test has taken the conversation and its socket. `profile` may be NULL. */
bool testers_take(const struct lu *lu, const struct tp_profile *profile,
                  struct listed_conversation *conversation, int socket);

/* False if the message is malformed. */
bool testers_on_message(struct program *program, struct requester from, struct frame *frame);
void testers_on_closed(const struct program *program);

/* Adds a row for each test that waits for its request. */
void testers_show(json_t *rows);
