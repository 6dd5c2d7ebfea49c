#include "base/error.h"
#include "framework/cli/command.h"
#include "rrs/resources/store/backup.h"

static const struct command accept_command;

static int run(int argc, char **argv)
{
    int first = command_parse(&accept_command, argc, argv, NULL, 0, false);
    if (argc - first != 1)
        return usage_error(&accept_command, "give a store's directory");
    int status = backup_accept_loss(argv[first]);
    if (status != SYNCPT_OK)
        fail(status, "cannot change the store %s: %s", argv[first], syncpt_error());
    return exit_status_for(status);
}

static const struct command accept_command = {
    "accept-loss",
    "STORE",
    "Let a store open although it may lack committed changes",
    "For a store that was not closed and has lost its journal, or one that was restored\n"
    "without the journal of the same backup. Its next open takes the node's journal as\n"
    "it is, and replays what that holds. Check its data against its partners' then.\n",
    run,
};
ADD_COMMAND(accept_command)
