#include "framework/server/dialogue.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/buffer.h"
#include "base/callable.h"
#include "base/clock.h"
#include "base/error.h"

struct dialogue {
    syncpt_request request; /* first, so that a handler's request leads back here */
    struct worker *worker;
    bool is_protected;
    bool is_over;
    int64_t deadline; /* of the open unit, as last seen */
    syncpt_message message;
    struct buffer replies; /* held until we have the turn */
};

int syncpt_reply(syncpt_request *request, syncpt_bytes record)
{
    if (ANY_MISSING(request) || (record.size > 0 && ANY_MISSING(record.data)))
        return SYNCPT_INVALID;
    struct buffer *replies = &((struct dialogue *)request)->replies;
    if (record.size > SYNCPT_RECORD_MAX || buffer_size(replies) + record.size > SYNCPT_RECORD_MAX)
        return fail(SYNCPT_OVER_LIMIT, "the replies of one turn are limited to %d MiB",
                    SYNCPT_RECORD_MAX >> 20);
    put_bytes(replies, record);
    return replies->failed ? fail_memory() : SYNCPT_OK;
}

int syncpt_replyf(syncpt_request *request, const char *format, ...)
{
    if (ANY_MISSING(format))
        return SYNCPT_INVALID;
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        return fail_memory();
    int status = syncpt_reply(request, syncpt_view(text, (size_t)length));
    free(text);
    return status;
}

static void drop_replies(struct dialogue *dialogue)
{
    buffer_clear(&dialogue->replies);
    buffer_shrink(&dialogue->replies);
}

static int send_replies(struct dialogue *dialogue)
{
    int status = SYNCPT_OK;
    for (struct reader replies = reader_of(buffer_bytes(&dialogue->replies));
         status == SYNCPT_OK && replies.left > 0;)
        status = syncpt_send(dialogue->request.conversation, get_bytes(&replies));
    drop_replies(dialogue);
    return status;
}

/* A stop ends a conversation here, where no work is lost. */
static void rest(struct dialogue *dialogue)
{
    if (!worker_set_resting(dialogue->worker, true))
        return;
    if (!dialogue->is_protected)
        syncpt_deallocate(dialogue->request.conversation);
    dialogue->is_over = true;
}

/* A client that let its unit's time run out may never speak again, and would keep its worker. */
static void unit_backed_out(struct dialogue *dialogue)
{
    dialogue->is_over |= deadline_passed(dialogue->deadline);
    dialogue->deadline = NEVER;
}

static void note_deadline(struct dialogue *dialogue)
{
    int64_t before = clock_now_ms(); /* so that ours is never later than the unit's */
    syncpt_unit unit;
    if (dialogue->is_protected && syncpt_unit_current(&unit) == SYNCPT_OK)
        dialogue->deadline = unit.time_left_ms == NEVER ? NEVER : before + unit.time_left_ms;
}

static int handle_request(struct dialogue *dialogue)
{
    const syncpt_server *server = &dialogue->worker->pool->server;
    dialogue->request.data = dialogue->message.record.data;
    dialogue->request.size = dialogue->message.record.size;
    fail(SYNCPT_FAILED, "the handler gave no reason");
    if (server->on_request(&dialogue->request, server->data) != 0)
        return SYNCPT_FAILED;
    if (dialogue->replies.failed)
        return syncpt_fail("out of memory");
    if (dialogue->is_protected)
        return SYNCPT_OK;
    int outcome = syncpt_commit();
    /* An error would read as "nothing happened", and invite a retry. */
    dialogue->is_over = outcome == SYNCPT_OUTCOME_UNKNOWN;
    return syncpt_is_committed(outcome) ? SYNCPT_OK : SYNCPT_FAILED;
}

static int take_commit(struct dialogue *dialogue)
{
    int outcome = syncpt_commit();
    if (outcome == SYNCPT_WRONG_STATE)
        return SYNCPT_FAILED;
    int status = SYNCPT_OK;
    if (syncpt_is_committed(outcome) && dialogue->message.then_your_turn)
        status = send_replies(dialogue);
    drop_replies(dialogue);
    dialogue->is_over = syncpt_is_committed(outcome) && dialogue->message.then_ends;
    if (!syncpt_is_committed(outcome))
        unit_backed_out(dialogue);
    dialogue->deadline = NEVER;
    if (!dialogue->message.then_your_turn)
        rest(dialogue);
    return status;
}

static int answer_prompt(struct dialogue *dialogue)
{
    const syncpt_message *message = &dialogue->message;
    if (message->prompt == SYNCPT_TAKE_COMMIT)
        return take_commit(dialogue);
    int status = message->prompt == SYNCPT_TAKE_CONFIRM
                     ? syncpt_confirmed(dialogue->request.conversation)
                     : SYNCPT_OK;
    dialogue->is_over = message->then_ends;
    if (status != SYNCPT_OK || (message->prompt != SYNCPT_YOUR_TURN && !message->then_your_turn))
        return status;
    status = send_replies(dialogue);
    if (status == SYNCPT_OK && !dialogue->is_protected)
        rest(dialogue);
    return status;
}

static void recover_from(struct dialogue *dialogue, int status)
{
    char reason[ERROR_TEXT_SIZE];
    message_copy(reason, sizeof reason, syncpt_error());
    drop_replies(dialogue);
    bool can_go_on = status == SYNCPT_FAILED || status == SYNCPT_MUST_BACK_OUT ||
                     status == SYNCPT_PARTNER_ERROR || status == SYNCPT_OVER_LIMIT;
    if (!can_go_on || dialogue->is_over) {
        dialogue->is_over = true;
        return;
    }
    syncpt_backout(reason);
    unit_backed_out(dialogue);
    if (dialogue->is_protected)
        rest(dialogue);
    else if (status == SYNCPT_FAILED)
        syncpt_send_error(dialogue->request.conversation, reason);
}

static void serve_requests(struct dialogue *dialogue)
{
    worker_set_resting(dialogue->worker, true);
    while (!dialogue->is_over) {
        int status = syncpt_receive(dialogue->request.conversation, &dialogue->message);
        worker_set_resting(dialogue->worker, false);
        if (status == SYNCPT_OK &&
            (dialogue->message.has_record || dialogue->message.prompt == SYNCPT_TAKE_COMMIT))
            note_deadline(dialogue);
        if (status == SYNCPT_OK && dialogue->message.has_record)
            status = handle_request(dialogue);
        if (status == SYNCPT_OK)
            status = answer_prompt(dialogue);
        if (status != SYNCPT_OK)
            recover_from(dialogue, status);
    }
    syncpt_buffer_free(&dialogue->message.record);
    buffer_free(&dialogue->replies);
}

void converse(struct worker *worker)
{
    const syncpt_server *server = &worker->pool->server;
    syncpt_conversation conversation = worker->job.conversation;
    if (server->time_limit_ms != 0 && syncpt_set_time_limit(server->time_limit_ms) != SYNCPT_OK)
        return;
    syncpt_attributes attributes;
    if (server->on_conversation != NULL)
        server->on_conversation(conversation, server->data);
    else if (syncpt_conversation_attributes(conversation, &attributes) == SYNCPT_OK)
        serve_requests(
            &(struct dialogue){.request.conversation = conversation,
                               .worker = worker,
                               .deadline = NEVER,
                               .is_protected = attributes.sync_level == SYNCPT_PROTECTED});
}
