#include "framework/cli/command.h"
#include "framework/node/config.h"

static void warn(const char *message)
{
    fprintf(stderr, "syncpt: warning: %s\n", message);
}

static const struct command check_command;

static int run(int argc, char **argv)
{
    int first = command_parse(&check_command, argc, argv, NULL, 0, false);
    if (argc - first != 1)
        return usage_error(&check_command, "give one file");
    struct config config;
    int status = config_read(&config, argv[first], warn);
    if (status == SYNCPT_OK)
        config_print(&config, stdout);
    config_free(&config);
    return exit_status_for(status);
}

static const struct command check_command = {
    "check",
    "FILE",
    "Check a configuration and print it in normal form",
    "The status is 1 if it has an error.\n",
    run,
};
ADD_COMMAND(check_command)
