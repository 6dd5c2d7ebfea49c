/* What a scenario's clients and servers do is written as steps, parted by semicolons:
 *
 *   A(steps)       has server A perform them, on a protected conversation that ends with the unit
 *   put KEY VALUE  in this server's store
 *   fill KEY SIZE  the same with a value of so many bytes
 *   get KEY        takes the write lock, and replies with any value
 *   exits P C B    gives the process's callable manager an interest, whose PREPARE, COMMIT and
 *                  BACKOUT exits answer so: OK, NO, PENDING, HC, HR or HM
 *   limit MS       sets the time limit
 *   impatient      turns Wait_For_Outcome off
 *   fail           fails
 *   hold           stops the process until it gets SIGCONT
 */
#pragma once

#include "base/tests/harness/harness.h"

enum { LONGEST_SCRIPT = 512 };

/* Stops at the first step that fails. It allocates no memory of its own, but for `fill`. */
int script_run(const char *steps, syncpt_store *store, syncpt_buffer *reply);

/* Registers SCRIPTED.NAME through the callable services, and commits what it had left. Each
 * outcome's exit adds its name, and a blank, to the file NAME.exits. */
void scripted_manager_start(const char *name);
int scripted_manager_join(const char *prepare, const char *commit, const char *backout);
