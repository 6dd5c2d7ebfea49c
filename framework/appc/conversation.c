#include "framework/appc/conversation.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/library.h"
#include "framework/appc/notify.h"
#include "framework/appc/protected.h"

struct async_verb {
    struct verb verb;
    struct results results;
    struct timer timer;
    struct conversation *conversation;
};

bool process_is_a_tp;

static struct index conversations; /* by id */
static uint64_t conversations_made;

static void on_ready(struct watch *watch);

struct conversation *conversation_create(int socket, uint64_t end, const struct route *route,
                                         bool is_allocator, struct work *work)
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
    flow_init(&conversation->flow, socket, route->type, route->sync_level, is_allocator);
    conversation->state = conversation->flow.state;
    conversation->route = *route;
    conversation->session = link_session();
    conversation->partner.end = end;
    conversation->watch.ready = on_ready;
    if (work != NULL)
        protected_join(conversation, work);
    return conversation;
}

void conversation_destroy(struct conversation *conversation)
{
    conversation_interrupt(conversation, ATB_PRODUCT_SPECIFIC_ERROR);
    if (conversation->work != NULL)
        work_remove_partner(conversation->work, &conversation->partner);
    if (conversation->session == link_session()) {
        put_u64(link_begin(MESSAGE_CONVERSATION_ENDED, 0), conversation->partner.end);
        link_send_later();
    }
    watch_set(&conversation->watch, -1, 0);
    channel_close(&conversation->flow.channel);
    buffer_free(&conversation->flow.staged);
    index_remove(&conversations, &conversation->entry);
    free(conversation);
}

struct conversation *conversation_find(const void *id)
{
    struct conversation *conversation =
        index_find(&conversations, syncpt_view(id, sizeof(syncpt_conversation)));
    if (conversation != NULL && !conversation->is_abandoned && !conversation->is_given_up)
        return conversation;
    fail(SYNCPT_NOT_FOUND, "this process has no such conversation, or it has ended");
    return NULL;
}

int32_t conversation_explain(const struct conversation *conversation, int32_t code)
{
    const char *text = code != ATB_UNSUCCESSFUL ? conversation->flow.partner_text : "";
    return fail(code, "%s: %s%s%s", conversation->route.tp_name, return_code_text(code),
                *text != '\0' ? ": " : "", text);
}

/* ---- Moving bytes. The lock is not needed. ---- */

static enum transfer write_some(struct flow *flow)
{
    enum transfer transfer = channel_write(&flow->channel);
    /* Reading will tell why the partner has gone. */
    if (transfer == TRANSFER_CLOSED && !flow->channel.out.failed)
        channel_discard_output(&flow->channel);
    return transfer;
}

static bool read_some(struct flow *flow)
{
    enum transfer transfer = channel_read(&flow->channel);
    flow->input_is_closed = transfer == TRANSFER_CLOSED;
    return transfer != TRANSFER_BLOCKED;
}

/* Reads only while no frame is waiting for the program, which is what slows a fast sender. */
static short events_wanted(struct flow *flow)
{
    struct frame frame;
    return (short)((flow_peek(flow, &frame) == FLOW_NOTHING ? POLLIN : 0) |
                   (buffer_size(&flow->channel.out) > 0 ? POLLOUT : 0));
}

/* Takes the verb as far as it goes without waiting. Gives what to wait for, or 0 if it is complete.
 */
static short advance(struct flow *flow, struct verb *verb, bool may_be_readable)
{
    if (may_be_readable && (events_wanted(flow) & POLLIN))
        read_some(flow);
    for (;;) {
        enum need need = verb_step(flow, verb);
        if (need == NEED_LOOK) {
            write_some(flow);
            verb->has_looked = !read_some(flow);
            continue;
        }
        bool had_output = buffer_size(&flow->channel.out) > 0;
        enum transfer transfer = had_output ? write_some(flow) : TRANSFER_DONE;
        if (need == NEED_NOTHING)
            return 0;
        if (transfer == TRANSFER_CLOSED && (events_wanted(flow) & POLLIN))
            read_some(flow);
        else if (transfer == TRANSFER_BLOCKED || (need == NEED_INPUT && transfer == TRANSFER_DONE))
            return events_wanted(flow);
    }
}

