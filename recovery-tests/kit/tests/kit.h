/* Running `syncpt crashtest` from a test. */
#pragma once

#include "base/tests/harness/harness.h"

/* Takes the arguments as shell text, and asserts the exit status. */
struct outcome crashtest(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The same for programs/ledger.c in one of its styles. */
struct outcome ledger(int status, const char *style, const char *options);

/* Runs part of a scenario of the script `sweep`, which must hold, and gives what it printed. */
const char *sweep(const char *scenario, const char *options);
