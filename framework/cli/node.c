#include "base/directory.h"
#include "base/error.h"
#include "framework/cli/command.h"
#include "framework/node/daemon.h"

static const struct command node_command;

static int run(int argc, char **argv)
{
    const char *config = NULL;
    int first = command_parse(&node_command, argc, argv,
                              &(struct command_option){"config", &config, NULL}, 1, false);
    if (first < argc)
        return usage_error(&node_command, "unexpected argument %s", argv[first]);
    char directory[PATH_MAX];
    int status = node_directory(directory);
    return exit_status_for(status == SYNCPT_OK ? daemon_run(directory, config, -1) : status);
}

static const struct command node_command = {
    "node",
    "[--config FILE]",
    "Run the node in the foreground",
    "It keeps its journal in SYNCPT_DIR, logs to standard error, and stops on SIGTERM.\n"
    "The default FILE is syncpt.conf in that directory; none is needed.\n",
    run,
};
ADD_COMMAND(node_command)
