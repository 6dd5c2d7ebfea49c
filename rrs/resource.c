#include "rrs/resource.h"

#include <stdlib.h>

#include "base/callable.h"
#include "base/clock.h"
#include "base/crash_point.h"
#include "base/library.h"
#include "rrs/exits.h"
#include "rrs/recovery.h"

void resource_enter_exit(struct resource *resource)
{
    resource->exits_running++;
    exits_running_here++;
    library_unlock();
}

void resource_leave_exit(struct resource *resource)
{
    library_lock();
    exits_running_here--;
    if (--resource->exits_running == 0 && resource->is_stopping)
        library_wake();
}

static void doom_units_of(const struct syncpt_manager *manager)
{
    fail(SYNCPT_FAILED, "the resource manager %s has unregistered", manager->name);
    struct unit *unit;
    LIST_FOREACH (unit, &units, link) {
        const struct syncpt_interest *interest;
        TAILQ_FOREACH (interest, &unit->interests, unit_link)
            if (interest->manager == manager && !interest->is_finished && !interest->is_dispensable)
                unit_doom(unit);
    }
}

static void stop(struct syncpt_manager *manager)
{
    struct resource *resource = manager->resource;
    resource->is_stopping = true;
    library_wake(); /* an exit may be waiting for an answer that this manager will now never post */
    while (resource->exits_running > 0)
        library_wait(NEVER);
    doom_units_of(manager);
    struct syncpt_interest *interest;
    struct syncpt_interest *next;
    TAILQ_FOREACH_SAFE (interest, &resource->open_interests, open_link, next)
        interest_close(interest);
    if (resource->owns_data)
        free(resource->data);
    free(resource);
    manager->resource = NULL;
}

struct resource *resource_of(struct syncpt_manager *manager)
{
    if (manager->resource != NULL)
        return manager->resource;
    struct resource *resource = calloc(1, sizeof *resource);
    if (resource == NULL) {
        fail_memory();
        return NULL;
    }
    resource->manager = manager;
    TAILQ_INIT(&resource->open_interests);
    manager->resource = resource;
    manager->stop = stop;
    return resource;
}

int resource_check_running(const struct syncpt_manager *manager)
{
    const struct resource *resource = manager->resource;
    if (manager->has_lost_name)
        return fail(SYNCPT_WRONG_STATE,
                    "another process took the name %s while the node was restarting",
                    manager->name);
    if (resource == NULL || resource->state != RESOURCE_RUNNING || !manager->is_registered)
        return fail(SYNCPT_WRONG_STATE, "the resource manager %s has not finished its restart",
                    manager->name);
    if (!id_equal(resource->journal, session_origin()->journal))
        return fail(SYNCPT_WRONG_STATE,
                    "the node has come back with another journal, so %s must be started again",
                    manager->name);
    return SYNCPT_OK;
}

static struct syncpt_interest *find_known(const struct resource *resource, syncpt_id unit,
                                          uint32_t number)
{
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &resource->open_interests, open_link) {
        if (interest == resource->next_to_retrieve)
            break;
        if (id_equal(interest->unit_id, unit) && interest->number == number)
            return interest;
    }
    return NULL;
}

static int take_in_interest(struct resource *resource, struct reader *body)
{
    syncpt_id unit = get_id(body);
    uint32_t number = get_u32(body);
    uint64_t began_ns = get_u64(body);
    bool is_in_doubt = get_u8(body) != 0;
    syncpt_bytes data = get_bytes(body);
    /* A manager that restarts while running must not be given what it is still working on. */
    struct syncpt_interest *known = find_known(resource, unit, number);
    if (known != NULL && known->progress != PROGRESS_PENDING && !known->awaits_response)
        return SYNCPT_OK;
    if (known != NULL)
        interest_close(known);
    struct syncpt_interest *interest =
        interest_from_journal(resource, unit, number, began_ns, data);
    if (interest == NULL)
        return SYNCPT_NO_MEMORY;
    interest->is_in_doubt = is_in_doubt;
    if (resource->next_to_retrieve == NULL)
        resource->next_to_retrieve = interest;
    return SYNCPT_OK;
}

/* The manager may be unregistered while this waits, so its resource is looked up each time. */
static int fetch_interests(struct syncpt_manager *manager, struct call *call)
{
    put_text(call_begin(call, MESSAGE_BEGIN_RESTART), manager->name);
    int status = call_run(call);
    while (status == SYNCPT_OK && manager->is_registered && get_more(&call->reply.body)) {
        status = take_in_interest(manager->resource, &call->reply.body);
        if (status == SYNCPT_OK)
            status = call_next(call);
    }
    return status == SYNCPT_OK && !call_is_connected(call) ? fail_node_lost() : status;
}

static void discard_unretrieved(struct resource *resource)
{
    struct syncpt_interest *interest;
    while ((interest = resource_retrieve(resource)) != NULL)
        interest_close(interest);
}

int resource_begin_restart(struct resource *resource)
{
    struct syncpt_manager *manager = resource->manager;
    /* Programs written for z/OS restart again when the node has been away. Others need not. */
    bool node_was_away =
        resource->state == RESOURCE_RUNNING && resource->restart_session != session_number();
    if (resource->state != RESOURCE_SET && !node_was_away)
        return fail(SYNCPT_WRONG_STATE, "the resource manager %s has already begun its restart",
                    manager->name);
    resource->state = RESOURCE_FETCHING;
    manager->references++;
    crash_point("restart.before_begin");
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK)
        status = fetch_interests(manager, &call);
    call_close(&call);
    if (!manager->is_registered) {
        status =
            fail(SYNCPT_WRONG_STATE, "the resource manager %s has unregistered", manager->name);
    } else if (status != SYNCPT_OK) {
        discard_unretrieved(resource);
        resource->state = RESOURCE_SET;
    } else {
        crash_point("restart.after_begin");
        resource->state = RESOURCE_RESTARTING;
        resource->restart_session = session_number();
        resource->journal = session_origin()->journal;
    }
    manager_release(manager);
    return status;
}

