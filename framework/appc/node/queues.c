#include "framework/appc/node/queues.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "base/node/rows.h"
#include "framework/appc/codes.h"
#include "framework/appc/node/events.h"

/* Its data waits in the socket, which is why it outlives its sender. */
struct queued_request {
    struct listed_conversation *conversation;
    int socket;
    int64_t arrived;
    TAILQ_ENTRY(queued_request) link;
};

struct waiting_receive {
    struct registration *registration;
    uint64_t tag;
    struct alarm alarm;
    TAILQ_ENTRY(waiting_receive) link;
};

static struct index queues; /* by name */
static uint64_t queues_made;
static struct histogram wait_seconds = {.first_bound = 0.001};

static struct queue *find_queue(const struct route *route, const char *user, const char *profile,
                                const char *partner_lu)
{
    struct queue_name name;
    memset(&name, 0, sizeof name);
    message_copy(name.local_lu, sizeof name.local_lu, route->local_lu);
    message_copy(name.tp_name, sizeof name.tp_name, route->tp_name);
    message_copy(name.user, sizeof name.user, user);
    message_copy(name.profile, sizeof name.profile, profile);
    message_copy(name.partner_lu, sizeof name.partner_lu, partner_lu);
    return index_find(&queues, KEY_OF(name));
}

struct queue *queue_for(const struct route *route)
{
    /* The user's filter outranks the profile's, and that the partner's: the manual's eight steps.
     * Within a step, a network-qualified partner comes before a plain one. */
    const char *const users[] = {route->user, ""};
    const char *const profiles[] = {route->profile, ""};
    const char *const partners[] = {route->partner_lu, lu_name_alone(route->partner_lu), ""};
    struct queue *queue = NULL;
    for (size_t user = 0; user < COUNT_OF(users); user++)
        for (size_t profile = 0; profile < COUNT_OF(profiles); profile++)
            for (size_t partner = 0; partner < COUNT_OF(partners) && queue == NULL; partner++)
                queue = find_queue(route, users[user], profiles[profile], partners[partner]);
    return queue;
}

static void hand_over(struct registration *registration, uint64_t tag,
                      struct listed_conversation *conversation, int socket)
{
    struct program *program = registration->program;
    struct buffer *out = reply_begin_ok((struct requester){program->session, tag});
    program_give_conversation(program, out, conversation, socket);
    registration->receive_returned_ns = clock_wall_ns();
}

static void refuse_receive(struct registration *registration, uint64_t tag, int32_t reason)
{
    reply_reason((struct requester){registration->program->session, tag}, reason);
    registration->receive_returned_ns = clock_wall_ns();
}

static void remove_receive(struct waiting_receive *receive)
{
    TAILQ_REMOVE(&receive->registration->queue->receives, receive, link);
    receive->registration->program->receives_waiting--;
    alarm_cancel(&receive->alarm);
    free(receive);
}

static void remove_request(struct queue *queue, struct queued_request *request)
{
    TAILQ_REMOVE(&queue->requests, request, link);
    queue->size--;
    free(request);
}

bool queue_can_hold(const struct queue *queue, int socket)
{
    const struct waiting_receive *receive = TAILQ_FIRST(&queue->receives);
    if (receive == NULL)
        return !descriptor_is_one_of_the_last(socket, queue->size);
    struct requester server = {receive->registration->program->session, receive->tag};
    return !requester_is_behind(server) || !descriptor_is_one_of_the_last(socket, SIZE_MAX);
}

void queue_add(struct queue *queue, struct listed_conversation *conversation, int socket)
{
    struct waiting_receive *receive = TAILQ_FIRST(&queue->receives);
    if (receive != NULL) {
        histogram_add(&wait_seconds, 0);
        hand_over(receive->registration, receive->tag, conversation, socket);
        remove_receive(receive);
        return;
    }
    struct queued_request *request = must_allocate(sizeof *request);
    *request = (struct queued_request){
        .conversation = conversation, .socket = socket, .arrived = clock_now_ms()};
    TAILQ_INSERT_TAIL(&queue->requests, request, link);
    queue->size++;
    events_size_changed(queue, true);
}

static void on_time_out(struct alarm *alarm)
{
    struct waiting_receive *receive = CONTAINER_OF(alarm, struct waiting_receive, alarm);
    refuse_receive(receive->registration, receive->tag, ATBCTS_NO_ALLOC_TO_RECEIVE);
    remove_receive(receive);
}

void queue_receive(struct registration *registration, uint64_t tag, int64_t wait_ms)
{
    struct queue *queue = registration->queue;
    struct queued_request *request = TAILQ_FIRST(&queue->requests);
    registration->receive_issued_ns = clock_wall_ns();
    if (request != NULL) {
        histogram_add(&wait_seconds, (double)(clock_now_ms() - request->arrived) / 1000);
        hand_over(registration, tag, request->conversation, request->socket);
        remove_request(queue, request);
        events_size_changed(queue, false);
    } else if (wait_ms == 0) {
        refuse_receive(registration, tag, ATBCTS_NO_ALLOC_TO_RECEIVE);
    } else {
        struct waiting_receive *receive = must_allocate(sizeof *receive);
        *receive = (struct waiting_receive){
            .registration = registration, .tag = tag, .alarm.fire = on_time_out};
        TAILQ_INSERT_TAIL(&queue->receives, receive, link);
        registration->program->receives_waiting++;
        alarm_arm(&receive->alarm, deadline_in(wait_ms));
    }
}

