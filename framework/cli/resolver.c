#include "rrs/resources/database/node/resolver.h"

#include <sys/stat.h>
#include <unistd.h>

#include "framework/cli/command.h"

static const struct command resolver_command;

static int run(int argc, char **argv)
{
    command_parse(&resolver_command, argc, argv, NULL, 0, false);
    struct stat input;
    if (fstat(STDIN_FILENO, &input) != 0 || !S_ISSOCK(input.st_mode))
        return usage_error(&resolver_command, "only a node can start this");
    resolver_serve(STDIN_FILENO);
    return 0;
}

static const struct command resolver_command = {
    "resolver",
    "RESOURCE",
    NULL,
    "Recovers a database's branches. The node keeps one for each RESOURCE statement, and starts\n"
    "another if it ends.\n",
    run,
};
ADD_COMMAND(resolver_command)
