/* The test services, for `syncpt debug` too. These give the services' return codes, and wait. */
#pragma once

#include "framework/appc/scheduling/messages.h"

/* `user` is for TEST_COMMAND, and "" stands for any. */
int32_t test_register(const char *tp_name, const char *lu_name, enum test_kind kind,
                      const char *user);

/* `command` may be NULL. Otherwise it gets what get_words() gives. */
int32_t test_accept(uint64_t *tp_id, char ***command);

/* The TP that Accept_Test gave last, until Cleanup_TP has ended it; or 0. */
extern uint64_t tp_under_test;
