#include "contexts/node/saved_contexts.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/index.h"
#include "base/node/log.h"
#include "base/node/rows.h"
#include "contexts/messages.h"
#include "contexts/node/registry.h"

struct saved_context {
    syncpt_id token;
    uint64_t incarnation;         /* of its owner when it was saved */
    const struct session *holder; /* NULL once it is left */
    struct context_record record; /* its items lie in `items` */
    struct buffer items;
    syncpt_id committed_unit;
    struct buffer committed_items;
    syncpt_id newest_write, newest_late_write; /* units whose commits went to the journal */
    struct index_entry entry;
};

struct late_key {
    syncpt_id token;
    uint8_t zero;
};

static struct index saved; /* by token */
static syncpt_fate (*fate_in_units)(syncpt_id unit);

void saved_contexts_start(syncpt_fate (*fate_of)(syncpt_id unit))
{
    fate_in_units = fate_of;
}

static void replace(struct buffer *buffer, syncpt_bytes bytes)
{
    buffer_clear(buffer);
    buffer_append(buffer, bytes.data, bytes.size);
    must_have_memory(!buffer->failed);
}

static struct saved_context *find(syncpt_id token)
{
    return index_find(&saved, KEY_OF(token));
}

static struct saved_context *remember(syncpt_id token, uint64_t incarnation,
                                      const struct context_record *record)
{
    struct saved_context *context = find(token);
    if (context == NULL) {
        context = must_allocate(sizeof *context);
        context->token = token;
        must_have_memory(index_add(&saved, &context->entry, KEY_OF(context->token), context));
    }
    context->incarnation = incarnation;
    context->record = *record;
    replace(&context->items, record->items);
    context->record.items = buffer_bytes(&context->items);
    return context;
}

static void put_record(struct journal_entry *entry, enum table table, syncpt_bytes key,
                       struct buffer *record)
{
    must_have_memory(!record->failed);
    journal_put(entry, table, key, buffer_bytes(record));
    buffer_free(record);
}

static void write_context(struct journal_entry *entry, const struct saved_context *context)
{
    struct buffer record = {0};
    put_u64(&record, context->incarnation);
    put_context_record(&record, &context->record);
    put_record(entry, TABLE_CONTEXTS, KEY_OF(context->token), &record);
}

/* A unit that was in doubt can commit after its context's next one. While that one is on its way to
 * a disk that may refuse it, the late one is kept under a key of its own. Loading takes the later.
 */
void saved_context_write_commit(struct journal_entry *decision, syncpt_id token, syncpt_id unit,
                                syncpt_bytes items)
{
    struct saved_context *context = find(token);
    if (context == NULL || !unit_id_is_later(unit, context->committed_unit) ||
        !unit_id_is_later(unit, context->newest_late_write))
        return;
    bool is_late = unit_id_is_later(context->newest_write, unit);
    *(is_late ? &context->newest_late_write : &context->newest_write) = unit;
    write_context(decision, context);
    struct buffer record = {0};
    put_id(&record, unit);
    put_bytes(&record, items);
    struct late_key late = {token, 0};
    put_record(decision, TABLE_CONTEXT_COMMITS, is_late ? KEY_OF(late) : KEY_OF(token), &record);
}

void saved_context_note_commit(syncpt_id token, syncpt_id unit, syncpt_bytes items)
{
    struct saved_context *context = find(token);
    if (context == NULL || !unit_id_is_later(unit, context->committed_unit))
        return;
    context->committed_unit = unit;
    replace(&context->committed_items, items);
}

int saved_contexts_load(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    struct reader keys = reader_of(key);
    struct reader reader = reader_of(value);
    syncpt_id token = get_id(&keys);
    if (table == TABLE_CONTEXTS) {
        uint64_t incarnation = get_u64(&reader);
        struct context_record record;
        get_context_record(&reader, &record);
        reader.failed |= !manager_name_is_valid(record.owner);
        if (reader_finished(&reader))
            remember(token, incarnation, &record);
    } else {
        syncpt_id unit = get_id(&reader);
        struct saved_context *context = find(token);
        if (keys.left == 1 && get_u8(&keys) == 0 && context != NULL)
            context->newest_late_write = unit;
        saved_context_note_commit(token, unit, get_context_items(&reader));
    }
    return reader_finished(&keys) && reader_finished(&reader)
               ? SYNCPT_OK
               : fail(SYNCPT_DAMAGED, "a context's record is malformed");
}