static void run_to_completion(struct conversation *conversation, struct verb *verb,
                              int64_t deadline)
{
    struct flow *flow = &conversation->flow;
    struct pollfd wait = {.fd = flow->channel.socket};
    while (!conversation->is_abandoned &&
           (wait.events = advance(flow, verb, (wait.revents & ~POLLOUT) != 0)) != 0) {
        wait.events |= POLLRDHUP; /* which is how another thread's abend wakes this one */
        if (poll(&wait, 1, deadline_poll_timeout(deadline)) <= 0 && deadline_passed(deadline))
            verb_interrupt(verb, ATB_TAKE_BACKOUT);
    }
}

/* Never waits for the partner. What is unsent is little more than one piece, and the socket's
 * buffer can be stretched to take that. Failing which, the partner finds that we went away. */
static void say_last_words(struct flow *flow, int32_t code)
{
    flow_say_end(flow, code, NULL);
    if (channel_write(&flow->channel) != TRANSFER_BLOCKED)
        return;
    setsockopt(flow->channel.socket, SOL_SOCKET, SO_SNDBUF, &(int){INT_MAX}, sizeof(int));
    channel_write(&flow->channel);
}

void conversation_close(struct conversation *conversation, int32_t code)
{
    say_last_words(&conversation->flow, code);
    conversation_destroy(conversation);
}

enum flow_frame conversation_look(struct conversation *conversation, struct frame *frame,
                                  struct pollfd *wait)
{
    struct flow *flow = &conversation->flow;
    write_some(flow);
    /* A bounded number of reads, because the lock is held and the partner may keep sending. */
    for (int reads = 0; reads < 16 && flow_peek(flow, frame) == FLOW_NOTHING && read_some(flow);
         reads++)
        continue;
    *wait = (struct pollfd){.fd = flow->channel.socket, .events = events_wanted(flow)};
    return flow_peek(flow, frame);
}

void conversation_write_later(struct conversation *conversation)
{
    struct flow *flow = &conversation->flow;
    bool blocked = buffer_size(&flow->channel.out) > 0 && write_some(flow) == TRANSFER_BLOCKED;
    bool is_lost = flow->staged.failed || flow->channel.out.failed;
    /* The partner must not wait for what will never come. */
    if (watch_set(&conversation->watch, flow->channel.socket, blocked ? POLLOUT : 0) != SYNCPT_OK ||
        is_lost)
        shutdown(flow->channel.socket, SHUT_RDWR);
}

/* ---- Calls ---- */

static void store_results(struct flow *flow, const struct verb *verb, const struct results *results)
{
    if (results->length != NULL && verb->data_received != ATB_NO_DATA_RECEIVED)
        *results->length = (syncpt_int)verb->received;
    if (results->data_received != NULL)
        *results->data_received = verb->data_received;
    if (results->status_received != NULL)
        *results->status_received = verb->status_received;
    if (results->request_to_send != NULL) {
        *results->request_to_send = flow->partner_wants_turn ? ATB_REQUEST_TO_SEND_RECEIVED
                                                             : ATB_REQUEST_TO_SEND_NOT_RECEIVED;
        flow->partner_wants_turn = false;
    }
}

/* Finishes a completed verb, and the conversation too if it is over. */
static int32_t settle(struct conversation *conversation, const struct verb *verb,
                      const struct results *results)
{
    struct flow *flow = &conversation->flow;
    int32_t code = verb->code;
    if (conversation->is_abandoned)
        code = fail(ATB_PRODUCT_SPECIFIC_ERROR, "another thread ended the conversation");
    else if (conversation->work != NULL)
        code = protected_after_call(conversation, code);
    else if (code != ATB_OK)
        conversation_explain(conversation, code);
    /* Only basic conversations tell one kind of abend from another. */
    if (!flow->is_basic &&
        (code == ATB_DEALLOCATED_ABEND_SVC || code == ATB_DEALLOCATED_ABEND_TIMER))
        code = ATB_DEALLOCATED_ABEND;
    store_results(flow, verb, results);
    conversation->state = flow->state;
    if (conversation->is_abandoned)
        conversation_close(conversation, ATB_DEALLOCATED_ABEND);
    else if (flow->state == ATB_RESET_STATE)
        conversation_destroy(conversation);
    else
        conversation_write_later(conversation);
    return code;
}

static int64_t deadline_of(const struct conversation *conversation)
{
    return conversation->work != NULL ? conversation->work->unit.deadline : NEVER;
}

static void finish_async(struct conversation *conversation)
{
    struct async_verb *async = conversation->async;
    conversation->async = NULL;
    timer_cancel(&async->timer);
    ecb_post(async->results.ecb, settle(conversation, &async->verb, &async->results));
    free(async);
}

