#include "recovery-tests/simulator/programs.h"

#include <atbctc.h>
#include <stdio.h>

#include "base/clock.h"
#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/plan.h"
#include "recovery-tests/simulator/share.h"
#include "rrs/unit.h"

enum { MOST_UNITS_IN_ERRAND = 3 };

struct cast cast;

void cast_choose(void)
{
    cast = (struct cast){.count = plan.server_count + plan.client_count};
    for (unsigned i = 0; i < cast.count; i++) {
        struct role *role = &cast.roles[i];
        bool serves = i < plan.server_count;
        const char *kind = serves ? "SERVER" : "CLIENT";
        char digit = (char)('1' + (serves ? i : i - plan.server_count));
        snprintf(role->name, sizeof role->name, "%s%c", kind, digit);
        /* Mostly spread out, beginning with another machine than the first client's. */
        unsigned place = one_in(4) ? dice_below(MOST_MACHINES)
                         : serves  ? i + 1
                                   : i - plan.server_count;
        role->machine = &machines[place % plan.machine_count];
        role->errands_left = serves ? 0 : plan.errands;
        role->manager_count = one_in(4) ? MOST_MANAGERS : serves ? 1 : dice_below(2);
        for (unsigned m = 0; m < role->manager_count; m++)
            snprintf(role->managers[m].name, sizeof role->managers[m].name, "%s%c.%c", kind, digit,
                     (char)('A' + m));
    }
}

/* ---- A client ---- */

static void run_errand(struct role *role)
{
    struct share share;
    share_begin(&share, role);
    if (one_in(16)) /* with nothing in it */
        share_commit(&share);
    for (unsigned units_left = 1 + dice_below(MOST_UNITS_IN_ERRAND); units_left > 0; units_left--) {
        bool committed = false;
        if (share_work(&share, (struct request){0}))
            committed = share_commit(&share);
        else
            share_back_out(&share);
        if (!committed)
            fiber_sleep(plan_duration());
    }
    share_end(&share);
}

/* ---- A server ---- */

static bool take_message(struct share *share, syncpt_conversation conversation,
                         syncpt_message *message, struct request *request)
{
    int status = syncpt_receive(conversation, message);
    if (status == SYNCPT_OK && message->has_record) {
        if (message->record.size != sizeof *request)
            world_fail("a request of %zu bytes arrives", message->record.size);
        memcpy(request, message->record.data, sizeof *request);
        status = share_work(share, *request) ? SYNCPT_OK : SYNCPT_MUST_BACK_OUT;
    }
    if (status != SYNCPT_OK) {
        share_back_out(share);
        return status == SYNCPT_MUST_BACK_OUT && !one_in(8);
    }
    if (message->prompt == SYNCPT_TAKE_COMMIT && share_commit(share) && request->depth == 3)
        mark(MARK_THREE_DEEP);
    return true;
}

static const syncpt_notify_type synchronous = {ATB_NOTIFY_TYPE_NONE, NULL};

/* Registering again does no harm, and is needed whenever the node has been away. */
static bool receive_allocate(struct role *role, syncpt_conversation *conversation)
{
    char lu[sizeof "12345678"];
    snprintf(lu, sizeof lu, "%-8s", role->machine->name);
    char token[8];
    char unused_names[4][32];
    syncpt_int unused;
    syncpt_int code;
    atbrfa2(&synchronous, "", &(syncpt_int){(syncpt_int)strlen(role->name)}, role->name, lu, "", "",
            "", token, &unused, &code);
    if (code != ATBCTS_OK && code != ATBCTS_WARNING)
        return false;
    role->has_served = true;
    fibers_wake(NULL, &cast);
    atbral2(&synchronous, token, &(syncpt_int){ATBCTS_WAIT}, &(syncpt_int){0}, conversation,
            &unused, unused_names[0], unused_names[1], &unused, unused_names[2], unused_names[3],
            &unused, &code);
    return code == ATBCTS_OK;
}

/* Each thread takes one conversation, and leaves the queue to a new thread. */
// NOLINTNEXTLINE(misc-no-recursion)
static void *serve(void *role)
{
    struct share share;
    syncpt_conversation conversation;
    share_begin(&share, role);
    for (int64_t pause = 0; !receive_allocate(role, &conversation);)
        plan_back_off(&pause);
    fiber_start(guest_running(), serve, role);
    syncpt_message message = {0};
    struct request request = {0};
    while (take_message(&share, conversation, &message, &request))
        continue;
    syncpt_buffer_free(&message.record);
    if (share.is_private || one_in(2)) /* otherwise the thread's end does it */
        share_end(&share);
    return NULL;
}

/* ---- Both ---- */

static void become_owner_of_contexts(struct role *role)
{
    int64_t pause = 0;
    while (syncpt_manager_register(role->name, &role->owner) != SYNCPT_OK)
        plan_back_off(&pause);
    while (share_check_left_contexts(role) != SYNCPT_OK)
        plan_back_off(&pause);
}

void *role_main(void *argument)
{
    struct role *role = argument;
    syncpt_set_wait_for_outcome(!one_in(3));
    syncpoint_options.may_vote_read_only = one_in(2);
    syncpoint_options.commits_if_problems = one_in(2);
    for (unsigned i = 0; i < role->manager_count; i++)
        role->managers[i].is_running = false;
    for (unsigned i = 0; i < role->manager_count; i++)
        manager_start(&role->managers[i]);
    if (role->owner != NULL || one_in(plan.private_context_rarity))
        become_owner_of_contexts(role);
    if (role < cast.roles + plan.server_count)
        return serve(role);
    for (; role->errands_left > 0; role->errands_left--)
        run_errand(role);
    fibers_wake(NULL, &cast);
    return NULL;
}