struct syncpt_interest *resource_retrieve(struct resource *resource)
{
    struct syncpt_interest *interest = resource->next_to_retrieve;
    if (interest == NULL)
        return NULL;
    struct syncpt_interest *next = TAILQ_NEXT(interest, open_link);
    while (next != NULL && !next->awaits_response)
        next = TAILQ_NEXT(next, open_link);
    resource->next_to_retrieve = next;
    return interest;
}

static void catch_up(void)
{
    struct call call;
    if (!session_is_up())
        return;
    if (call_open(&call) == SYNCPT_OK) {
        call_begin(&call, MESSAGE_CATCH_UP);
        call_run(&call);
    }
    call_close(&call);
}

static void take_up(struct syncpt_interest *interest)
{
    if (interest->is_in_doubt)
        interest_await_outcome(interest);
    else
        interest_redo(interest);
}

void resource_respond(struct syncpt_interest *interest, bool run_exit)
{
    bool is_running = interest->manager->resource->state >= RESOURCE_ENDING_RESTART;
    interest->awaits_response = false;
    interest->awaits_redo = run_exit && !is_running;
    if (!run_exit)
        interest_advance(interest, PROGRESS_DURABLE);
    else if (is_running)
        take_up(interest);
    if (is_running)
        catch_up();
}

void resource_end_restart(struct resource *resource)
{
    struct syncpt_manager *manager = resource->manager;
    resource->state = RESOURCE_ENDING_RESTART;
    /* Each exit can close interests, its own or earlier ones, so the list is copied into a chain.
     */
    struct syncpt_interest *first = NULL;
    struct syncpt_interest **last = &first;
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &resource->open_interests, open_link) {
        if (interest->awaits_redo) {
            interest->awaits_redo = false;
            interest->references++;
            *last = interest;
            last = &interest->next_to_redo;
        }
    }
    manager->references++;
    while ((interest = first) != NULL) {
        first = interest->next_to_redo;
        take_up(interest);
        interest_release(interest);
    }
    if (manager->resource != NULL)
        resource->state = RESOURCE_RUNNING;
    manager_release(manager);
    crash_point("restart.before_end");
    catch_up();
    crash_point("restart.after_end");
}

void put_open_interests(struct buffer *message)
{
    INDEX_FOREACH (const struct syncpt_manager, manager, &managers, entry) {
        const struct resource *resource = manager->resource;
        /* Only a manager that has fetched from this journal knows all that it holds for it. */
        if (resource == NULL || resource->state < RESOURCE_RESTARTING || resource->is_database ||
            !id_equal(resource->journal, session_origin()->journal))
            continue;
        put_u8(message, 1);
        put_text(message, manager->name);
        const struct syncpt_interest *interest;
        TAILQ_FOREACH (interest, &resource->open_interests, open_link) {
            put_u8(message, 1);
            put_id(message, interest->unit_id);
            put_u32(message, interest->number);
            put_u32(message, interest->progress);
        }
        put_u8(message, 0);
    }
    put_u8(message, 0);
}

static int restart(struct resource *resource)
{
    int status = resource_begin_restart(resource);
    struct syncpt_interest *interest;
    while (status == SYNCPT_OK && (interest = resource_retrieve(resource)) != NULL) {
        if (resource->exits.recover != NULL) {
            resource_enter_exit(resource);
            crash_point("exit.before_recover");
            status = resource->exits.recover(interest, resource->data);
            crash_point("exit.after_recover");
            resource_leave_exit(resource);
        }
        resource_respond(interest, true);
    }
    if (status == SYNCPT_OK)
        resource_end_restart(resource);
    return status;
}

int syncpt_manager_start(syncpt_manager *manager, const syncpt_exits *exits, void *data)
{
    if (exits == NULL || exits->prepare == NULL || exits->commit == NULL || exits->backout == NULL)
        return fail(SYNCPT_INVALID,
                    "a resource manager needs a prepare, a commit and a backout exit");
    if (exits->state_size > SYNCPT_INTEREST_DATA_MAX)
        return fail(SYNCPT_OVER_LIMIT, "an interest's state has at most %d bytes",
                    SYNCPT_INTEREST_DATA_MAX);
    library_lock();
    int status = manager_check(manager);
    if (status != SYNCPT_OK)
        return library_unlock_with(status);
    if (manager->resource != NULL)
        return library_unlock_with(fail(
            SYNCPT_WRONG_STATE, "the resource manager %s has already been started", manager->name));
    struct resource *resource = resource_of(manager);
    if (resource == NULL)
        return library_unlock_with(SYNCPT_NO_MEMORY);
    resource->exits = *exits;
    resource->data = data;
    return library_unlock_with(restart(resource));
}

syncpt_id syncpt_manager_journal(const syncpt_manager *manager)
{
    library_lock();
    syncpt_id journal = {0};
    if (manager_check(manager) == SYNCPT_OK)
        journal = manager->resource != NULL && !id_is_zero(manager->resource->journal)
                      ? manager->resource->journal
                      : manager->journal;
    library_unlock();
    return journal;
}
