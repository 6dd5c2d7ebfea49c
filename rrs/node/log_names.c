#include "rrs/node/log_names.h"

#include <stdio.h>
#include <uuid/uuid.h>

#include "base/error.h"
#include "base/index.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "contexts/node/registry.h"
#include "rrs/messages.h"

struct log_name {
    char manager[MANAGER_NAME_SIZE];
    char name[LONGEST_LOG_NAME + 1];
    struct index_entry entry;
};

static struct index log_names; /* by manager */

static void remember(const struct log_name *wanted)
{
    struct log_name *kept = index_find(&log_names, syncpt_text(wanted->manager));
    if (kept == NULL) {
        kept = must_allocate(sizeof *kept);
        memcpy(kept->manager, wanted->manager, sizeof kept->manager);
        must_have_memory(index_add(&log_names, &kept->entry, syncpt_text(kept->manager), kept));
    }
    memcpy(kept->name, wanted->name, sizeof kept->name);
}

int log_names_load(syncpt_bytes key, syncpt_bytes value)
{
    struct log_name stored = {0};
    if (key.size >= sizeof stored.manager || value.size >= sizeof stored.name)
        return fail(SYNCPT_DAMAGED, "a log name's record is malformed");
    memcpy(stored.manager, key.data, key.size);
    memcpy(stored.name, value.data, value.size);
    remember(&stored);
    return SYNCPT_OK;
}

static void send_name(struct requester to, const void *manager)
{
    const struct log_name *kept = index_find(&log_names, syncpt_text(manager));
    struct buffer *out = reply_begin_ok(to);
    put_id(out, journal_identity());
    put_text(out, kept != NULL ? kept->name : "");
    reply_send();
}

static struct journal_entry *keep(const struct log_name *wanted)
{
    remember(wanted);
    struct journal_entry *entry = journal_entry_new();
    journal_put(entry, TABLE_LOG_NAMES, syncpt_text(wanted->manager), syncpt_text(wanted->name));
    return entry;
}

/* If the node dies before this is written, restart finds the earlier name, and the manager has had
 * no answer. */
static void set_name(struct requester from, const struct log_name *wanted)
{
    journal_defer(keep(wanted));
    reply_ok_after_journal(from);
}

/* A manager's name has no blank, so a partner's entry cannot be taken for one. If the node dies
 * before this is written, it reports the same change again. */
void log_names_meet(const struct node_link *link)
{
    for (size_t i = 0; i < link->lus.count; i++) {
        struct log_name met = {0};
        snprintf(met.manager, sizeof met.manager, "LU %s", link->lus.names[i]);
        uuid_unparse_lower(link->journal.bytes, met.name);
        const struct log_name *known = index_find(&log_names, syncpt_text(met.manager));
        if (known != NULL && strcmp(known->name, met.name) == 0)
            continue;
        if (known != NULL)
            log_warning("%s has come back with a new journal, %s, in place of %s", met.manager,
                        met.name, known->name);
        struct journal_entry *entry = keep(&met);
        journal_mark_as_new_work(entry);
        journal_defer(entry);
    }
}

bool log_names_message(struct requester from, struct frame *frame)
{
    struct log_name wanted = {0};
    get_text(&frame->body, wanted.manager, sizeof wanted.manager);
    if (frame->type == MESSAGE_SET_LOG_NAME)
        get_text(&frame->body, wanted.name, sizeof wanted.name);
    if (!reader_finished(&frame->body))
        return false;
    if (registry_require(from, wanted.manager) == 0)
        return true;
    if (frame->type == MESSAGE_SET_LOG_NAME)
        set_name(from, &wanted);
    else
        reply_after_journal(from, send_name, wanted.manager, sizeof wanted.manager);
    return true;
}