void conversation_interrupt(struct conversation *conversation, int32_t code)
{
    struct async_verb *async = conversation->async;
    if (async == NULL)
        return;
    conversation->async = NULL;
    timer_cancel(&async->timer);
    store_results(&conversation->flow, &async->verb, &async->results);
    ecb_post(async->results.ecb, code);
    free(async);
}

static void pursue_async(struct conversation *conversation, bool may_be_readable)
{
    struct flow *flow = &conversation->flow;
    short events = advance(flow, &conversation->async->verb, may_be_readable);
    if (events != 0 && watch_set(&conversation->watch, flow->channel.socket, events) != SYNCPT_OK) {
        flow_fail(flow, ATB_RESOURCE_FAILURE_RETRY, syncpt_error());
        flow_move(flow, GOT_END);
        verb_interrupt(&conversation->async->verb, ATB_RESOURCE_FAILURE_RETRY);
        events = 0;
    }
    if (events == 0)
        finish_async(conversation);
}

static void on_ready(struct watch *watch)
{
    struct conversation *conversation = CONTAINER_OF(watch, struct conversation, watch);
    if (conversation->async != NULL)
        pursue_async(conversation, true);
    else
        conversation_write_later(conversation);
}

static void on_time_up(struct timer *timer)
{
    struct async_verb *async = CONTAINER_OF(timer, struct async_verb, timer);
    verb_interrupt(&async->verb, ATB_TAKE_BACKOUT);
    finish_async(async->conversation);
}

static int32_t start_async(struct conversation *conversation, const struct verb *verb,
                           const struct results *results)
{
    struct async_verb *async = malloc(sizeof *async);
    if (async == NULL)
        return fail(ATB_PRODUCT_SPECIFIC_ERROR, "out of memory");
    *async = (struct async_verb){*verb, *results, {.fire = on_time_up}, conversation};
    conversation->async = async;
    timer_arm(&async->timer, deadline_of(conversation));
    pursue_async(conversation, false);
    return ATB_OK;
}

static void run_unlocked(struct conversation *conversation, struct verb *verb, int64_t deadline)
{
    watch_set(&conversation->watch, -1, 0);
    conversation->is_in_call = true;
    library_unlock();
    run_to_completion(conversation, verb, deadline);
    library_lock();
    conversation->is_in_call = false;
}

int32_t conversation_abend(struct conversation *conversation)
{
    conversation->is_abandoned = true;
    struct work *work = conversation->work;
    if (work != NULL && !conversation->broke_earlier) {
        fail(SYNCPT_FAILED, "the conversation with %s was ended abnormally",
             conversation->route.tp_name);
        unit_doom(&work->unit);
    }
    /* The thread that is using it wakes, and destroys it. */
    if (conversation->is_in_call)
        shutdown(conversation->flow.channel.socket, SHUT_RD);
    else if (work != NULL && work->context->is_busy)
        shutdown(conversation->flow.channel.socket, SHUT_RDWR);
    else
        conversation_close(conversation, ATB_DEALLOCATED_ABEND);
    return ATB_OK;
}

int32_t conversation_perform(const void *id, struct verb *verb, const struct results *results)
{
    struct conversation *conversation = conversation_find(id);
    if (conversation == NULL)
        return ATB_PROGRAM_PARAMETER_CHECK;
    if (verb->call == CALL_ABEND) {
        conversation_abend(conversation);
        ecb_post(results->ecb, ATB_OK);
        return ATB_OK;
    }
    if (conversation->is_in_call || conversation->async != NULL)
        return fail(ATB_PROGRAM_STATE_CHECK, "another call on the conversation has not completed");
    int32_t code = conversation->work != NULL ? protected_check_context(conversation) : ATB_OK;
    if (code == ATB_OK)
        code = verb_check(&conversation->flow, verb);
    if (code == ATB_OK && conversation->work != NULL)
        code = protected_before_call(conversation, verb);
    if (code != ATB_OK)
        return code;
    if (results->ecb != NULL)
        return start_async(conversation, verb, results);
    run_unlocked(conversation, verb, deadline_of(conversation));
    return settle(conversation, verb, results);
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
    process_is_a_tp = false;
}

/* What the program sent reaches the partner, ahead of the news that it went away. */
static void exiting(void)
{
    INDEX_FOREACH (struct conversation, conversation, &conversations, entry)
        if (!conversation->is_in_call)
            say_last_words(&conversation->flow, ATB_DEALLOCATED_ABEND_SVC);
}

LIBRARY_PART(PART_CONVERSATIONS, .lost = lost, .forked = forked, .exiting = exiting)
