#include "framework/appc/trace/tracing.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/call.h"
#include "base/clock.h"
#include "framework/appc/trace/messages.h"

/* What the node wants. Until it has said, it is sent everything, and chooses for itself. */
static struct {
    uint64_t session;
    struct async_call call;
    bool is_known;
    struct trace_filter filters[MOST_TRACERS];
    size_t count;
    uint32_t dropped;
} wanted;

static void on_filters(struct async_call *call, struct reply *reply)
{
    wanted.is_known = true;
    wanted.count = 0;
    if (reply->status != SYNCPT_OK)
        return;
    while (wanted.count < MOST_TRACERS && get_more(&reply->body))
        get_trace_filter(&reply->body, &wanted.filters[wanted.count++]);
    async_call_await_more(call);
}

static bool may_be_wanted(void)
{
    if (!session_is_up())
        return false;
    if (wanted.session != session_number()) {
        wanted.call.done = on_filters;
        if (async_call_open(&wanted.call) != SYNCPT_OK)
            return false;
        wanted.session = session_number();
        wanted.is_known = false;
        session_begin(MESSAGE_WATCH_TRACES, wanted.call.tag);
        session_send();
    }
    return !wanted.is_known || wanted.count > 0;
}

/* False if nobody wants to hear of this conversation. */
static bool begin_event(struct trace_event *event, const struct conversation *conversation)
{
    if (!may_be_wanted())
        return false;
    *event = (struct trace_event){.time_ns = clock_wall_ns()};
    event->began_ns = event->time_ns;
    struct trace_subject *subject = &event->subject;
    if (conversation != NULL) {
        const struct route *route = &conversation->route;
        event->end = conversation->partner.end;
        memcpy(subject->tp_name, route->tp_name, sizeof subject->tp_name);
        memcpy(subject->local_lu, route->local_lu, sizeof subject->local_lu);
        memcpy(subject->partner_lu, route->partner_lu, sizeof subject->partner_lu);
        memcpy(subject->user, route->user, sizeof subject->user);
    }
    bool is_wanted = !wanted.is_known;
    for (size_t i = 0; i < wanted.count; i++)
        is_wanted |= trace_matches(&wanted.filters[i], subject);
    return is_wanted;
}

static void send_event(struct trace_event *event)
{
    if (session_is_congested()) {
        wanted.dropped++;
        return;
    }
    event->dropped_before = wanted.dropped;
    wanted.dropped = 0;
    put_trace_event(session_begin(MESSAGE_TRACE_EVENT, 0), event);
    session_send();
}

