#include "framework/appc/node/requests.h"

#include <atbctc.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "framework/appc/codes.h"
#include "framework/appc/node/events.h"
#include "framework/appc/node/inbound.h"
#include "framework/appc/node/passwords.h"
#include "framework/appc/node/queues.h"
#include "framework/appc/node/routing.h"
#include "framework/appc/scheduling/node/local_lus.h"
#include "framework/appc/scheduling/node/schedulers.h"
#include "framework/appc/scheduling/node/scheduling.h"

enum { MOST_REGISTRATIONS = 10000, MOST_RECEIVES_WAITING = 100000 };

static const struct network *network;

static struct program *program_of(struct session *session)
{
    struct program *program = session->state[SUBJECT_APPC];
    if (program == NULL) {
        program = session->state[SUBJECT_APPC] = must_allocate(sizeof *program);
        program->session = session;
        TAILQ_INIT(&program->events);
        LIST_INSERT_HEAD(&programs, program, link);
    }
    return program;
}

static bool on_allocate(struct program *program, struct frame *frame)
{
    struct allocation allocation;
    get_allocation(&frame->body, &allocation);
    if (!reader_finished(&frame->body))
        return false;
    scheduling_identify(program);
    route_allocate(network, program, frame->tag, &allocation, frame->descriptor);
    explicit_bzero(allocation.password, sizeof allocation.password);
    frame->descriptor = -1;
    return true;
}

static bool on_ended(const struct session *session, struct reader *body)
{
    uint64_t end = get_u64(body);
    struct usage usage = {0};
    bool has_usage = body->left > 0;
    if (has_usage)
        get_usage(body, &usage);
    if (reader_finished(body))
        conversation_release_end(session, end, has_usage ? &usage : NULL);
    return reader_finished(body);
}

static bool on_accounting_data(const struct session *session, struct reader *body)
{
    uint64_t end = get_u64(body);
    syncpt_bytes data = get_bytes(body);
    if (!reader_finished(body) || data.size > LONGEST_ACCOUNTING_DATA)
        return false;
    conversation_set_user_data(session, end, data);
    return true;
}

static bool on_side_information(struct requester from, struct reader *body)
{
    char destination[NAME_SIZE];
    get_text(body, destination, sizeof destination);
    if (!reader_finished(body))
        return false;
    const struct side_information *side = network_side_information(network, destination);
    if (side == NULL) {
        reply_error(from, SYNCPT_NOT_FOUND, 0, "%s", syncpt_error());
        return true;
    }
    struct buffer *out = reply_begin_ok(from);
    put_text(out, side->tp_name);
    put_text(out, side->partner_lu);
    put_text(out, side->mode);
    reply_send();
    return true;
}

static void on_identify(struct program *program, struct requester from)
{
    const struct lu *lu = lu_default_for(network, program);
    const char *tp_name = scheduling_identify(program);
    program_identify(network, program);
    struct buffer *out = reply_begin_ok(from);
    put_text(out, network->netid);
    put_text(out, lu != NULL ? lu->name : "");
    put_text(out, program->user);
    put_text(out, program->profile);
    put_text(out, tp_name);
    reply_send();
}

/* Gives a reason code, which may be a mere warning. */
static int32_t apply_side_information(const char *destination, struct queue_name *name)
{
    if (destination[0] == '\0')
        return 0;
    const struct side_information *side = network_side_information(network, destination);
    if (side == NULL)
        return ATBCTS_SYM_DEST_NAME_UNKNOWN;
    if (name->tp_name[0] == '\0')
        message_copy(name->tp_name, sizeof name->tp_name, side->tp_name);
    if (name->local_lu[0] != '\0')
        return 0;
    message_copy(name->local_lu, sizeof name->local_lu, lu_name_alone(side->partner_lu));
    return network_is_ours(network, side->partner_lu) ? 0 : ATBCTS_NETID_DOES_NOT_MATCH;
}

static int32_t check_server(struct program *program, const struct queue_name *name)
{
    const struct lu *lu = network_lu(network, name->local_lu);
    if (lu == NULL)
        return ATBCTS_INVAL_LOCAL_LU;
    if (!lu_admits_server(lu, program))
        return ATBCTS_NOT_AUTH_TO_LOCAL_LU;
    return session_may(program->session, PERMIT_APPCSERV, name->tp_name, name->local_lu)
               ? 0
               : ATBCTS_NOT_AUTH_TO_SERVE_TP;
}

