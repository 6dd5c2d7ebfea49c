/* The subcommands of `syncpt`, and what they share. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { EXIT_USAGE = 2 };

struct command {
    const char *name;
    const char *arguments;
    const char *summary; /* NULL for one that only the node runs, which is not listed */
    const char *details;

    /* argv[0] is the command's name. Gives the exit status. */
    int (*run)(int argc, char **argv);
};

/* Makes a command known, from whichever folder it lives in. */
#define ADD_COMMAND(command)                                                                       \
    __attribute__((constructor)) static void add_##command(void)                                   \
    {                                                                                              \
        command_add(&(command));                                                                   \
    }
void command_add(const struct command *command);

/* In order of name. Ends with NULL. */
const struct command *const *commands(void);

/* Set `value` for an option that takes one, or else `flag`. */
struct command_option {
    const char *name;
    const char **value;
    bool *flag;
};

/* Reads the options, and gives the index of the first other argument. Ends the process for --help
 * or a usage error. With `stop_at_operand`, what follows that argument is left alone. */
int command_parse(const struct command *command, int argc, char **argv,
                  const struct command_option *options, size_t count, bool stop_at_operand);

/* Each prints to standard error, and gives the exit status. */
int usage_error(const struct command *command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
int report_failure(void);

/* Gives the exit status for a syncpt_status, having reported any failure. */
int exit_status_for(int status);
