#include <stdlib.h>

#include "base/call.h"
#include "base/error.h"
#include "base/library.h"
#include "framework/appc/node/remote.h"
#include "framework/cli/command.h"
#include "framework/node/statements.h"

enum { MOST_PINGS = 1000000 };

static void print_answer(struct reader *body)
{
    char lu[PARTNER_LU_SIZE];
    char address[ADDRESS_SIZE];
    get_text(body, lu, sizeof lu);
    get_text(body, address, sizeof address);
    double ms = (double)get_u64(body) / 1000;
    if (address[0] == '\0')
        printf("%s is on this node, which answers\n", lu);
    else
        printf("%s answers from %s in %.3f ms\n", lu, address, ms);
    fflush(stdout);
}

static int ping(const char *lu, long count)
{
    library_lock();
    struct call call;
    int status = call_open(&call);
    for (; status == SYNCPT_OK && count > 0; count--) {
        put_text(call_begin(&call, MESSAGE_PING), lu);
        status = call_run(&call);
        if (status == SYNCPT_OK)
            print_answer(&call.reply.body);
    }
    call_close(&call);
    return library_unlock_with(status);
}

static const struct command ping_command;

static int run(int argc, char **argv)
{
    const char *times = "1";
    int first = command_parse(&ping_command, argc, argv,
                              &(struct command_option){"count", &times, NULL}, 1, false);
    if (argc - first != 1)
        return usage_error(&ping_command, "give one LU");
    char *end = NULL;
    long count = strtol(times, &end, 10);
    if (*end != '\0' || count < 1 || count > MOST_PINGS)
        return usage_error(&ping_command, "--count takes a number from 1 to %d", MOST_PINGS);
    fold_to_capitals(argv[first]);
    if (!is_lu_name(argv[first]))
        return usage_error(&ping_command, "%s cannot name an LU: use LUNAME or NETID.LUNAME",
                           argv[first]);
    return exit_status_for(ping(argv[first], count));
}

static const struct command ping_command = {
    "ping",
    "LU [--count N]",
    "Show whether a partner LU answers and how fast, or why not",
    "This node dials the partner if it has no link, and times a question over the link.\n"
    "The status is 1 if the LU does not answer.\n"
    "\n"
    "  --count N  ask N times, one after the other\n",
    run,
};
ADD_COMMAND(ping_command)
