/* The API trace, between the programs that are traced, their node, and `syncpt trace`. */
#pragma once

#include "base/buffer.h"
#include "base/names.h"
#include "base/protocol.h"

enum trace_message {
    /* From a program: nothing -> the list of filters, now and whenever it changes */
    MESSAGE_WATCH_TRACES = FIRST_MESSAGE_OF(SUBJECT_TRACE),
    /* From a program: an event; no reply */
    MESSAGE_TRACE_EVENT,
    /* From a tracer: a filter -> nothing. The trace lasts as long as the session. */
    MESSAGE_START_TRACE,
    /* From a tracer: whether to wait -> how many events were dropped, and the list of the rest */
    MESSAGE_READ_TRACE,
};

enum { MOST_TRACERS = 16, TRACE_TEXT_SIZE = 1024, TRACE_LABEL_SIZE = 96 };

/* An empty name matches all. */
struct trace_filter {
    char tp_name[TP_NAME_SIZE];
    char lu[PARTNER_LU_SIZE]; /* at either end */
    char user[NAME_SIZE];
};

/* The conversation, as far as a filter cares. */
struct trace_subject {
    char tp_name[TP_NAME_SIZE];
    char local_lu[NAME_SIZE];
    char partner_lu[PARTNER_LU_SIZE];
    char user[NAME_SIZE];
};

struct trace_event {
    struct trace_subject subject;
    uint32_t process;        /* as the node knows it */
    uint32_t dropped_before; /* by this process, because the node was behind */
    uint64_t end;            /* the node's number for it, or 0 if there is none yet */
    uint64_t began_ns, time_ns;
    char text[TRACE_TEXT_SIZE];

    /* For the diagram. Either may be empty. */
    char said[TRACE_LABEL_SIZE]; /* to the partner, when the call began */
    char note[TRACE_LABEL_SIZE];
};

bool trace_matches(const struct trace_filter *filter, const struct trace_subject *subject);

void put_trace_filter(struct buffer *buffer, const struct trace_filter *filter);
void get_trace_filter(struct reader *reader, struct trace_filter *filter);
void put_trace_event(struct buffer *buffer, const struct trace_event *event);
void get_trace_event(struct reader *reader, struct trace_event *event);
