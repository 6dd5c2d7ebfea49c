#include "rrs/interest.h"

#include <stdlib.h>

#include "base/callable.h"
#include "base/clock.h"
#include "base/library.h"

static struct index interests_by_token;

static struct syncpt_interest *create(struct resource *resource, syncpt_id unit, uint32_t number)
{
    struct syncpt_interest *interest = calloc(1, sizeof *interest + resource->exits.state_size);
    if (interest == NULL) {
        fail_memory();
        return NULL;
    }
    interest->manager = resource->manager;
    interest->manager->references++;
    interest->incarnation = interest->manager->incarnation;
    interest->unit_id = unit;
    interest->number = number;
    interest->is_protected = true;
    interest->references = 1;
    return interest;
}

void interest_release(struct syncpt_interest *interest)
{
    if (--interest->references > 0)
        return;
    if (!id_is_zero(interest->token))
        index_remove(&interests_by_token, &interest->entry);
    manager_release(interest->manager);
    syncpt_buffer_free(&interest->data);
    free(interest);
}

void interest_join_unit(struct syncpt_interest *interest, struct unit *unit)
{
    interest->unit = unit;
    TAILQ_INSERT_TAIL(&unit->interests, interest, unit_link);
    unit->interest_count++;
    unit->data_size += interest->data.size;
}

int interest_express(struct syncpt_manager *manager, struct work *work,
                     struct syncpt_interest **added)
{
    struct unit *unit = &work->unit;
    int status = work_check_room(work);
    if (status == SYNCPT_OK)
        status = work_begin(work);
    if (status != SYNCPT_OK)
        return status;
    struct syncpt_interest *interest = create(manager->resource, unit->id, unit->interests_made++);
    if (interest == NULL)
        return SYNCPT_NO_MEMORY;
    interest_join_unit(interest, unit);
    *added = interest;
    return SYNCPT_OK;
}

void interest_leave_unit(struct syncpt_interest *interest)
{
    struct unit *unit = interest->unit;
    TAILQ_REMOVE(&unit->interests, interest, unit_link);
    unit->interest_count--;
    unit->data_size -= interest->data.size;
    interest->began_ns = unit->began_ns;
    interest->unit = NULL;
    interest_release(interest);
}

struct syncpt_interest *interest_find(const struct unit *unit, const struct syncpt_manager *manager)
{
    struct syncpt_interest *interest;
    TAILQ_FOREACH (interest, &unit->interests, unit_link)
        if (interest->manager == manager)
            break;
    return interest;
}

struct syncpt_interest *interest_from_journal(struct resource *resource, syncpt_id unit,
                                              uint32_t number, uint64_t began_ns, syncpt_bytes data)
{
    struct syncpt_interest *interest = create(resource, unit, number);
    if (interest == NULL)
        return NULL;
    interest->began_ns = began_ns;
    interest->has_voted = interest->is_logged = interest->awaits_response = true;
    if (user_buffer_set(&interest->data, data) != SYNCPT_OK) {
        interest_release(interest);
        return NULL;
    }
    interest_open(interest);
    interest->references--;
    return interest;
}

void interest_open(struct syncpt_interest *interest)
{
    TAILQ_INSERT_TAIL(&interest->manager->resource->open_interests, interest, open_link);
    interest->is_open = true;
    interest->references++;
}

void interest_close(struct syncpt_interest *interest)
{
    if (!interest->is_open)
        return;
    TAILQ_REMOVE(&interest->manager->resource->open_interests, interest, open_link);
    interest->is_open = false;
    interest_release(interest);
}

void interest_advance(struct syncpt_interest *interest, enum progress progress)
{
    if (!interest->is_logged || progress <= interest->progress)
        return;
    interest->progress = progress;
    struct buffer *message = session_begin(MESSAGE_PROGRESS, 0);
    put_id(message, interest->unit_id);
    put_u32(message, interest->number);
    put_u32(message, progress);
    session_send_later();
    if (progress == PROGRESS_DURABLE)
        interest_close(interest);
}

