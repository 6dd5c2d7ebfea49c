#include "framework/appc/conversation.h"

#include <stdlib.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/library.h"
#include "framework/appc/failures.h"
#include "framework/appc/perform.h"
#include "framework/appc/protected.h"
#include "framework/appc/scheduling/notices.h"
#include "framework/appc/transfer.h"

struct index conversations;
uint64_t conversations_made;
struct process_totals process_totals;
bool process_is_a_tp;

const struct abend abend_by_program = {ATB_DEALLOCATED_ABEND, ATB_PRODUCT_SPECIFIC_ERROR,
                                       ATB_REASON_ABENDED,
                                       "this program ended the conversation during the call"};

struct conversation *conversation_create(void)
{
    struct conversation *conversation = calloc(1, sizeof *conversation);
    if (conversation != NULL)
        store_big_endian(conversation->id.id, ++conversations_made, sizeof conversation->id.id);
    if (conversation == NULL ||
        !index_add(&conversations, &conversation->entry, KEY_OF(conversation->id), conversation)) {
        free(conversation);
        fail_memory();
        return NULL;
    }
    conversation->flow.channel.socket = -1;
    conversation->state = conversation->flow.state = state_after(ATB_RESET_STATE, CALL_INITIALIZE);
    conversation->watch.ready = perform_when_ready;
    return conversation;
}

void conversation_plan(struct conversation *conversation, const struct route *route)
{
    conversation->route = *route;
    conversation->flow.sync_level = route->sync_level;
    conversation->flow.is_basic = route->type == ATB_BASIC_CONVERSATION;
}

void conversation_attach(struct conversation *conversation, int socket, uint64_t end,
                         const struct route *route, bool is_allocator, struct work *work)
{
    flow_init(&conversation->flow, socket, route->type, route->sync_level, is_allocator);
    conversation->flow.is_relayed = route->is_remote;
    conversation->state = conversation->flow.state;
    conversation->route = *route;
    conversation->session = session_number();
    conversation->began_ns = clock_wall_ns();
    conversation->is_inbound = !is_allocator;
    conversation->partner.end = end;
    if (process_totals.conversations++ == 0)
        memcpy(process_totals.local_lu, route->local_lu, sizeof route->local_lu);
    process_totals.allocated += is_allocator;
    if (work != NULL)
        protected_join(conversation, work);
}

struct conversation *conversation_find(const void *id)
{
    struct conversation *conversation =
        index_find(&conversations, syncpt_view(id, sizeof(syncpt_conversation)));
    return conversation != NULL && conversation->abend == NULL && !conversation->is_given_up
               ? conversation
               : NULL;
}

static void report_end(struct conversation *conversation)
{
    if (conversation->session == 0 || conversation->session != session_number())
        return;
    struct buffer *message = session_begin(MESSAGE_CONVERSATION_ENDED, 0);
    put_u64(message, conversation->partner.end);
    put_usage(message, &conversation->usage);
    session_send_later();
    conversation->session = 0;
}

void conversation_destroy(struct conversation *conversation)
{
    const struct abend *abend = conversation->abend;
    conversation->state = ATB_RESET_STATE;
    perform_interrupt(conversation, abend != NULL ? abend : &abend_by_program);
    if (conversation->work != NULL)
        work_remove_partner(conversation->work, &conversation->partner);
    report_end(conversation);
    watch_set(&conversation->watch, -1, 0);
    channel_close(&conversation->flow.channel);
    buffer_free(&conversation->flow.staged);
    index_remove(&conversations, &conversation->entry);
    free(conversation);
}

void conversation_close(struct conversation *conversation, int32_t code)
{
    flow_say_end(&conversation->flow, code, NULL);
    transfer_last_words(&conversation->flow);
    conversation_destroy(conversation);
}

void conversation_abend(struct conversation *conversation, const struct abend *abend)
{
    conversation->abend = abend;
    struct work *work = conversation->work;
    if (work != NULL && !conversation->broke_earlier) {
        fail(SYNCPT_FAILED, "the conversation with %s was ended abnormally",
             conversation->route.tp_name);
        unit_doom(&work->unit);
    }
    /* The thread that is using it wakes, and closes it. */
    if (conversation->is_in_call)
        shutdown(conversation->flow.channel.socket, SHUT_RD);
    else if (work != NULL && work->context->is_busy)
        shutdown(conversation->flow.channel.socket, SHUT_RDWR);
    else
        conversation_close(conversation, abend->partners_code);
}

int32_t conversation_explain(const struct conversation *conversation, int32_t code)
{
    const char *text = code != ATB_UNSUCCESSFUL ? conversation->flow.partner_text : "";
    return fail(code, "%s: %s%s%s", conversation->route.tp_name, return_code_text(code),
                *text != '\0' ? ": " : "", text);
}

/* The next node will not know who holds them, so they can never commit again. */
static void lost(void)
{
    INDEX_FOREACH (struct conversation, conversation, &conversations, entry)
        if (conversation->work != NULL)
            conversation->partner.methods->sever(&conversation->partner);
}

static void forked(void)
{
    INDEX_FOREACH (struct conversation, conversation, &conversations, entry)
        descriptor_close(&conversation->flow.channel.socket);
    conversations = (struct index){0};
    process_totals = (struct process_totals){0};
    process_is_a_tp = false;
    failures_forget_all();
    scheduling_forget_all();
}

/* What the program sent reaches the partner, ahead of the news that it went away. */
static void exiting(void)
{
    INDEX_FOREACH (struct conversation, conversation, &conversations, entry) {
        if (conversation->is_in_call ||
            (conversation->work != NULL && conversation->work->context->is_busy))
            continue;
        flow_say_end(&conversation->flow, ATB_DEALLOCATED_ABEND_SVC, NULL);
        transfer_last_words(&conversation->flow);
        report_end(conversation);
    }
}

LIBRARY_PART(PART_CONVERSATIONS, .lost = lost, .forked = forked, .exiting = exiting)