bool saved_context_items(const struct session *session, syncpt_id token, struct buffer *items)
{
    const struct saved_context *context = find(token);
    if (context == NULL || context->holder != session)
        return false;
    replace(items, context->record.items);
    return true;
}

/* If the node dies before this is written, restart finds the context as a left one. Its process,
 * if it lives, then says again that it has ended. */
static void erase(struct saved_context *context)
{
    struct journal_entry *entry = journal_entry_new();
    journal_delete(entry, TABLE_CONTEXTS, KEY_OF(context->token));
    journal_delete(entry, TABLE_CONTEXT_COMMITS, KEY_OF(context->token));
    struct late_key late = {context->token, 0};
    if (!id_is_zero(context->newest_late_write))
        journal_delete(entry, TABLE_CONTEXT_COMMITS, KEY_OF(late));
    journal_defer(entry);
    index_remove(&saved, &context->entry);
    buffer_free(&context->items);
    buffer_free(&context->committed_items);
    free(context);
}

static bool on_save(const struct session *session, struct reader *body)
{
    syncpt_id token = get_id(body);
    struct context_record record;
    get_context_record(body, &record);
    if (!reader_finished(body))
        return false;
    const struct saved_context *known = find(token);
    bool is_held = known != NULL && known->holder == session;
    uint64_t incarnation =
        is_held ? known->incarnation : registry_incarnation(session, record.owner);
    if (known != NULL && strcmp(known->record.owner, record.owner) != 0)
        return false;
    if (incarnation == 0)
        return true; /* its owner has unregistered */
    struct saved_context *context = remember(token, incarnation, &record);
    context->holder = session;
    /* If the node dies before this is written, restart finds an older copy, or none. The last
     * committed unit does not depend on it: each decision writes the context again. */
    struct journal_entry *entry = journal_entry_new();
    journal_mark_as_new_work(entry);
    write_context(entry, context);
    journal_defer(entry);
    return true;
}

static bool on_end(const struct session *session, struct reader *body)
{
    struct saved_context *context = find(get_id(body));
    if (context != NULL && context->holder == session)
        erase(context);
    return reader_finished(body);
}

static void on_resumed(const struct session *session)
{
    INDEX_FOREACH (struct saved_context, context, &saved, entry)
        if (context->holder == NULL &&
            context->incarnation == registry_incarnation(session, context->record.owner))
            erase(context);
}

void saved_contexts_leave(const struct session *session)
{
    INDEX_FOREACH (struct saved_context, context, &saved, entry)
        if (context->holder == session)
            context->holder = NULL;
}

static syncpt_fate fate_of_latest(const struct saved_context *context)
{
    const struct context_record *record = &context->record;
    if (record->standing == STANDING_NONE)
        return SYNCPT_FATE_NONE;
    if (id_is_zero(record->unit))
        return record->standing == STANDING_COMMITTED ? SYNCPT_FATE_COMMITTED
                                                      : SYNCPT_FATE_BACKED_OUT;
    if (record->standing == STANDING_COMMITTED || id_equal(record->unit, context->committed_unit))
        return SYNCPT_FATE_COMMITTED;
    syncpt_fate fate = fate_in_units(record->unit);
    /* A private context never commits in one phase, so with no record its unit changed nothing. */
    return fate != SYNCPT_FATE_NONE ? fate : SYNCPT_FATE_BACKED_OUT;
}

struct left_request {
    char owner[MANAGER_NAME_SIZE];
    syncpt_id token;
};

static bool is_left_by(const struct saved_context *context, const char *owner)
{
    return context->holder == NULL && strcmp(context->record.owner, owner) == 0;
}

