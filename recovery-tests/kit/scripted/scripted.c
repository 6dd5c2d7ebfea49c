#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <syncpt/resource.h>
#include <syncpt/scripted.h>
#include <time.h>

#include "base/error.h"

struct syncpt_scripted {
    syncpt_manager *manager;
    atomic_uint prepares, commits, backouts, recoveries;
};

static void take_time(unsigned ms)
{
    struct timespec left = {ms / 1000, (long)(ms % 1000) * 1000000};
    while (ms > 0 && nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

static syncpt_vote prepare(syncpt_interest *interest, void *data)
{
    static const syncpt_vote votes[] = {
        [SYNCPT_SCRIPT_VOTES_YES] = SYNCPT_VOTE_YES,
        [SYNCPT_SCRIPT_VOTES_NO] = SYNCPT_VOTE_NO,
        [SYNCPT_SCRIPT_VOTES_READ_ONLY] = SYNCPT_VOTE_READ_ONLY,
        [SYNCPT_SCRIPT_VOTES_FORGET] = SYNCPT_VOTE_FORGET,
    };
    const syncpt_script *script = syncpt_interest_state(interest);
    ((syncpt_scripted *)data)->prepares++;
    take_time(script->prepare_ms);
    if (script->vote == SYNCPT_SCRIPT_VOTES_NO)
        syncpt_fail("its script says so");
    return votes[script->vote];
}

static syncpt_exit_result end(const syncpt_script *script, unsigned ms)
{
    static const syncpt_exit_result results[] = {
        [SYNCPT_SCRIPT_ENDS_AS_TOLD] = SYNCPT_EXIT_DURABLE,
        [SYNCPT_SCRIPT_ENDS_HEURISTICALLY] = SYNCPT_EXIT_MIXED,
        [SYNCPT_SCRIPT_ENDS_PENDING] = SYNCPT_EXIT_PENDING,
    };
    take_time(ms);
    return results[script->ending];
}

/* After a restart the script is all zeros. */
static syncpt_exit_result commit(syncpt_interest *interest, void *data)
{
    const syncpt_script *script = syncpt_interest_state(interest);
    ((syncpt_scripted *)data)->commits++;
    return end(script, script->commit_ms);
}

static syncpt_exit_result backout(syncpt_interest *interest, void *data)
{
    const syncpt_script *script = syncpt_interest_state(interest);
    ((syncpt_scripted *)data)->backouts++;
    return end(script, script->backout_ms);
}

static int recover(syncpt_interest *interest, void *data)
{
    (void)interest;
    ((syncpt_scripted *)data)->recoveries++;
    return SYNCPT_OK;
}

int syncpt_scripted_start(const char *name, syncpt_scripted **scripted)
{
    static const syncpt_exits exits = {.state_size = sizeof(syncpt_script),
                                       .prepare = prepare,
                                       .commit = commit,
                                       .backout = backout,
                                       .recover = recover};
    if (scripted == NULL)
        return fail(SYNCPT_INVALID, "there is no place for the scripted manager's handle");
    *scripted = NULL;
    syncpt_scripted *made = calloc(1, sizeof *made);
    if (made == NULL)
        return fail_memory();
    int status = syncpt_manager_register(name, &made->manager);
    if (status == SYNCPT_OK &&
        (status = syncpt_manager_start(made->manager, &exits, made)) != SYNCPT_OK) {
        char cause[ERROR_TEXT_SIZE];
        message_copy(cause, sizeof cause, syncpt_error());
        syncpt_manager_unregister(made->manager);
        fail(status, "%s", cause);
    }
    if (status == SYNCPT_OK)
        *scripted = made;
    else
        free(made);
    return status;
}

int syncpt_scripted_join(syncpt_scripted *scripted, const syncpt_script *script)
{
    syncpt_script chosen = script != NULL ? *script : (syncpt_script){0};
    if (scripted == NULL)
        return fail(SYNCPT_INVALID, "the scripted manager is NULL");
    if ((unsigned)chosen.vote > SYNCPT_SCRIPT_VOTES_FORGET ||
        (unsigned)chosen.ending > SYNCPT_SCRIPT_ENDS_PENDING)
        return fail(SYNCPT_INVALID, "the script's vote or ending is none of those defined");
    syncpt_interest *interest;
    int status = syncpt_interest_express(scripted->manager, &interest);
    if (status == SYNCPT_OK)
        *(syncpt_script *)syncpt_interest_state(interest) = chosen;
    return status;
}

syncpt_scripted_calls syncpt_scripted_get_calls(const syncpt_scripted *scripted)
{
    if (scripted == NULL)
        return (syncpt_scripted_calls){0};
    return (syncpt_scripted_calls){.prepares = scripted->prepares,
                                   .commits = scripted->commits,
                                   .backouts = scripted->backouts,
                                   .recoveries = scripted->recoveries};
}

int syncpt_scripted_stop(syncpt_scripted *scripted)
{
    int status = scripted != NULL ? syncpt_manager_unregister(scripted->manager) : SYNCPT_OK;
    if (status == SYNCPT_OK)
        free(scripted);
    return status;
}
