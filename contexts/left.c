/* The contexts that a crash left behind, as their owner sees them. */
#include <stdlib.h>

#include "base/callable.h"
#include "base/crash_point.h"
#include "base/library.h"
#include "contexts/manager.h"

struct listed {
    syncpt_left_context context;
    struct context_record record;
    syncpt_context_item latest_items[SYNCPT_CONTEXT_ITEMS_MAX];
    syncpt_context_item committed_items[SYNCPT_CONTEXT_ITEMS_MAX];
};

static void unpack_items(syncpt_context_unit *unit, syncpt_bytes packed, syncpt_context_item *items)
{
    struct reader reader = reader_of(packed);
    unit->items = items;
    unit->item_count = 0;
    while (unit->item_count < SYNCPT_CONTEXT_ITEMS_MAX &&
           get_context_item(&reader, &items[unit->item_count]))
        unit->item_count++;
}

static void read_listed(struct reader *reader, struct listed *listed)
{
    syncpt_left_context *context = &listed->context;
    context->id = get_id(reader);
    get_context_record(reader, &listed->record);
    context->partner_lu = listed->record.partner_lu;
    context->tp_name = listed->record.tp_name;
    context->latest.id = listed->record.unit;
    context->latest.fate = get_u32(reader);
    unpack_items(&context->latest, listed->record.items, listed->latest_items);
    context->last_committed.id = get_id(reader);
    context->last_committed.fate =
        id_is_zero(context->last_committed.id) ? SYNCPT_FATE_NONE : SYNCPT_FATE_COMMITTED;
    unpack_items(&context->last_committed, get_context_items(reader), listed->committed_items);
}

static int open_call_for(struct call *call, const struct syncpt_manager *owner)
{
    *call = (struct call){0};
    int status = manager_check(owner);
    return status == SYNCPT_OK ? call_open(call) : status;
}

/* Asks for one at a time, so that neither side holds them all in a message. */
static int fetch_next(struct call *call, const struct syncpt_manager *owner, struct listed *listed,
                      bool *found)
{
    struct buffer *message = call_begin(call, MESSAGE_NEXT_LEFT_CONTEXT);
    put_text(message, owner->name);
    put_id(message, listed->context.id);
    int status = call_run(call);
    *found = status == SYNCPT_OK && get_more(&call->reply.body);
    if (*found)
        read_listed(&call->reply.body, listed);
    return status;
}

int syncpt_left_context_list(syncpt_manager *owner,
                             int (*visit)(const syncpt_left_context *context, void *data),
                             void *data)
{
    if (visit == NULL)
        return fail(SYNCPT_INVALID, "the function to call is a null pointer");
    struct listed *listed = calloc(1, sizeof *listed);
    if (listed == NULL)
        return fail_memory();
    library_lock();
    struct call call;
    int status = open_call_for(&call, owner);
    bool found = false;
    while (status == SYNCPT_OK &&
           (status = fetch_next(&call, owner, listed, &found)) == SYNCPT_OK && found) {
        library_unlock();
        status = visit(&listed->context, data);
        library_lock();
    }
    call_close(&call);
    free(listed);
    return library_unlock_with(status);
}

int syncpt_left_context_end(syncpt_manager *owner, syncpt_id context)
{
    library_lock();
    struct call call;
    int status = open_call_for(&call, owner);
    if (status == SYNCPT_OK) {
        struct buffer *message = call_begin(&call, MESSAGE_END_LEFT_CONTEXT);
        put_text(message, owner->name);
        put_id(message, context);
        crash_point("context.before_ending_left");
        status = call_run(&call);
        crash_point("context.after_ending_left");
    }
    call_close(&call);
    return library_unlock_with(status);
}
