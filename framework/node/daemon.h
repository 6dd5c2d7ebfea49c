/* The node: wires the subjects' halves to the journal and the sessions. Each runs once in a
 * process. */
#pragma once

/* Runs until SIGTERM or SIGINT. `config_path` may be NULL. Unless `ready` is -1, writes a byte to
 * it and closes it once programs can connect. */
int daemon_run(const char *directory, const char *config_path, int ready);

/* Fills the standard descriptors that are closed. Call it before making `ready`. */
void daemon_guard_descriptors(void);

/* Loads the journal of a node that is not running, for showing. SYNCPT_IN_USE if one is. */
int daemon_inspect(const char *directory, const char *config_path);

/* Makes the directory if need be, and keeps any other node out of it until the process ends. */
int daemon_take_directory(const char *directory, int *folder);
