#include "rrs/resources/database/database.h"

#include <stdlib.h>

#include "base/callable.h"
#include "base/clock.h"
#include "base/library.h"
#include "rrs/resources/database/couriers.h"
#include "rrs/resources/database/loan.h"
#include "rrs/resources/database/messages.h"

/* Kept for good, since connections point to them. There is one for each change of a statement. */
struct kept_source {
    struct source source;
    struct kept_source *earlier;
};

static LIST_HEAD(, database) databases;
static struct kept_source *latest_source;

static int read_name(char name[RESOURCE_NAME_SIZE], const char *given)
{
    char folded[MANAGER_NAME_SIZE];
    if (manager_name_read(folded, given) != SYNCPT_OK || !resource_name_is_valid(folded))
        return fail(SYNCPT_INVALID, "\"%.80s\" cannot name a resource: " RESOURCE_NAME_RULE, given);
    memcpy(name, folded, RESOURCE_NAME_SIZE);
    return SYNCPT_OK;
}

static struct database *find_or_add(const char name[RESOURCE_NAME_SIZE])
{
    struct database *database;
    LIST_FOREACH (database, &databases, link)
        if (strcmp(database->name, name) == 0)
            return database;
    database = calloc(1, sizeof *database);
    if (database != NULL) {
        memcpy(database->name, name, sizeof database->name);
        TAILQ_INIT(&database->pool.idle);
        LIST_INSERT_HEAD(&databases, database, link);
    }
    return database;
}

/* The name is new in each process, so there is nothing to restart: the node finishes what is left.
 */
static int start_manager(struct database *database)
{
    char name[MANAGER_NAME_SIZE];
    manager_name_make(name, database->name, library_instance());
    int status = database->manager == NULL ? manager_register(name, &database->manager) : SYNCPT_OK;
    struct resource *resource = status == SYNCPT_OK ? resource_of(database->manager) : NULL;
    if (resource == NULL)
        return status != SYNCPT_OK ? status : SYNCPT_NO_MEMORY;
    resource->exits = loan_exits;
    resource->end = loan_end;
    resource->is_database = true;
    resource->state = RESOURCE_RUNNING;
    resource->journal = session_origin()->journal;
    return SYNCPT_OK;
}

static int take_source(struct database *database, const struct driver *driver, struct reader *body)
{
    struct kept_source *kept = calloc(1, sizeof *kept);
    if (kept == NULL)
        return fail_memory();
    get_source(body, &kept->source);
    struct pool *pool = &database->pool;
    int status = SYNCPT_OK;
    if (kept->source.type != driver->type)
        status = fail(SYNCPT_INVALID, "the resource %s has TYPE(%s), and not %s", database->name,
                      database_type_names[kept->source.type], database_type_names[driver->type]);
    else if (pool->driver != NULL && pool->driver != driver)
        status = fail(SYNCPT_WRONG_STATE, "the resource %s has changed its TYPE: start again",
                      database->name);
    if (status != SYNCPT_OK ||
        (pool->source != NULL && source_equal(pool->source, &kept->source))) {
        free(kept);
        return status;
    }
    kept->earlier = latest_source;
    latest_source = kept;
    pool->driver = driver;
    pool->source = &kept->source;
    return SYNCPT_OK;
}

static void on_change(struct async_call *call, struct reply *reply)
{
    (void)reply;
    struct database *database = CONTAINER_OF(call, struct database, change);
    database->awaits_change = false;
    database->described_in = 0;
}

static int await_change(struct database *database, uint64_t version)
{
    if (database->awaits_change)
        async_call_cancel(&database->change);
    database->change.done = on_change;
    database->awaits_change = async_call_open(&database->change) == SYNCPT_OK;
    if (!database->awaits_change)
        return SYNCPT_NO_MEMORY;
    struct buffer *message = session_begin(MESSAGE_AWAIT_RESOURCE_CHANGE, database->change.tag);
    put_text(message, database->manager->name);
    put_u64(message, version);
    session_send();
    return SYNCPT_OK;
}

static int describe(struct database *database, const struct driver *driver)
{
    struct call call;
    int status = call_open(&call);
    if (status == SYNCPT_OK) {
        put_text(call_begin(&call, MESSAGE_DESCRIBE_RESOURCE), database->manager->name);
        status = call_run(&call);
    }
    if (status == SYNCPT_OK && !call_is_connected(&call))
        status = fail_node_lost();
    if (status == SYNCPT_OK)
        status = take_source(database, driver, &call.reply.body);
    if (status == SYNCPT_OK)
        status = await_change(database, get_u64(&call.reply.body));
    if (status == SYNCPT_OK) {
        database->described_in = session_number();
        database->manager->resource->journal = session_origin()->journal;
    }
    call_close(&call);
    return status;
}

int database_find(const struct driver *driver, const char *name, struct database **found)
{
    if (strcmp(driver->version, SYNCPT_VERSION) != 0)
        return fail(SYNCPT_INVALID, "a database module of version %s cannot use libsyncpt %s",
                    driver->version, SYNCPT_VERSION);
    char folded[RESOURCE_NAME_SIZE];
    int status = read_name(folded, name);
    if (status == SYNCPT_OK)
        status = session_connect();
    if (status != SYNCPT_OK)
        return status;
    struct database *database = *found = find_or_add(folded);
    if (database == NULL)
        return fail_memory();
    while (database->is_opening)
        library_wait(NEVER);
    if (database->pool.driver == driver && database->described_in == session_number())
        return SYNCPT_OK;
    database->is_opening = true;
    status = start_manager(database);
    if (status == SYNCPT_OK)
        status = describe(database, driver);
    database->is_opening = false;
    library_wake();
    return status;
}

int syncpt_private_driver_source(const struct driver *driver, const char *resource,
                                 const struct source **source)
{
    if (ANY_MISSING(resource))
        return SYNCPT_INVALID;
    library_lock();
    struct database *database = NULL;
    int status = database_find(driver, resource, &database);
    if (status == SYNCPT_OK && database != NULL)
        *source = database->pool.source;
    return library_unlock_with(status);
}

static void forked(void)
{
    LIST_INIT(&databases);
    pools_forked();
    couriers_forked();
}

static void exiting(void)
{
    const struct database *database;
    LIST_FOREACH (database, &databases, link) {
        const struct driver *driver = database->pool.driver;
        if (driver != NULL && driver->close_here != NULL) {
            couriers_dismiss(driver->close_here);
            library_unlock();
            driver->close_here();
            library_lock();
        }
    }
}

LIBRARY_PART(PART_DATABASES, .forked = forked, .exiting = exiting)
