#include "base/call.h"
#include "base/error.h"
#include "base/library.h"
#include "framework/cli/command.h"
#include "framework/node/operator.h"
#include "rrs/node/coordinator.h"

static int tell_node(syncpt_id unit, enum verdict verdict)
{
    library_lock();
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        struct buffer *message = call_begin(&call, MESSAGE_RESOLVE);
        put_id(message, unit);
        put_u32(message, verdict);
        status = call_run(&call);
        if (status == SYNCPT_NO_NODE)
            fail(status,
                 "the node was lost: `syncpt show verdicts` tells whether it took the verdict");
    }
    call_close(&call);
    return library_unlock_with(status);
}

static const struct command resolve_command;

static int run(int argc, char **argv)
{
    static const char *const verdicts[] = {
        [VERDICT_COMMIT] = "commit", [VERDICT_BACKOUT] = "backout", [VERDICT_FORGET] = "forget"};
    bool by_force = false;
    int first = command_parse(&resolve_command, argc, argv,
                              &(struct command_option){"force", NULL, &by_force}, 1, false);
    if (argc - first != 2)
        return usage_error(&resolve_command, "give a unit, and what to do with it");
    syncpt_id unit;
    if (!id_parse(argv[first], &unit))
        return usage_error(&resolve_command,
                           "%s is not a unit: give the 32 digits that `syncpt show units` prints",
                           argv[first]);
    if (by_force)
        return strcmp(argv[first + 1], verdicts[VERDICT_FORGET]) == 0
                   ? exit_status_for(tell_node(unit, VERDICT_FORGET_BY_FORCE))
                   : usage_error(&resolve_command, "--force goes only with forget");
    for (size_t i = 0; i < COUNT_OF(verdicts); i++)
        if (strcmp(argv[first + 1], verdicts[i]) == 0)
            return exit_status_for(tell_node(unit, (enum verdict)i));
    return usage_error(&resolve_command, "%s is not one of commit, backout and forget",
                       argv[first + 1]);
}

static const struct command resolve_command = {
    "resolve",
    "UNIT commit|backout|forget [--force]",
    "Settle a unit in doubt, or forget a mixed outcome",
    "backout also ends a unit that is still preparing. A decided unit cannot be changed.\n"
    "The journal keeps each verdict, for `syncpt show verdicts`.\n"
    "\n"
    "  --force  with forget: give up a committed unit's work at the resource managers\n"
    "           that have yet to finish it. That work is lost, even if they return.\n",
    run,
};
ADD_COMMAND(resolve_command)
