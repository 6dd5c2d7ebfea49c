/* Starting a job's program, and its message log. */
#pragma once

#include "framework/appc/scheduling/asch/job.h"

struct launch {
    pid_t pid;
    int report; /* a pipe, on which the process says why it could not become the program */
    char *log;  /* its path */
};

/* The name must last as long as the node. */
void launches_start(const char *directory);

/* Never waits for the process. Gives an ATB return code, with the error message set. */
int32_t launch_begin(struct launch *launch, const struct job *job);

/* Once the process has ended: 0 if the program ran, and otherwise as above. */
int32_t launch_result(const struct launch *launch, const struct job *job);

void launch_discard_log(const struct launch *launch);
void launch_free(struct launch *launch);
