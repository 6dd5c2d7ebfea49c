#include "contexts/saving.h"

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/reactor.h"
#include "contexts/items.h"

enum { SAVE_DELAY_MS = 8 };

static void on_save_due(struct timer *timer);

static LIST_HEAD(, context) unsaved;
static struct timer save_timer = {.fire = on_save_due};

void context_changed(struct context *context)
{
    if (context->owner == NULL || context->is_unsaved)
        return;
    context->is_unsaved = true;
    LIST_INSERT_HEAD(&unsaved, context, unsaved_link);
    if (!save_timer.armed)
        timer_arm(&save_timer, deadline_in(SAVE_DELAY_MS));
}

static void mark_saved(struct context *context)
{
    if (context->is_unsaved)
        LIST_REMOVE(context, unsaved_link);
    context->is_unsaved = false;
}

bool context_save_now(struct context *context)
{
    if (!context->is_unsaved)
        return true;
    struct buffer items = {0};
    put_context_items(&items, context);
    bool encoded = !items.failed;
    if (encoded) {
        struct context_record record = {
            .unit = context->unit, .standing = context->standing, .items = buffer_bytes(&items)};
        memcpy(record.owner, context->owner->name, sizeof record.owner);
        memcpy(record.partner_lu, context->partner_lu, sizeof record.partner_lu);
        memcpy(record.tp_name, context->tp_name, sizeof record.tp_name);
        struct buffer *message = session_begin(MESSAGE_SAVE_CONTEXT, 0);
        put_id(message, context->token);
        put_context_record(message, &record);
        crash_point("context.before_save");
        session_send_later();
        crash_point("context.after_save");
        context->was_ever_saved = true;
        mark_saved(context);
    }
    buffer_free(&items);
    return encoded;
}

void context_forget_saved(struct context *context)
{
    mark_saved(context);
    if (!context->was_ever_saved)
        return;
    put_id(session_begin(MESSAGE_END_CONTEXT, 0), context->token);
    session_send_later();
}

void contexts_save_changed(void)
{
    while (!LIST_EMPTY(&unsaved) && context_save_now(LIST_FIRST(&unsaved)))
        continue;
    session_flush();
}

static void on_save_due(struct timer *timer)
{
    if (!session_is_up())
        return;
    if (!session_is_congested())
        contexts_save_changed();
    if (!LIST_EMPTY(&unsaved))
        timer_arm(timer, deadline_in(SAVE_DELAY_MS));
}

void contexts_save_all(void)
{
    INDEX_FOREACH (struct context, context, &contexts, entry)
        context_changed(context);
    contexts_save_changed();
    if (managers.count > 0 && LIST_EMPTY(&unsaved)) {
        session_begin(MESSAGE_CONTEXTS_RESUMED, 0);
        session_send();
    }
}

void saving_forked(void)
{
    LIST_INIT(&unsaved);
}
