#include "framework/appc/scheduling/node/scheduling.h"

#include "framework/appc/scheduling/asch/asch.h"
#include "framework/appc/scheduling/node/alternates.h"
#include "framework/appc/scheduling/node/replies.h"
#include "framework/appc/scheduling/node/schedulers.h"
#include "framework/appc/scheduling/node/show_tps.h"
#include "framework/appc/scheduling/node/subordinates.h"
#include "framework/appc/scheduling/node/testers.h"

static const struct network *network;
static bool has_stopped;

void scheduling_start(const struct network *configured, const char *directory, uint32_t epoch)
{
    network = configured;
    schedulers_start(network, epoch);
    testers_start(network);
    asch_start(network, directory);
}

void scheduling_reconfigure(void)
{
    schedulers_reconfigure();
    testers_reconfigure();
    asch_reconfigure();
}

void scheduling_stop(void)
{
    has_stopped = true;
    asch_stop();
    alternates_stop();
    spaces_stop();
}

/* Gives an ATB return code, with the error message set. */
static int32_t check_request(const struct lu *lu, const struct scheduler *scheduler,
                             const struct tp_profile *profile, int socket)
{
    if (scheduler == NULL)
        return fail(ATB_TP_NOT_AVAILABLE_NO_RETRY, "the scheduler %s of the LU %s is not running",
                    lu->scheduler, lu->name);
    if (profile == NULL && !scheduler->takes_tps_without_profile)
        return fail(
            ATB_TPN_NOT_RECOGNIZED,
            "no TPADD statement defines it, and no server has registered for it at the LU %s",
            lu->name);
    if (profile != NULL && !profile->is_active)
        return fail(ATB_TP_NOT_AVAILABLE_RETRY, "its profile has ACTIVE(NO)");
    size_t held = scheduler->home->tp_count;
    if (held >= network->queue_limit)
        return fail(ATB_TP_NOT_AVAILABLE_RETRY, "the queue of %s is full, with %zu requests",
                    scheduler->name, held);
    if (descriptor_is_one_of_the_last(socket, held))
        return fail(ATB_TP_NOT_AVAILABLE_RETRY,
                    "the node has too few descriptors to queue it: raise its limit (ulimit -n)");
    return ATB_OK;
}

static void schedule(const struct lu *lu, struct listed_conversation *conversation, int socket)
{
    const struct route *route = &conversation->route;
    const struct tp_profile *profile = profiles_find(&network->profiles, route->tp_name,
                                                     lu->tp_level, route->user, route->profile);
    if (testers_take(lu, profile, conversation, socket))
        return;
    struct scheduler *scheduler = scheduler_named(lu->scheduler);
    int32_t code = check_request(lu, scheduler, profile, socket);
    if (code == ATB_OK)
        scheduler->exits->allocate(
            scheduler, tp_create(scheduler->home, route, conversation, socket), profile);
    else
        conversation_turn_away(conversation, socket, code, syncpt_error());
}

bool scheduler_takes(struct listed_conversation *conversation, int socket, bool has_queue)
{
    const struct lu *lu = network_lu(network, conversation->route.local_lu);
    if (lu == NULL || lu->scheduler[0] == '\0')
        return false;
    if (lu_is_halted(lu)) {
        conversation_turn_away(conversation, socket, ATB_TP_NOT_AVAILABLE_NO_RETRY,
                               "the LU's scheduler has it take no inbound requests");
        return true;
    }
    if (!has_queue)
        schedule(lu, conversation, socket);
    return !has_queue;
}

const char *scheduling_identify(struct program *program)
{
    const struct space *space = space_of(program);
    const struct tp *tp = space != NULL ? TAILQ_FIRST(&space->tps) : NULL;
    const char *tp_name = tp != NULL && scheduler_of(program) == NULL ? tp->route.tp_name : "";
    if (program->has_lent_identity)
        program->user[0] = program->profile[0] = '\0';
    program->has_lent_identity = asch_identify(space, program, &tp_name);
    return tp_name;
}

bool scheduling_on_message(struct program *program, struct requester from, struct frame *frame)
{
    if (has_stopped) {
        reply_error(from, SYNCPT_NO_NODE, 0, "the node is stopping");
        return true;
    }
    if (frame->type >= MESSAGE_GET_CONVERSATION && frame->type <= MESSAGE_CLEAN_UP)
        return subordinates_on_message(program, from, frame);
    if (frame->type >= MESSAGE_REGISTER_TEST && frame->type <= MESSAGE_UNREGISTER_TEST)
        return testers_on_message(program, from, frame);
    return alternates_on_message(program, from, frame);
}

void scheduling_on_closed(struct program *program)
{
    testers_on_closed(program);
    alternates_on_closed(program);
    asch_on_closed(program);
}

json_t *scheduling_show_programs(void)
{
    json_t *rows = json_array();
    asch_show_programs(rows);
    INDEX_FOREACH (const struct space, space, &spaces, entry)
        if (!asch_owns(space))
            tp_rows_add(rows, space, NULL);
    testers_show(rows);
    return rows;
}
