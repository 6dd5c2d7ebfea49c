#include "framework/appc/trace/messages.h"

static bool is_or_any(const char *wanted, const char *name)
{
    return wanted[0] == '\0' || strcmp(wanted, name) == 0;
}

bool trace_matches(const struct trace_filter *filter, const struct trace_subject *subject)
{
    const char *lu = lu_name_alone(filter->lu);
    return is_or_any(filter->tp_name, subject->tp_name) && is_or_any(filter->user, subject->user) &&
           (is_or_any(lu, subject->local_lu) || is_or_any(lu, lu_name_alone(subject->partner_lu)));
}

void put_trace_filter(struct buffer *buffer, const struct trace_filter *filter)
{
    put_text(buffer, filter->tp_name);
    put_text(buffer, filter->lu);
    put_text(buffer, filter->user);
}

void get_trace_filter(struct reader *reader, struct trace_filter *filter)
{
    get_text(reader, filter->tp_name, sizeof filter->tp_name);
    get_text(reader, filter->lu, sizeof filter->lu);
    get_text(reader, filter->user, sizeof filter->user);
}

void put_trace_event(struct buffer *buffer, const struct trace_event *event)
{
    put_text(buffer, event->subject.tp_name);
    put_text(buffer, event->subject.local_lu);
    put_text(buffer, event->subject.partner_lu);
    put_text(buffer, event->subject.user);
    put_u32(buffer, event->process);
    put_u32(buffer, event->dropped_before);
    put_u64(buffer, event->end);
    put_u64(buffer, event->began_ns);
    put_u64(buffer, event->time_ns);
    put_text(buffer, event->text);
    put_text(buffer, event->said);
    put_text(buffer, event->note);
}

void get_trace_event(struct reader *reader, struct trace_event *event)
{
    struct trace_subject *subject = &event->subject;
    get_text(reader, subject->tp_name, sizeof subject->tp_name);
    get_text(reader, subject->local_lu, sizeof subject->local_lu);
    get_text(reader, subject->partner_lu, sizeof subject->partner_lu);
    get_text(reader, subject->user, sizeof subject->user);
    event->process = get_u32(reader);
    event->dropped_before = get_u32(reader);
    event->end = get_u64(reader);
    event->began_ns = get_u64(reader);
    event->time_ns = get_u64(reader);
    get_text(reader, event->text, sizeof event->text);
    get_text(reader, event->said, sizeof event->said);
    get_text(reader, event->note, sizeof event->note);
}
