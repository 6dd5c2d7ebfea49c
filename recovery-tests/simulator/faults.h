/* What goes wrong in a run, and the supervisor that starts each dead process again. */
#pragma once

#include "recovery-tests/simulator/programs.h"

/* Each keeps a process running from now on. */
void supervise_node(struct machine *machine);
void supervise_role(struct role *role);

/* Lets faults strike: at the product's crash points, and less often between any two steps. */
void faults_begin(void);
void faults_consider_between_steps(void);