int interest_set_data(struct syncpt_interest *interest, syncpt_bytes data)
{
    struct unit *unit = interest->unit;
    if (unit == NULL || interest->has_voted || unit->state == UNIT_BACKED_OUT)
        return fail(SYNCPT_WRONG_STATE,
                    "persistent data can be set only until the interest has voted");
    size_t total = unit->data_size - interest->data.size + data.size;
    if (data.size > SYNCPT_INTEREST_DATA_MAX || total > SYNCPT_UNIT_DATA_MAX)
        return fail(SYNCPT_OVER_LIMIT,
                    "persistent data is limited to %d MiB for an interest and %d MiB for a unit",
                    SYNCPT_INTEREST_DATA_MAX >> 20, SYNCPT_UNIT_DATA_MAX >> 20);
    int status = user_buffer_set(&interest->data, data);
    if (status == SYNCPT_OK)
        unit->data_size = total;
    return status;
}

int interest_give_token(struct syncpt_interest *interest)
{
    if (!id_is_zero(interest->token))
        return SYNCPT_OK;
    interest->token = library_new_token();
    if (index_add(&interests_by_token, &interest->entry, KEY_OF(interest->token), interest))
        return SYNCPT_OK;
    interest->token = (syncpt_id){0};
    return fail_memory();
}

struct syncpt_interest *interest_with_token(const void *token)
{
    struct syncpt_interest *interest =
        token != NULL ? index_find(&interests_by_token, syncpt_view(token, sizeof(syncpt_id)))
                      : NULL;
    if (interest != NULL && interest->manager->resource != NULL)
        return interest;
    fail(SYNCPT_NOT_FOUND, "the token names no interest of this process");
    return NULL;
}

void interests_forked(void)
{
    interests_by_token = (struct index){0};
}

static int express_once(struct syncpt_manager *manager, struct syncpt_interest **interest)
{
    struct work *work = work_current();
    if (work == NULL)
        return SYNCPT_NO_MEMORY;
    int status = work->unit.state == UNIT_RESET ? session_connect() : SYNCPT_OK;
    if (status == SYNCPT_OK)
        status = resource_check_running(manager);
    if (status != SYNCPT_OK)
        return status;
    *interest = interest_find(&work->unit, manager);
    return *interest != NULL ? work_begin(work) : interest_express(manager, work, interest);
}

int syncpt_interest_express(syncpt_manager *manager, syncpt_interest **interest)
{
    library_lock();
    int status = ANY_MISSING(interest) ? SYNCPT_INVALID : manager_check(manager);
    return library_unlock_with(status == SYNCPT_OK ? express_once(manager, interest) : status);
}

void *syncpt_interest_state(syncpt_interest *interest)
{
    return interest != NULL ? interest->state : NULL;
}

syncpt_unit syncpt_interest_unit(const syncpt_interest *interest)
{
    if (interest == NULL)
        return (syncpt_unit){0};
    library_lock();
    syncpt_unit unit = interest->unit != NULL ? unit_describe(interest->unit)
                                              : (syncpt_unit){.id = interest->unit_id,
                                                              .began_ns = interest->began_ns,
                                                              .time_left_ms = NEVER};
    library_unlock();
    return unit;
}

int syncpt_interest_set_data(syncpt_interest *interest, syncpt_bytes data)
{
    if (ANY_MISSING(interest) || (data.size > 0 && ANY_MISSING(data.data)))
        return SYNCPT_INVALID;
    library_lock();
    return library_unlock_with(interest_set_data(interest, data));
}

syncpt_bytes syncpt_interest_data(const syncpt_interest *interest)
{
    return interest != NULL && interest->data.data != NULL
               ? syncpt_view(interest->data.data, interest->data.size)
               : syncpt_view("", 0);
}

int syncpt_interest_require_backout(syncpt_interest *interest)
{
    library_lock();
    if (interest != NULL && interest->unit != NULL)
        unit_doom(interest->unit);
    return library_unlock_with(SYNCPT_MUST_BACK_OUT);
}

void syncpt_interest_durable(syncpt_interest *interest)
{
    library_lock();
    /* Before the commit exit, there is nothing that could be durable. */
    if (interest != NULL && interest->is_finished && interest->is_open)
        interest_advance(interest, PROGRESS_DURABLE);
    library_unlock();
}
