/* Lending a connection to a unit, and moving it with the unit's context. */
#include "base/callable.h"
#include "base/clock.h"
#include "base/library.h"
#include "rrs/resources/database/database.h"
#include "rrs/resources/database/loan.h"
#include "rrs/resources/database/messages.h"

static bool begins(struct pooled *pooled, const char xid[XID_SIZE], int64_t deadline)
{
    struct connection *connection = &pooled->connection;
    memcpy(connection->xid, xid, XID_SIZE);
    connection->proof[0] = '\0';
    bool is_current = connection->source == pooled->pool->source;
    if (is_current && pooled_call(pooled, pooled->pool->driver->begin, deadline) == ANSWER_DONE)
        return true;
    fail(SYNCPT_TRY_AGAIN, "cannot begin work in %s: %s", connection->source->name,
         is_current ? connection->error : "its RESOURCE statement has just changed");
    connection->is_spoilt = true;
    pool_give_back(pooled);
    return false;
}

/* NULL sets the error message. */
static struct pooled *begin_branch(struct database *database, const struct unit *unit)
{
    char xid[XID_SIZE];
    xid_make(xid, (struct branch_name){session_origin()->journal, unit->id}, database->name);
    struct pooled *pooled;
    while (!deadline_passed(unit->deadline) && (pooled = pool_take(&database->pool)) != NULL)
        if (begins(pooled, xid, unit->deadline))
            return pooled;
    pooled = pool_connect(&database->pool, database->pool.source);
    return pooled != NULL && begins(pooled, xid, unit->deadline) ? pooled : NULL;
}

static void move_loan(struct context *context, struct loan *loan, bool is_arriving)
{
    const struct driver *driver = loan->pooled->pool->driver;
    if (driver->suspend == NULL || loan->stage != LOAN_OPEN || loan->is_suspended != is_arriving)
        return;
    loan->is_suspended = !is_arriving;
    loan->is_working = true;
    enum answer answer =
        pooled_call(loan->pooled, is_arriving ? driver->resume : driver->suspend, NEVER);
    loan->is_working = false;
    if (answer == ANSWER_PINNED) {
        context->is_pinned = true;
        context->pinned_to = pthread_self();
    } else if (answer != ANSWER_DONE) {
        const struct connection *connection = &loan->pooled->connection;
        fail(SYNCPT_FAILED, "the work in %s could not follow its context: %s",
             connection->source->name, connection->error);
        unit_doom(loan->interest->unit);
    }
}

static void move_loans(struct context *context, bool is_arriving)
{
    context->is_pinned = false;
    if (context->work == NULL)
        return;
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &context->work->unit.interests, unit_link) {
        const struct resource *resource = interest->manager->resource;
        if (resource != NULL && resource->is_database)
            move_loan(context, syncpt_interest_state(interest), is_arriving);
    }
}

static int lend(struct database *database, struct work *work, struct syncpt_interest **interest)
{
    int status = resource_check_running(database->manager);
    if (status != SYNCPT_OK)
        return status;
    struct pooled *pooled = begin_branch(database, &work->unit);
    if (pooled == NULL)
        return work_begin(work) != SYNCPT_OK ? SYNCPT_MUST_BACK_OUT : SYNCPT_TRY_AGAIN;
    status = interest_express(database->manager, work, interest);
    if (status != SYNCPT_OK) {
        pooled_call(pooled, database->pool.driver->abort, deadline_in(DATABASE_PATIENCE_MS));
        pool_give_back(pooled);
        return status;
    }
    *(struct loan *)syncpt_interest_state(*interest) =
        (struct loan){.interest = *interest, .pooled = pooled, .session = session_number()};
    if (database->pool.driver->suspend != NULL)
        work->context->move_work = move_loans;
    return SYNCPT_OK;
}

static int borrow(const struct driver *driver, const char *resource, struct connection **connection)
{
    struct work *work = work_current();
    if (work == NULL)
        return SYNCPT_NO_MEMORY;
    if (work->unit.state == UNIT_DOOMED)
        return fail_must_back_out(&work->unit);
    struct database *database = NULL;
    int status = database_find(driver, resource, &database);
    if (status == SYNCPT_OK)
        status = work_begin(work);
    if (status != SYNCPT_OK)
        return status;
    struct syncpt_interest *interest = interest_find(&work->unit, database->manager);
    if (interest == NULL)
        status = lend(database, work, &interest);
    if (status == SYNCPT_OK)
        *connection = &((struct loan *)syncpt_interest_state(interest))->pooled->connection;
    return status;
}

int syncpt_private_driver_borrow(const struct driver *driver, const char *resource,
                                 struct connection **connection)
{
    if (ANY_MISSING(resource, connection))
        return SYNCPT_INVALID;
    library_lock();
    return library_unlock_with(borrow(driver, resource, connection));
}
