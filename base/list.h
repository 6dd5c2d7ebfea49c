/* The lists of <sys/queue.h>, with the loops that glibc's copy lacks. */
#pragma once

#include <stddef.h>
#include <sys/queue.h>

/* These allow the body to remove and free `item`. Both variables are the caller's. */
#define LIST_FOREACH_SAFE(item, head, link, next)                                                  \
    for ((item) = LIST_FIRST(head); (item) != NULL && ((next) = LIST_NEXT(item, link), 1);         \
         (item) = (next))
#define TAILQ_FOREACH_SAFE(item, head, link, next)                                                 \
    for ((item) = TAILQ_FIRST(head); (item) != NULL && ((next) = TAILQ_NEXT(item, link), 1);       \
         (item) = (next))

#define CONTAINER_OF(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
