/* What a program and its node say to each other. Each subject lists its own messages.
 *
 * A process has one session. All that it sends goes over the session's socket, so the node sees it
 * in order. A reply comes back on the "line" that the request's tag names: a socket that only the
 * waiting thread reads, so that no other thread has to wake it. Line 0 is the session's socket,
 * which serves asynchronous calls.
 */
#pragma once

#include <stdint.h>

/* It also covers what two programs say on a conversation's socket, since the node that gives them
 * one has made sure that both have its own version. Between nodes, LINK_VERSION covers that. */
enum { PROTOCOL_VERSION = 1 };
enum { LARGEST_MESSAGE = 257 << 20, MOST_LINES = 16384 };

/* A message's type is its subject's number times 256, plus its own. */
enum subject {
    SUBJECT_SESSION,
    SUBJECT_CONTEXTS,
    SUBJECT_UNITS,
    SUBJECT_APPC,
    SUBJECT_OPERATOR,
    SUBJECT_TRACE,
    SUBJECT_DATABASES,
    SUBJECT_LINKS,
    SUBJECT_COUNT
};
#define FIRST_MESSAGE_OF(subject) ((subject) << 8)

enum session_message {
    /* From the node: status, detail (a subject's own code), error text, and then the results. */
    MESSAGE_REPLY = FIRST_MESSAGE_OF(SUBJECT_SESSION),
    /* version, instance, had a session before -> journal, epoch, session number, default time limit
     */
    MESSAGE_HELLO,
    /* with a descriptor: the line that the tag names -> nothing, on that line */
    MESSAGE_OPEN_LINE,
    /* text for the node's log; no reply */
    MESSAGE_WARNING,
};

static inline uint64_t tag_make(uint32_t line, uint32_t serial)
{
    return (uint64_t)serial << 32 | line;
}

static inline uint32_t tag_line(uint64_t tag)
{
    return (uint32_t)tag;
}
