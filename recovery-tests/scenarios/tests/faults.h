/* Faults in other processes: failing calls, and being held at a crash point. */
#pragma once

#include <sys/resource.h>

#include "base/tests/harness/harness.h"
#include "shim/shim.h"

/* The controls of that name, made if need be. */
struct faults *faults_named(const char *name);

/* The variables that put a new process under those controls. */
const char *under_faults(const char *name);

void fail_once(struct fault *fault, long at_pass);
void fail_from(struct fault *fault, long at_pass);
void disarm(struct fault *fault);

/* The variable that kills a new process at a crash point, or holds it there. */
const char *killed_at(const char *point);
const char *held_at(const char *point);

/* These leave the process to be waited for. */
bool is_held(pid_t process);
bool has_ended(pid_t process);

void release(pid_t process);

/* Lets the process open only so many more. Gives the limits to put back. */
struct rlimit leave_descriptors(pid_t process, int spare);

/* The step of a sweep: 1, but for a default run under a sanitizer, which is much slower. */
int stride(int under_sanitizer);

long file_size(const char *path);