static void purge(struct queue *queue, int32_t code, const char *text)
{
    struct queued_request *request;
    struct queued_request *next;
    TAILQ_FOREACH_SAFE (request, &queue->requests, link, next) {
        conversation_turn_away(request->conversation, request->socket, code, text);
        remove_request(queue, request);
    }
}

static void destroy(struct queue *queue)
{
    purge(queue, ATB_TP_NOT_AVAILABLE_NO_RETRY,
          "its last server went away before it received the request");
    alarm_cancel(&queue->keep_alarm);
    index_remove(&queues, &queue->entry);
    free(queue);
}

static void on_keep_time_over(struct alarm *alarm)
{
    destroy(CONTAINER_OF(alarm, struct queue, keep_alarm));
}

static struct queue *create(const struct queue_name *name, uint32_t epoch)
{
    struct queue *queue = must_allocate(sizeof *queue);
    memcpy(&queue->name, name, sizeof *name);
    /* With the epoch in it, a token from before a restart names no queue. */
    queue->token = (uint64_t)epoch << EPOCH_SHIFT | ++queues_made;
    queue->keep_alarm.fire = on_keep_time_over;
    TAILQ_INIT(&queue->requests);
    TAILQ_INIT(&queue->receives);
    must_have_memory(index_add(&queues, &queue->entry, KEY_OF(queue->name), queue));
    return queue;
}

struct registration *queue_register(struct program *program, const struct queue_name *name,
                                    bool *was_registered)
{
    struct queue *queue = index_find(&queues, KEY_OF(*name));
    if (queue == NULL)
        queue = create(name, program->session->origin.epoch);
    struct registration *registration = index_find(&program->registrations, KEY_OF(queue->token));
    *was_registered = registration != NULL;
    if (registration != NULL)
        return registration;
    alarm_cancel(&queue->keep_alarm);
    registration = must_allocate(sizeof *registration);
    registration->program = program;
    registration->queue = queue;
    LIST_INSERT_HEAD(&queue->registrations, registration, link);
    must_have_memory(index_add(&program->registrations, &registration->entry, KEY_OF(queue->token),
                               registration));
    return registration;
}

void queue_unregister(struct registration *registration)
{
    struct queue *queue = registration->queue;
    struct waiting_receive *receive;
    struct waiting_receive *next;
    TAILQ_FOREACH_SAFE (receive, &queue->receives, link, next) {
        if (receive->registration == registration) {
            refuse_receive(registration, receive->tag, ATBCTS_REQUEST_CANCELLED);
            remove_receive(receive);
        }
    }
    events_cancel_all(registration, ATBCTS_REQUEST_CANCELLED);
    index_remove(&registration->program->registrations, &registration->entry);
    LIST_REMOVE(registration, link);
    free(registration);
    if (!LIST_EMPTY(&queue->registrations))
        return;
    if (queue->keep_time_s > 0)
        alarm_arm(&queue->keep_alarm, deadline_in(queue->keep_time_s * INT64_C(1000)));
    else
        destroy(queue);
}

void queue_unregister_all(struct program *program)
{
    INDEX_FOREACH (struct registration, registration, &program->registrations, entry)
        queue_unregister(registration);
}

void queues_review(bool (*has_lu)(const struct queue *queue),
                   bool (*may_stay)(const struct registration *registration))
{
    INDEX_FOREACH (struct queue, queue, &queues, entry) {
        if (has_lu(queue))
            continue;
        purge(queue, ATB_TP_NOT_AVAILABLE_NO_RETRY, "its LU has been deleted");
        queue->keep_time_s = 0;
        if (LIST_EMPTY(&queue->registrations))
            destroy(queue);
    }
    struct program *program;
    LIST_FOREACH (program, &programs, link)
        INDEX_FOREACH (struct registration, registration, &program->registrations, entry)
            if (!may_stay(registration))
                queue_unregister(registration);
}

uint32_t queue_oldest_age_s(const struct queue *queue)
{
    const struct queued_request *oldest = TAILQ_FIRST(&queue->requests);
    return oldest != NULL ? (uint32_t)((clock_now_ms() - oldest->arrived) / 1000) : 0;
}

void queues_stop(void)
{
    INDEX_FOREACH (struct queue, queue, &queues, entry) {
        purge(queue, ATB_TP_NOT_AVAILABLE_RETRY, "the node is stopping");
        queue->keep_time_s = 0;
        if (LIST_EMPTY(&queue->registrations))
            destroy(queue);
    }
}

const struct histogram *queues_wait_seconds(void)
{
    return &wait_seconds;
}

json_t *queues_show(void)
{
    json_t *rows = json_array();
    INDEX_FOREACH (const struct queue, queue, &queues, entry) {
        json_t *servers = json_array();
        const struct registration *registration;
        LIST_FOREACH (registration, &queue->registrations, link)
            list_add(servers, json_integer(registration->program->session->process.pid));
        json_int_t receives = 0;
        const struct waiting_receive *receive;
        TAILQ_FOREACH (receive, &queue->receives, link)
            receives++;
        const struct queue_name *name = &queue->name;
        row_add(rows, "{so ss so so so sI sI sI sI so}", "tp_name", json_text(name->tp_name),
                "local_lu", name->local_lu, "partner_lu", json_text(name->partner_lu), "user",
                json_text(name->user), "profile", json_text(name->profile), "depth",
                (json_int_t)queue->size, "oldest_seconds", (json_int_t)queue_oldest_age_s(queue),
                "receivers", receives, "keep_seconds", (json_int_t)queue->keep_time_s,
                "server_pids", servers);
    }
    return rows;
}
