#include "base/call.h"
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
    }
    call_close(&call);
    return library_unlock_with(status);
}

static const struct command resolve_command;

static int run(int argc, char **argv)
{
    static const char *const verdicts[] = {
        [VERDICT_COMMIT] = "commit", [VERDICT_BACKOUT] = "backout", [VERDICT_FORGET] = "forget"};
    int first = command_parse(&resolve_command, argc, argv, NULL, 0, false);
    if (argc - first != 2)
        return usage_error(&resolve_command, "give a unit, and what to do with it");
    syncpt_id unit;
    if (!id_parse(argv[first], &unit))
        return usage_error(&resolve_command,
                           "%s is not a unit: give the 32 digits that `syncpt show units` prints",
                           argv[first]);
    for (size_t i = 0; i < COUNT_OF(verdicts); i++)
        if (strcmp(argv[first + 1], verdicts[i]) == 0)
            return exit_status_for(tell_node(unit, (enum verdict)i));
    return usage_error(&resolve_command, "%s is not one of commit, backout and forget",
                       argv[first + 1]);
}

static const struct command resolve_command = {
    "resolve",
    "UNIT commit|backout|forget",
    "Settle a unit in doubt, or forget a mixed outcome",
    "backout also ends a unit that is still preparing. A decided unit cannot be changed.\n",
    run,
};
ADD_COMMAND(resolve_command)
