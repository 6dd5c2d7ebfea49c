/* A running command, with every process that it starts.
 *
 * Each has a keeper: a process that inherits the command's orphans, so that none escapes a kill,
 * whichever session or group it moves to. A keeper also kills them all if the kit itself dies.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct program {
    pid_t keeper;   /* 0 when no process is left */
    int news;       /* readable when program_take_news() has work */
    bool has_ended; /* the command itself, which may have left processes behind */
    int status;     /* as a shell gives it */
};

/* Appends the command's output to the two files. It inherits the directory and the environment,
 * and our standard error if `errors` is NULL. */
int program_start(struct program *program, const char *const *arguments, const char *output,
                  const char *errors);
void program_take_news(struct program *program);

/* Kills without waiting, so that several programs can die together. */
void program_doom(const struct program *program);
void program_kill(struct program *program);

bool program_has_process(const struct program *program, pid_t process);

/* False if any of its threads could be running. Adds the times that they have gone to sleep, so two
 * looks with the same sum show that nothing ran in between. */
bool program_is_asleep(const struct program *program, uint64_t *naps);
