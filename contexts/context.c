#include "contexts/context.h"

#include <stdlib.h>
#include <syncpt/constants/contexts.h>

#include "base/callable.h"
#include "base/library.h"
#include "contexts/items.h"
#include "contexts/saving.h"

struct index contexts;

static _Thread_local struct context *native;
static _Thread_local struct context *switched_to;
static _Thread_local bool has_pinned_any;

static void on_thread_end(void *unused);

static struct context *create(struct syncpt_manager *owner)
{
    struct context *context = calloc(1, sizeof *context);
    if (context != NULL) {
        context->token = library_new_token();
        context->owner = owner;
        context->is_on_thread = owner == NULL;
        if (index_add(&contexts, &context->entry, KEY_OF(context->token), context))
            return context;
    }
    free(context);
    fail_memory();
    return NULL;
}

static bool watch_this_thread(void)
{
    static struct thread_watch watch = {.on_end = on_thread_end};
    return library_watch_thread(&watch) == SYNCPT_OK;
}

struct context *context_if_any(void)
{
    return switched_to != NULL ? switched_to : native;
}

struct context *context_current(void)
{
    if (context_if_any() == NULL && watch_this_thread())
        native = create(NULL);
    return context_if_any();
}

int32_t context_find(const syncpt_id *token, struct context **found)
{
    if (token == NULL || id_is_zero(*token)) {
        *found = context_current();
        return *found != NULL ? CTX_OK : CTX_UNEXPECTED_ERROR;
    }
    *found = index_find(&contexts, KEY_OF(*token));
    return *found != NULL ? CTX_OK
                          : fail(CTX_CONTEXT_TOKEN_INV, "this process has no context %s",
                                 syncpt_id_format(*token).text);
}

int32_t context_begin(struct syncpt_manager *owner, syncpt_id *token)
{
    if (!owner->may_begin_contexts || !owner->is_registered)
        return fail(
            CTX_RM_STATE_ERROR,
            "%s must call Set_Exit_Information for CTX.EXITMGR.IBM before it begins a context",
            owner->name);
    struct context *context = create(owner);
    if (context == NULL)
        return CTX_UNEXPECTED_ERROR;
    owner->references++;
    context_changed(context);
    *token = context->token;
    return CTX_OK;
}

/* Whether this thread may make the context its current one, or end it. */
static int32_t check_available(const struct context *context)
{
    if (context != NULL && context != native && context != switched_to && context->is_on_thread) {
        if (context->owner == NULL)
            return fail(CTX_OTHER_WU_NATIVE, "the context is another thread's native context");
        return fail(CTX_PRIVATE_OTHER_WU, "the context is in use on another thread");
    }
    if (context != NULL && context->is_pinned && !pthread_equal(context->pinned_to, pthread_self()))
        return fail(CTX_DISALLOW_SWITCH_WU,
                    "the context has work in an XA resource that cannot leave its thread");
    if (exits_running_here > 0)
        return fail(CTX_DISALLOW_SWITCH, "an exit cannot switch or end a context");
    return CTX_OK;
}

static void move_work(struct context *from, struct context *to)
{
    if (from != NULL && from != to && from->move_work != NULL)
        from->move_work(from, false);
    has_pinned_any |= from != NULL && from->is_pinned;
    if (to != NULL && from != to && to->move_work != NULL)
        to->move_work(to, true);
}

static void make_current(struct context *context)
{
    /* Both stay this thread's while their work moves. */
    if (context != NULL)
        context->is_on_thread = true;
    move_work(context_if_any(), context);
    if (switched_to != NULL)
        switched_to->is_on_thread = false;
    switched_to = context != native ? context : NULL;
}

int32_t context_switch(const syncpt_id *token)
{
    struct context *context = native;
    int32_t code = token != NULL && !id_is_zero(*token) ? context_find(token, &context) : CTX_OK;
    if (code == CTX_OK)
        code = check_available(context);
    if (code != CTX_OK)
        return code;
    if (context == context_if_any())
        return fail(switched_to != NULL ? CTX_PRIVATE_CURRENT : CTX_CURRENT_WU_NATIVE,
                    "the context is already the current one");
    if (!watch_this_thread())
        return CTX_UNEXPECTED_ERROR;
    make_current(context);
    return CTX_OK;
}

static int finish_and_destroy(struct context *context, syncpt_ending ending)
{
    /* It is current while its work ends, so that exits see what they would in any commit. */
    struct context *before = switched_to != context ? switched_to : NULL;
    context->is_on_thread = true;
    move_work(context_if_any(), context);
    switched_to = context != native ? context : NULL;
    int outcome = context->work != NULL ? context->end_work(context, ending) : SYNCPT_OK;
    switched_to = before;
    if (context == native)
        native = NULL;
    move_work(NULL, context_if_any());

    context_forget_saved(context);
    context_free_items(context);
    index_remove(&contexts, &context->entry);
    if (context->owner != NULL)
        manager_release(context->owner);
    free(context);
    return outcome;
}

