#include "contexts/node/registry.h"

#include <stdlib.h>

#include "base/index.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "base/node/rows.h"
#include "contexts/messages.h"
#include "contexts/node/saved_contexts.h"

enum { MOST_NAMES_IN_SESSION = 10000 };

struct registration {
    char name[MANAGER_NAME_SIZE];
    uint64_t incarnation;
    struct session *holder;
    struct index_entry entry;
    LIST_ENTRY(registration) link;
};

struct holdings {
    LIST_HEAD(, registration) registrations;
    size_t count;
};

static struct index registrations; /* by name */

static void (*on_unregistering)(struct session *session, const char *name);

static struct registration *held_by(const struct session *session, const char *name)
{
    struct registration *registration = index_find(&registrations, syncpt_text(name));
    return registration != NULL && registration->holder == session ? registration : NULL;
}

uint64_t registry_incarnation(const struct session *session, const char *name)
{
    const struct registration *registration = held_by(session, name);
    return registration != NULL ? registration->incarnation : 0;
}

uint64_t registry_require(struct requester from, const char *name)
{
    uint64_t incarnation = registry_incarnation(from.session, name);
    if (incarnation == 0)
        reply_error(from, SYNCPT_IN_USE, 0, "this process no longer holds the name %s", name);
    return incarnation;
}

static bool on_register(struct requester from, struct reader *body)
{
    char name[MANAGER_NAME_SIZE];
    get_text(body, name, sizeof name);
    uint64_t incarnation = get_u64(body);
    if (!reader_finished(body) || !manager_name_is_valid(name))
        return false;
    struct session *session = from.session;
    /* The name opens all of the manager's unfinished work, and the contexts that it left. */
    if (!session_may(session, PERMIT_MANAGER, name, "")) {
        reply_error(from, SYNCPT_NOT_PERMITTED, 0,
                    "Unix user %u has no PERMIT of CLASS(MANAGER) for the name %s", session->user,
                    name);
        return true;
    }
    if (session->state[SUBJECT_CONTEXTS] == NULL)
        session->state[SUBJECT_CONTEXTS] = must_allocate(sizeof(struct holdings));
    struct holdings *holdings = session->state[SUBJECT_CONTEXTS];
    const struct registration *taken = index_find(&registrations, syncpt_text(name));
    if (taken != NULL) {
        reply_error(from, SYNCPT_IN_USE, 0, "process %u has registered the resource manager %s",
                    taken->holder->process.pid, name);
        return true;
    }
    if (holdings->count == MOST_NAMES_IN_SESSION) {
        reply_error(from, SYNCPT_OVER_LIMIT, 0, "a process registers at most %d resource managers",
                    MOST_NAMES_IN_SESSION);
        return true;
    }
    struct registration *registration = must_allocate(sizeof *registration);
    memcpy(registration->name, name, sizeof name);
    registration->holder = session;
    registration->incarnation = incarnation != 0 ? incarnation : journal_next_number();
    must_have_memory(index_add(&registrations, &registration->entry,
                               syncpt_text(registration->name), registration));
    LIST_INSERT_HEAD(&holdings->registrations, registration, link);
    holdings->count++;
    put_u64(reply_begin_ok(from), registration->incarnation);
    reply_send();
    return true;
}

static void remove_registration(struct registration *registration)
{
    struct holdings *holdings = registration->holder->state[SUBJECT_CONTEXTS];
    holdings->count--;
    LIST_REMOVE(registration, link);
    index_remove(&registrations, &registration->entry);
    free(registration);
}

static bool on_unregister(struct requester from, struct reader *body)
{
    char name[MANAGER_NAME_SIZE];
    get_text(body, name, sizeof name);
    struct registration *registration = held_by(from.session, name);
    if (registration != NULL) {
        remove_registration(registration);
        on_unregistering(from.session, name);
    }
    /* A manager that stops cleanly should find nothing to redo, even if the node dies next. */
    reply_ok_after_journal(from);
    return reader_finished(body);
}

static bool on_message(struct requester from, struct frame *frame)
{
    if (frame->type == MESSAGE_REGISTER)
        return on_register(from, &frame->body);
    if (frame->type == MESSAGE_UNREGISTER)
        return on_unregister(from, &frame->body);
    return saved_contexts_message(from, frame);
}

static void on_closed(struct session *session)
{
    struct holdings *holdings = session->state[SUBJECT_CONTEXTS];
    if (holdings == NULL)
        return;
    saved_contexts_leave(session);
    struct registration *registration;
    struct registration *next;
    LIST_FOREACH_SAFE (registration, &holdings->registrations, link, next)
        remove_registration(registration);
    free(holdings);
}

void registry_start(void (*unregistering)(struct session *session, const char *name))
{
    on_unregistering = unregistering;
    sessions_serve(SUBJECT_CONTEXTS, (struct subject_handlers){on_message, on_closed});
}

json_t *registry_show(void)
{
    json_t *rows = json_array();
    INDEX_FOREACH (const struct registration, registration, &registrations, entry)
        row_add(rows, "{ss sI}", "name", registration->name, "pid",
                (json_int_t)registration->holder->process.pid);
    return rows;
}
