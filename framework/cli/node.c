#include "base/directory.h"
#include "base/error.h"
#include "base/list.h"
#include "base/node/journal/postgres_owner.h"
#include "base/node/service_manager.h"
#include "framework/cli/comeback.h"
#include "framework/cli/command.h"
#include "framework/node/daemon.h"

static const struct command node_command;

static int run(int argc, char **argv)
{
    const char *config = NULL;
    bool was_active = false;
    const struct command_option options[] = {{"config", &config, NULL},
                                             {COMEBACK_OPTION, NULL, &was_active}};
    int first = command_parse(&node_command, argc, argv, options, COUNT_OF(options), false);
    if (first < argc)
        return usage_error(&node_command, "unexpected argument %s", argv[first]);
    if (was_active)
        comeback_complete();
    service_manager_attach();
    comeback_arrange(config);
    ownership_wait_as_standby(was_active);
    char directory[PATH_MAX];
    int status = node_directory(directory);
    return exit_status_for(status == SYNCPT_OK ? daemon_run(directory, config, -1) : status);
}

static const struct command node_command = {
    "node",
    "[--config FILE]",
    "Run the node in the foreground",
    "It keeps its journal in SYNCPT_DIR, and logs to standard error.\n"
    "On SIGTERM it lets commits and scheduled programs finish, and stops; on a second, at once.\n"
    "The default FILE is syncpt.conf in that directory; none is needed.\n"
    "With a JOURNAL in PostgreSQL it waits as a standby while another node is active.\n",
    run,
};
ADD_COMMAND(node_command)
