#include "base/call.h"
#include "base/error.h"
#include "base/library.h"
#include "framework/cli/command.h"
#include "framework/node/operator.h"

static int ask_node(void)
{
    library_lock();
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        call_begin(&call, MESSAGE_RELOAD);
        status = call_run(&call);
    }
    while (status == SYNCPT_OK && call.reply.body.left > 0 && !call.reply.body.failed) {
        char warning[ERROR_TEXT_SIZE];
        get_text(&call.reply.body, warning, sizeof warning);
        fprintf(stderr, "syncpt: warning: %s\n", warning);
    }
    call_close(&call);
    return library_unlock_with(status);
}

static const struct command reload_command;

static int run(int argc, char **argv)
{
    int first = command_parse(&reload_command, argc, argv, NULL, 0, false);
    if (first < argc)
        return usage_error(&reload_command,
                           "unexpected argument %s: the node reads the file that it started with",
                           argv[first]);
    return exit_status_for(ask_node());
}

static const struct command reload_command = {
    "reload",
    "",
    "Make the node read its configuration again",
    "The file takes the place of the whole running configuration, and conversations go on.\n"
    "If it has an error, nothing changes and the status is 1.\n",
    run,
};
ADD_COMMAND(reload_command)
