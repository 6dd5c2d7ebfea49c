#include "contexts/manager.h"

#include <stdlib.h>

#include "base/callable.h"
#include "base/library.h"
#include "base/list.h"
#include "contexts/context.h"

struct index managers;
_Thread_local int exits_running_here;

int manager_name_read(char name[MANAGER_NAME_SIZE], const char *given)
{
    size_t length = strnlen(given, MANAGER_NAME_SIZE);
    memset(name, 0, MANAGER_NAME_SIZE);
    for (size_t i = 0; i < length && length < MANAGER_NAME_SIZE; i++)
        name[i] = (char)(given[i] >= 'a' && given[i] <= 'z' ? given[i] - 'a' + 'A' : given[i]);
    if (manager_name_is_valid(name))
        return SYNCPT_OK;
    return fail(
        SYNCPT_INVALID,
        "\"%.80s\" cannot name a resource manager: use 1 to %d letters, digits and $ # @ . _",
        given, SYNCPT_MANAGER_NAME_MAX);
}

int manager_check(const struct syncpt_manager *manager)
{
    if (ANY_MISSING(manager))
        return SYNCPT_INVALID;
    if (manager->instance != library_instance())
        return fail(SYNCPT_INVALID, "the resource manager %s belongs to the parent process",
                    manager->name);
    return SYNCPT_OK;
}

struct syncpt_manager *manager_with_token(const void *token)
{
    struct syncpt_manager *manager =
        token != NULL ? index_find(&managers, syncpt_view(token, sizeof(syncpt_id))) : NULL;
    if (manager == NULL)
        fail(SYNCPT_NOT_FOUND, "the token names no resource manager of this process");
    return manager;
}

struct syncpt_manager *manager_named(const char *name)
{
    INDEX_FOREACH (struct syncpt_manager, manager, &managers, entry)
        if (strcmp(manager->name, name) == 0)
            return manager;
    return NULL;
}

void manager_release(struct syncpt_manager *manager)
{
    if (--manager->references == 0)
        free(manager);
}

static void put_registration(struct buffer *message, const struct syncpt_manager *manager)
{
    put_text(message, manager->name);
    put_u64(message, manager->incarnation);
}

static int claim_name(struct syncpt_manager *manager)
{
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        put_registration(call_begin(&call, MESSAGE_REGISTER), manager);
        status = call_run(&call);
    }
    if (status == SYNCPT_OK && !call_is_connected(&call))
        status = fail_node_lost();
    if (status == SYNCPT_OK) {
        manager->incarnation = get_u64(&call.reply.body);
        manager->journal = session_origin()->journal;
    }
    call_close(&call);
    return status;
}

static void give_up_name(const struct syncpt_manager *manager)
{
    struct call call;
    if (!session_is_up() || manager->has_lost_name)
        return;
    if (call_open(&call) == SYNCPT_OK) {
        put_text(call_begin(&call, MESSAGE_UNREGISTER), manager->name);
        call_run(&call);
    } else {
        put_text(session_begin(MESSAGE_UNREGISTER, 0), manager->name);
        session_send();
    }
    call_close(&call);
}

int manager_register(const char *name, struct syncpt_manager **registered)
{
    struct syncpt_manager *manager = calloc(1, sizeof *manager);
    if (manager == NULL)
        return fail_memory();
    int status = manager_name_read(manager->name, name);
    if (status == SYNCPT_OK)
        status = claim_name(manager);
    manager->token = library_new_token();
    if (status == SYNCPT_OK &&
        !index_add(&managers, &manager->entry, KEY_OF(manager->token), manager)) {
        give_up_name(manager);
        status = fail_memory();
    }
    if (status != SYNCPT_OK) {
        free(manager);
        return status;
    }
    manager->instance = library_instance();
    manager->is_registered = true;
    manager->references = 1;
    *registered = manager;
    return SYNCPT_OK;
}

int manager_unregister(struct syncpt_manager *manager)
{
    if (exits_running_here > 0)
        return fail(SYNCPT_WRONG_STATE, "an exit cannot unregister a resource manager");
    if (!manager->is_registered)
        return fail(SYNCPT_WRONG_STATE, "the resource manager %s is already being unregistered",
                    manager->name);
    manager->is_registered = false;
    contexts_end_idle(manager);
    if (manager->stop != NULL)
        manager->stop(manager);
    index_remove(&managers, &manager->entry);
    give_up_name(manager);
    manager_release(manager);
    return SYNCPT_OK;
}

static struct syncpt_manager *manager_of_this_thread(void)
{
    INDEX_FOREACH (struct syncpt_manager, manager, &managers, entry)
        if (manager->is_registered && manager->ends_with_thread &&
            pthread_equal(manager->thread, pthread_self()))
            return manager;
    return NULL;
}

static void on_thread_end(void *unused)
{
    (void)unused;
    library_lock();
    struct syncpt_manager *manager;
    while ((manager = manager_of_this_thread()) != NULL && manager_unregister(manager) == SYNCPT_OK)
        continue;
    library_unlock();
}

int manager_end_with_this_thread(struct syncpt_manager *manager)
{
    static struct thread_watch watch = {.on_end = on_thread_end};
    if (library_watch_thread(&watch) != SYNCPT_OK)
        return SYNCPT_NO_MEMORY;
    manager->ends_with_thread = true;
    manager->thread = pthread_self();
    return SYNCPT_OK;
}

int syncpt_manager_register(const char *name, syncpt_manager **manager)
{
    if (ANY_MISSING(name, manager))
        return SYNCPT_INVALID;
    library_lock();
    int status = manager_register(name, manager);
    if (status == SYNCPT_OK)
        (*manager)->may_begin_contexts = true;
    return library_unlock_with(status);
}

int syncpt_manager_unregister(syncpt_manager *manager)
{
    library_lock();
    int status = manager_check(manager);
    return library_unlock_with(status == SYNCPT_OK ? manager_unregister(manager) : status);
}

static void on_renewed(struct async_call *call, struct reply *reply)
{
    struct syncpt_manager *manager = CONTAINER_OF(call, struct syncpt_manager, renewal);
    if (reply->status == SYNCPT_OK)
        manager->incarnation = get_u64(&reply->body);
    if (reply->status == SYNCPT_IN_USE) {
        manager->has_lost_name = true;
        session_warn("the resource manager %s has lost its name: %s", manager->name, reply->text);
    }
    manager_release(manager);
}

static void renew_registrations(void)
{
    INDEX_FOREACH (struct syncpt_manager, manager, &managers, entry) {
        if (manager->has_lost_name)
            continue;
        if (!id_equal(manager->journal, session_origin()->journal))
            manager->incarnation = 0;
        manager->journal = session_origin()->journal;
        manager->renewal.done = on_renewed;
        bool will_hear = async_call_open(&manager->renewal) == SYNCPT_OK;
        manager->references += will_hear;
        put_registration(session_begin(MESSAGE_REGISTER, will_hear ? manager->renewal.tag : 0),
                         manager);
        session_send();
    }
}

static void forked(void)
{
    managers = (struct index){0};
}

LIBRARY_PART(PART_MANAGERS, .connected = renew_registrations, .forked = forked)