static int32_t check_registration(struct program *program, const struct queue_name *name)
{
    if (scheduler_of(program) != NULL)
        return ATBCTS_SCHED_CANT_REGISTER;
    if (name->tp_name[0] == '\0')
        return ATBCTS_TP_NAME_NOT_SPECIFIED;
    if (!is_tp_name(name->tp_name))
        return ATBCTS_INVAL_TP_NAME;
    if (name->local_lu[0] == '\0')
        return ATBCTS_LOCAL_LU_NOT_SPECIFIED;
    if (name->partner_lu[0] != '\0' && !is_lu_name(name->partner_lu))
        return ATBCTS_INVAL_PARTNER_LU;
    int32_t reason = check_server(program, name);
    return reason == 0 && lu_is_halted(network_lu(network, name->local_lu))
               ? ATBCTS_LU_NOT_RECEIVING
               : reason;
}

static bool on_register(struct program *program, struct requester from, struct reader *body)
{
    char destination[NAME_SIZE];
    struct queue_name name;
    get_text(body, destination, sizeof destination);
    get_queue_name(body, &name);
    if (!reader_finished(body))
        return false;
    int32_t warning = apply_side_information(destination, &name);
    const struct lu *base = network_base_lu(network);
    if (strcmp(name.local_lu, SYNCPT_BASE_LU) == 0) {
        memset(name.local_lu, 0, sizeof name.local_lu);
        message_copy(name.local_lu, sizeof name.local_lu, base != NULL ? base->name : "");
    }
    int32_t reason =
        warning == ATBCTS_SYM_DEST_NAME_UNKNOWN ? warning : check_registration(program, &name);
    if (reason == 0 && program->registrations.count >= MOST_REGISTRATIONS) {
        reply_error(from, SYNCPT_OVER_LIMIT, 0, "a process serves at most %d queues",
                    MOST_REGISTRATIONS);
    } else if (reason != 0) {
        reply_error(from, SYNCPT_OK, reason, "destination \"%s\", TP \"%s\", LU \"%s\"",
                    destination, name.tp_name, name.local_lu);
    } else {
        bool was_registered;
        struct queue *queue = queue_register(program, &name, &was_registered)->queue;
        memcpy(queue->scheduler, network_lu(network, name.local_lu)->scheduler, NAME_SIZE);
        put_u64(
            reply_begin(from, SYNCPT_OK, was_registered ? ATBCTS_ALREADY_REGISTERED : warning, ""),
            queue->token);
        reply_send();
    }
    return true;
}

static void answer_query(struct requester from, const struct registration *registration)
{
    const struct queue *queue = registration->queue;
    struct buffer *out = reply_begin_ok(from);
    put_queue_name(out, &queue->name);
    put_u32(out, queue->size);
    put_u32(out, queue_oldest_age_s(queue));
    put_u64(out, registration->receive_issued_ns);
    put_u64(out, registration->receive_returned_ns);
    reply_send();
}

static bool on_receive(struct requester from, struct registration *registration,
                       struct reader *body)
{
    int64_t wait_ms = get_duration(body);
    if (registration->program->receives_waiting >= MOST_RECEIVES_WAITING)
        reply_error(from, SYNCPT_OVER_LIMIT, 0,
                    "a process has at most %d calls to Receive_Allocate waiting",
                    MOST_RECEIVES_WAITING);
    else if (reader_finished(body))
        queue_receive(registration, from.tag, wait_ms);
    return reader_finished(body);
}

static bool set_notification(struct registration *registration, struct reader *body)
{
    uint64_t type = get_u64(body);
    uint64_t code = get_u64(body);
    uint64_t size = get_u64(body);
    if (!reader_finished(body) || type < ATBCTS_SET_ONE_TIME_NOTIFY ||
        type > ATBCTS_CANCEL_ALL_NOTIFY || code < ATBCTS_ALLOCATE_QUEUE_MIN ||
        code > ATBCTS_ALLOCATE_QUEUE_MAX)
        return false;
    events_set_notification(registration, (int32_t)type, (int32_t)code, (uint32_t)size);
    return true;
}

static bool set_keep_time(struct queue *queue, struct reader *body)
{
    uint64_t seconds = get_u64(body);
    if (!reader_finished(body) || seconds > LONGEST_KEEP_TIME_S)
        return false;
    queue->keep_time_s = (uint32_t)seconds;
    return true;
}

