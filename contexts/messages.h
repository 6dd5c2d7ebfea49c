/* Registration and contexts, between a program and its node. */
#pragma once

#include <syncpt/context.h>

#include "base/buffer.h"
#include "base/names.h"
#include "base/protocol.h"

enum contexts_message {
    /* name, incarnation to resume or 0 -> incarnation */
    MESSAGE_REGISTER = FIRST_MESSAGE_OF(SUBJECT_CONTEXTS),
    /* name -> nothing, once the manager's last acknowledgements are durable */
    MESSAGE_UNREGISTER,
    /* context, its record; no reply */
    MESSAGE_SAVE_CONTEXT,
    /* context; no reply */
    MESSAGE_END_CONTEXT,
    /* In a new session, after saving every context: the others of ours have ended. No reply. */
    MESSAGE_CONTEXTS_RESUMED,
    /* name, the context listed before -> 0, or 1, context, record, fate, last committed unit, items
     */
    MESSAGE_NEXT_LEFT_CONTEXT,
    /* name, context -> nothing */
    MESSAGE_END_LEFT_CONTEXT,
};

enum { MANAGER_NAME_SIZE = SYNCPT_MANAGER_NAME_MAX + 1 };

/* What a context's process last knew of its unit: CLOSED is ended, but not known to be committed.
 * The numbers are stored. */
/* Stored. */
enum standing {
    STANDING_NONE = 0,
    STANDING_OPEN = 1,
    STANDING_COMMITTED = 2,
    STANDING_CLOSED = 3,
    STANDING_COUNT
};

struct context_record {
    char owner[MANAGER_NAME_SIZE];
    char partner_lu[PARTNER_LU_SIZE];
    char tp_name[TP_NAME_SIZE];
    syncpt_id unit;
    enum standing standing;
    syncpt_bytes items; /* each a key of 32 bytes and a value, both with their lengths */
};

void put_context_record(struct buffer *buffer, const struct context_record *record);
void get_context_record(struct reader *reader, struct context_record *record);

/* Reads and checks a whole run of items. */
syncpt_bytes get_context_items(struct reader *reader);

/* False at the end of the run. */
bool get_context_item(struct reader *items, syncpt_context_item *item);

/* Whether the name is valid as it stands, that is, after folding. */
bool manager_name_is_valid(const char *name);