static void send_next_left(struct requester to, const void *argument)
{
    const struct left_request *request = argument;
    const struct saved_context *context = index_after(&saved, KEY_OF(request->token));
    while (context != NULL && !is_left_by(context, request->owner))
        context = index_after(&saved, context->entry.key);
    struct buffer *out = reply_begin_ok(to);
    put_u8(out, context != NULL);
    if (context != NULL) {
        put_id(out, context->token);
        put_context_record(out, &context->record);
        put_u32(out, fate_of_latest(context));
        put_id(out, context->committed_unit);
        put_bytes(out, buffer_bytes(&context->committed_items));
    }
    reply_send();
}

static void end_left(struct requester from, const struct left_request *request)
{
    struct saved_context *context = find(request->token);
    if (context == NULL || !is_left_by(context, request->owner)) {
        reply_error(from, SYNCPT_NOT_FOUND, 0, "%s has left no context %s", request->owner,
                    syncpt_id_format(request->token).text);
        return;
    }
    erase(context);
    reply_ok_after_journal(from);
}

static bool on_left_request(struct requester from, struct frame *frame)
{
    struct left_request request;
    get_text(&frame->body, request.owner, sizeof request.owner);
    request.token = get_id(&frame->body);
    if (!reader_finished(&frame->body))
        return false;
    if (registry_require(from, request.owner) == 0)
        return true;
    /* The listing waits for the journal, because a decision may be on its way to the disk. */
    if (frame->type == MESSAGE_NEXT_LEFT_CONTEXT)
        reply_after_journal(from, send_next_left, &request, sizeof request);
    else
        end_left(from, &request);
    return true;
}

bool saved_contexts_message(struct requester from, struct frame *frame)
{
    switch (frame->type) {
    case MESSAGE_SAVE_CONTEXT:
        return on_save(from.session, &frame->body);
    case MESSAGE_END_CONTEXT:
        return on_end(from.session, &frame->body);
    case MESSAGE_CONTEXTS_RESUMED:
        on_resumed(from.session);
        return true;
    case MESSAGE_NEXT_LEFT_CONTEXT:
    case MESSAGE_END_LEFT_CONTEXT:
        return on_left_request(from, frame);
    default:
        return false;
    }
}

static json_t *show_items(syncpt_bytes packed)
{
    json_t *items = json_object();
    struct reader reader = reader_of(packed);
    syncpt_context_item item;
    while (get_context_item(&reader, &item)) {
        json_t *key = json_bytes(syncpt_text(item.key));
        json_object_set_new(items, json_string_value(key), json_bytes(item.value));
        json_decref(key);
    }
    return items;
}

static const char *show_outcome(const struct saved_context *context)
{
    static const char *const names[] = {
        [SYNCPT_FATE_NONE] = "",
        [SYNCPT_FATE_COMMITTED] = "committed",
        [SYNCPT_FATE_BACKED_OUT] = "backed out",
        [SYNCPT_FATE_IN_DOUBT] = "in doubt",
        [SYNCPT_FATE_UNKNOWN] = "unknown",
    };
    syncpt_fate fate = fate_of_latest(context);
    bool can_commit = context->holder != NULL && context->record.standing == STANDING_OPEN;
    return fate == SYNCPT_FATE_BACKED_OUT && can_commit ? "in flight" : names[fate];
}

json_t *saved_contexts_show(void)
{
    json_t *rows = json_array();
    INDEX_FOREACH (const struct saved_context, context, &saved, entry) {
        const struct context_record *record = &context->record;
        row_add(rows, "{so ss ss so so so so so so so}", "context", json_id(context->token),
                "owner", record->owner, "state", context->holder != NULL ? "active" : "left",
                "partner_lu", json_text(record->partner_lu), "tp_name", json_text(record->tp_name),
                "unit", json_id(record->unit), "outcome", json_text(show_outcome(context)), "data",
                show_items(record->items), "committed_unit", json_id(context->committed_unit),
                "committed_data", show_items(buffer_bytes(&context->committed_items)));
    }
    return rows;
}
