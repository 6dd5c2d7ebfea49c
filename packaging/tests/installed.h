/* For tests that use syncpt from outside its checkout. */
#pragma once

#include "base/tests/harness/harness.h"

#define BUILD_DIR BIN_DIR "/.."

/* Runs shell commands, all of which must succeed, and gives what they printed. */
const char *must(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* From here on, commands find programs in this folder and the system's, and none of the build's. */
void use_programs_in(const char *folder);

/* Installs into a folder below the working one. The copy is moved there from another, to show that
 * nothing in it names its place. */
void install_in(const char *prefix);
