/* What the `syncpt` command asks of a node. */
#pragma once

#include <jansson.h>

#include "base/node/sessions.h"
#include "framework/appc/node/network.h"

enum operator_message {
    /* topic -> its rows, as JSON text */
    MESSAGE_SHOW = FIRST_MESSAGE_OF(SUBJECT_OPERATOR),
    /* unit, verdict -> nothing */
    MESSAGE_RESOLVE,
    /* nothing -> any number of warnings, as text */
    MESSAGE_RELOAD,
    /* nothing -> a descriptor, for snapshot_receive() */
    MESSAGE_SNAPSHOT,
};

struct topic {
    const char *name;
    json_t *(*rows)(void);
    bool is_in_journal; /* and so can be shown while the node is down */
};

/* Ends with one that has no name. */
extern const struct topic topics[];

const struct topic *topic_named(const char *name);

bool may_operate(const struct session *session);

/* `reload` gives a syncpt_status, and changes nothing unless that is SYNCPT_OK. */
void operator_start(const struct network *configured,
                    int (*reload)(void (*warn)(const char *message)));