int32_t context_end(const syncpt_id *token, syncpt_ending ending, int *outcome)
{
    struct context *context;
    int32_t code = context_find(token, &context);
    if (code == CTX_OK)
        code = check_available(context);
    if (code == CTX_OK)
        *outcome = finish_and_destroy(context, ending);
    return code;
}

void contexts_end_idle(const struct syncpt_manager *owner)
{
    /* By token, because other contexts come and go while one of these is ending. */
    syncpt_id token = {0};
    struct context *context;
    while ((context = index_after(&contexts, KEY_OF(token))) != NULL) {
        token = context->token;
        if (context->owner == owner && !context->is_on_thread)
            finish_and_destroy(context, SYNCPT_END_BACKING_OUT);
    }
}

/* The current context, or else one that could never leave this thread. */
static struct context *next_to_end_with_thread(void)
{
    if (context_if_any() != NULL || !has_pinned_any)
        return context_if_any();
    INDEX_FOREACH (struct context, context, &contexts, entry)
        if (context->is_pinned && pthread_equal(context->pinned_to, pthread_self()))
            return context;
    return NULL;
}

static void on_thread_end(void *unused)
{
    (void)unused;
    library_lock();
    struct context *context;
    while ((context = next_to_end_with_thread()) != NULL && !context->is_busy) {
        if (context->standing == STANDING_OPEN && context->work != NULL)
            session_warn("a thread ended with uncommitted work: unit %s is backed out",
                         syncpt_id_format(context->unit).text);
        finish_and_destroy(context, SYNCPT_END_BACKING_OUT);
    }
    library_unlock();
}

void context_open_unit(struct context *context)
{
    if (context->standing == STANDING_OPEN && unit_id_has_origin(context->unit, session_origin()))
        return;
    context->unit = session_is_up() ? session_new_unit_id() : (syncpt_id){0};
    context->standing = STANDING_OPEN;
    context_changed(context);
}

void context_close_unit(struct context *context, enum standing standing)
{
    if (context->standing != STANDING_OPEN)
        return;
    context->standing = standing;
    if (standing == STANDING_COMMITTED)
        context->has_uncommitted_items = false;
    context_changed(context);
}

void context_set_partner(struct context *context, const char *partner_lu, const char *tp_name)
{
    message_copy(context->partner_lu, sizeof context->partner_lu, partner_lu);
    message_copy(context->tp_name, sizeof context->tp_name, tp_name);
    context_changed(context);
}

int context_status(int32_t code)
{
    switch (code) {
    case CTX_OK:
    case CTX_PRIVATE_CURRENT:
    case CTX_CURRENT_WU_NATIVE:
        return SYNCPT_OK;
    case CTX_CONTEXT_TOKEN_INV:
        return SYNCPT_NOT_FOUND;
    case CTX_OTHER_WU_NATIVE:
    case CTX_PRIVATE_OTHER_WU:
        return SYNCPT_IN_USE;
    case CTX_UNEXPECTED_ERROR:
        return SYNCPT_NO_MEMORY;
    default:
        return SYNCPT_WRONG_STATE;
    }
}

int syncpt_context_begin(syncpt_manager *owner, syncpt_id *context)
{
    library_lock();
    int status = ANY_MISSING(context) ? SYNCPT_INVALID : manager_check(owner);
    return library_unlock_with(status == SYNCPT_OK ? context_status(context_begin(owner, context))
                                                   : status);
}

int syncpt_context_switch(const syncpt_id *context)
{
    library_lock();
    return library_unlock_with(context_status(context_switch(context)));
}

int syncpt_context_current(syncpt_id *context)
{
    if (ANY_MISSING(context))
        return SYNCPT_INVALID;
    library_lock();
    const struct context *current = context_current();
    if (current != NULL)
        *context = current->token;
    return library_unlock_with(current != NULL ? SYNCPT_OK : SYNCPT_NO_MEMORY);
}

int syncpt_context_end(const syncpt_id *context, syncpt_ending ending)
{
    if (ending != SYNCPT_END_BACKING_OUT && ending != SYNCPT_END_COMMITTING)
        return fail(SYNCPT_INVALID, "%d is not a way to end a context", ending);
    library_lock();
    int outcome = SYNCPT_OK;
    int32_t code = context_end(context, ending, &outcome);
    return library_unlock_with(code == CTX_OK ? outcome : context_status(code));
}

static void forked(void)
{
    contexts = (struct index){0};
    native = switched_to = NULL;
    saving_forked();
}

LIBRARY_PART(PART_CONTEXTS, .connected = contexts_save_all, .forked = forked,
             .exiting = contexts_save_changed)
