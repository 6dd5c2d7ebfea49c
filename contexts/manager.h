/* The resource managers that this process has registered. */
#pragma once

#include <pthread.h>

#include "base/call.h"
#include "contexts/messages.h"

struct syncpt_manager {
    char name[MANAGER_NAME_SIZE];
    syncpt_id token;
    syncpt_id global_data;
    syncpt_id journal;    /* of the node with which it is registered */
    uint64_t incarnation; /* from the node; each registration of a name has a higher one */
    uint64_t instance;    /* of the process, so that a child refuses its parent's handles */
    bool is_registered;
    bool has_lost_name; /* another process took it while the node was restarting */
    bool may_begin_contexts;
    bool ends_with_thread;
    pthread_t thread;
    size_t references;
    struct async_call renewal;
    struct index_entry entry;

    /* The syncpoint manager's side, once exits are set. `stop` waits, and frees it. */
    struct resource *resource;
    void (*stop)(struct syncpt_manager *manager);
};

extern struct index managers; /* by token */

/* Set while this thread runs an exit. */
extern _Thread_local int exits_running_here;

/* Checks a name and folds it. */
int manager_name_read(char name[MANAGER_NAME_SIZE], const char *given);

/* Both wait. */
int manager_register(const char *name, struct syncpt_manager **registered);
int manager_unregister(struct syncpt_manager *manager);

int manager_end_with_this_thread(struct syncpt_manager *manager);

/* Refuses a handle that is null or a parent process's. */
int manager_check(const struct syncpt_manager *manager);

struct syncpt_manager *manager_with_token(const void *token);
struct syncpt_manager *manager_named(const char *name);
void manager_release(struct syncpt_manager *manager);