static bool on_queue_request(struct program *program, struct requester from, struct frame *frame)
{
    uint64_t token = get_u64(&frame->body);
    if (frame->body.failed)
        return false;
    struct registration *registration = index_find(&program->registrations, KEY_OF(token));
    if (frame->type == MESSAGE_UNREGISTER_FOR_ALLOCATES && token == 0) {
        int32_t reason = program->registrations.count == 0 ? ATBCTS_UNREG_ALL_NO_REGISTERS : 0;
        queue_unregister_all(program);
        reply_reason(from, reason);
        return true;
    }
    if (registration == NULL) {
        reply_reason(from, ATBCTS_INVAL_ALLOC_QUEUE_TOKEN);
        return true;
    }
    bool understood = true;
    switch (frame->type) {
    case MESSAGE_RECEIVE_ALLOCATE:
        return on_receive(from, registration, &frame->body);
    case MESSAGE_QUERY_QUEUE:
        answer_query(from, registration);
        return true;
    case MESSAGE_UNREGISTER_FOR_ALLOCATES:
        queue_unregister(registration);
        break;
    case MESSAGE_SET_KEEP_TIME:
        understood = set_keep_time(registration->queue, &frame->body);
        break;
    default:
        understood = set_notification(registration, &frame->body);
    }
    if (understood)
        reply_ok(from);
    return understood;
}

static bool on_message(struct requester from, struct frame *frame)
{
    struct program *program = program_of(from.session);
    switch (frame->type) {
    case MESSAGE_ALLOCATE:
        return on_allocate(program, frame);
    case MESSAGE_CONVERSATION_ENDED:
        return on_ended(from.session, &frame->body);
    case MESSAGE_ACCOUNTING_DATA:
        return on_accounting_data(from.session, &frame->body);
    case MESSAGE_SIDE_INFORMATION:
        return on_side_information(from, &frame->body);
    case MESSAGE_IDENTIFY:
        on_identify(program, from);
        return true;
    case MESSAGE_REGISTER_FOR_ALLOCATES:
        return on_register(program, from, &frame->body);
    case MESSAGE_GET_EVENT: {
        bool waits = get_u64(&frame->body) != 0;
        bool has_room = get_u64(&frame->body) != 0;
        if (reader_finished(&frame->body))
            events_get(program, from.tag, waits, has_room);
        return reader_finished(&frame->body);
    }
    case MESSAGE_UNREGISTER_FOR_ALLOCATES:
    case MESSAGE_RECEIVE_ALLOCATE:
    case MESSAGE_QUERY_QUEUE:
    case MESSAGE_SET_KEEP_TIME:
    case MESSAGE_SET_NOTIFICATION:
        return on_queue_request(program, from, frame);
    default:
        return scheduling_on_message(program, from, frame);
    }
}

static void on_closed(struct session *session)
{
    struct program *program = session->state[SUBJECT_APPC];
    if (program == NULL)
        return;
    queue_unregister_all(program);
    scheduling_on_closed(program);
    conversation_release_all(&program->ends);
    LIST_REMOVE(program, link);
    free(program);
}

static bool has_lu(const struct queue *queue)
{
    const struct lu *lu = network_lu(network, queue->name.local_lu);
    return lu != NULL && strcmp(lu->scheduler, queue->scheduler) == 0;
}

static bool may_stay(const struct registration *registration)
{
    const struct queue_name *name = &registration->queue->name;
    int32_t reason = check_server(registration->program, name);
    if (reason == 0 && !has_lu(registration->queue))
        reason = ATBCTS_NOT_AUTH_TO_LOCAL_LU;
    if (reason != 0)
        log_warning("process %u no longer serves %s at %s: %s",
                    registration->program->session->process.pid, name->tp_name, name->local_lu,
                    queue_reason_text(reason));
    return reason == 0;
}

void appc_reconfigure(void)
{
    struct program *program;
    LIST_FOREACH (program, &programs, link)
        program->user[0] = program->profile[0] = '\0';
    scheduling_reconfigure();
    queues_review(has_lu, may_stay);
}

void appc_start(const struct network *configured, const char *directory)
{
    network = configured;
    passwords_start(&network->users.ids);
    scheduling_start(network, directory, journal_epoch());
    sessions_serve(SUBJECT_APPC, (struct subject_handlers){on_message, on_closed});
}