__attribute__((format(printf, 2, 3))) static void add(struct trace_event *event, const char *format,
                                                      ...)
{
    size_t used = strlen(event->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(event->text + used, sizeof event->text - used, format, arguments);
    va_end(arguments);
}

static void add_value(struct trace_event *event, const struct parameter *parameter, int32_t value)
{
    const char *name = parameter_value_name(parameter, value);
    if (name != NULL)
        add(event, " %s=%s", parameter->name, name);
    else
        add(event, " %s=%d", parameter->name, value);
}

/* Neither data nor any part of an allocation but its route is shown, so no password can be. */
static void add_call(struct trace_event *event, const struct invocation *call,
                     const struct conversation *conversation)
{
    add(event, "%s", call->service);
    for (size_t i = 0; i < call->given_count; i++)
        add_value(event, call->given[i].parameter, call->given[i].value);
    if (call->results.ecb != NULL)
        add(event, " Notify_type=ECB");
    int verb = call->verb.call;
    if (conversation == NULL ||
        (verb != CALL_ALLOCATE && verb != CALL_ACCEPT && verb != CALL_INITIALIZE))
        return;
    const struct route *route = &conversation->route;
    if (call->given_count == 0) {
        add_value(event, &conversation_type_parameter, route->type);
        add_value(event, &sync_level_parameter, route->sync_level);
    }
    add(event, " TP_name=%s Local_LU_name=%s Partner_LU_name=%s Mode_name=%s User_ID=%s",
        route->tp_name, route->local_lu, route->partner_lu, route->mode, route->user);
}

void trace_start_of_call(struct invocation *call, const struct conversation *conversation)
{
    struct trace_event event;
    if (!may_be_wanted())
        return;
    call->began_ns = clock_wall_ns();
    if (!verb_awaits_partner(&call->verb) || !begin_event(&event, conversation))
        return;
    add_call(&event, call, conversation);
    add(&event, " begins [%s]", state_name(conversation->state));
    send_event(&event);
}

static const char *signal_of(const struct invocation *call)
{
    static const char *const signals[INPUT_COUNT] = {
        [CALL_ALLOCATE] = "allocate", [CALL_CONFIRM] = "confirm",
        [CALL_TURN] = "turn",         [CALL_TURN_CONFIRM] = "turn, confirm",
        [CALL_END] = "deallocate",    [CALL_END_CONFIRM] = "deallocate, confirm",
        [CALL_ABEND] = "abend",       [CALL_CONFIRMED] = "confirmed",
        [CALL_SEND_ERROR] = "error",  [CALL_REQUEST_TO_SEND] = "request to send",
    };
    int verb = call->verb.call;
    if (!call->verb.has_signalled)
        return NULL;
    if (verb == CALL_RECEIVE && call->state_before != ATB_RECEIVE_STATE)
        return signals[CALL_TURN];
    if (call->state_before == ATB_DEFER_RECEIVE_STATE &&
        (verb == CALL_FLUSH || verb == CALL_CONFIRM))
        return signals[verb == CALL_FLUSH ? CALL_TURN : CALL_TURN_CONFIRM];
    return signals[verb];
}

static void describe_what_was_said(struct trace_event *event, const struct invocation *call)
{
    const char *signal = signal_of(call);
    size_t sent = call->verb.sent;
    if (sent > 0)
        snprintf(event->said, sizeof event->said, "%zu byte%s%s%s", sent, sent == 1 ? "" : "s",
                 signal != NULL ? ", " : "", signal != NULL ? signal : "");
    else if (signal != NULL)
        message_copy(event->said, sizeof event->said, signal);
}

void trace_call(const struct invocation *call, const struct conversation *conversation,
                int32_t code)
{
    struct trace_event event;
    if (!begin_event(&event, conversation))
        return;
    const struct verb *verb = &call->verb;
    const char *name = parameter_value_name(&return_code_parameter, code);
    add_call(&event, call, conversation);
    add(&event, " -> %s", name);
    if (verb->sent > 0)
        add(&event, " Sent=%zu", verb->sent);
    if (code == ATB_OK && (verb->call == CALL_RECEIVE || verb->call == CALL_RECEIVE_IMMEDIATE)) {
        add(&event, " Received=%zu", verb->received);
        add_value(&event, &data_received_parameter, verb->data_received);
        add_value(&event, &status_received_parameter, verb->status_received);
    }
    int32_t before = call->state_before != 0 ? call->state_before : ATB_RESET_STATE;
    int32_t after = conversation != NULL ? conversation->state : ATB_RESET_STATE;
    add(&event, " [%s%s%s]", state_name(before), after != before ? " -> " : "",
        after != before ? state_name(after) : "");
    if (code != ATB_OK)
        add(&event, " %s", syncpt_error());
    if (code != ATB_OK && code != ATB_UNSUCCESSFUL)
        message_copy(event.note, sizeof event.note, name);
    if (call->began_ns != 0)
        event.began_ns = call->began_ns;
    describe_what_was_said(&event, call);
    send_event(&event);
}

void trace_syncpoint(const struct conversation *conversation, const char *said, const char *note,
                     const char *detail)
{
    struct trace_event event;
    if (!begin_event(&event, conversation))
        return;
    message_copy(event.said, sizeof event.said, said);
    message_copy(event.note, sizeof event.note, note);
    add(&event, "sync point: %s%s%s [%s]%s%s", said[0] != '\0' ? "sends " : "", said, note,
        state_name(conversation->state), detail[0] != '\0' ? " " : "", detail);
    send_event(&event);
}
