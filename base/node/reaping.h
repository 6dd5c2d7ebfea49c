/* Reaping children whose status nobody wants. */
#pragma once

#include <sys/types.h>

void reap_when_ended(pid_t child);

/* For a node that has executed itself again, and so has its forerunner's children. */
void reap_inherited_children(void);
