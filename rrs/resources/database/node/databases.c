#include "rrs/resources/database/node/databases.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/node/log.h"
#include "base/node/rows.h"
#include "contexts/node/registry.h"
#include "rrs/resources/database/node/watched.h"

enum { LOOK_AT_REMOVED_MS = 100 };

struct user {
    uint32_t session;
    struct requester awaiting_change; /* its session is NULL if nobody is */
    struct index_entry entry;
};

static void drop_removed(struct alarm *alarm);

static struct index resources; /* by name */
static struct alarm removed_alarm = {.fire = drop_removed};

static struct watched *served_by(const char *manager)
{
    INDEX_FOREACH (struct watched, watched, &resources, entry)
        if (manager_serves(manager, watched->source.name))
            return watched;
    return NULL;
}

static struct user *find_user(const struct watched *watched, const struct session *session)
{
    return index_find(&watched->users, KEY_OF(session->origin.session));
}

static void add_user(struct watched *watched, const struct session *session)
{
    struct user *user = must_allocate(sizeof *user);
    user->session = session->origin.session;
    must_have_memory(index_add(&watched->users, &user->entry, KEY_OF(user->session), user));
}

/* The source may hold a password, and the permit for the manager's name is the permit for that. */
static void describe(struct requester from, const char *manager)
{
    if (registry_require(from, manager) == 0)
        return;
    struct watched *watched = served_by(manager);
    if (watched == NULL || watched->is_removed) {
        const char *name = manager + strcspn(manager, ".");
        name += *name == '.';
        reply_error(from, SYNCPT_NOT_FOUND, 0, "the node has no RESOURCE statement with NAME(%.*s)",
                    (int)strcspn(name, "."), name);
        return;
    }
    if (find_user(watched, from.session) == NULL)
        add_user(watched, from.session);
    struct buffer *reply = reply_begin_ok(from);
    put_source(reply, &watched->source);
    put_u64(reply, watched->version);
    reply_send();
}

static void await_change(struct requester from, const char *manager, uint64_t version)
{
    const struct watched *watched = served_by(manager);
    struct user *user = watched != NULL ? find_user(watched, from.session) : NULL;
    if (user != NULL && version == watched->version)
        user->awaiting_change = from;
    else
        reply_ok(from);
}

static bool surrender(const struct session *session, const char *manager, syncpt_id unit)
{
    struct watched *watched = served_by(manager);
    if (watched == NULL || registry_incarnation(session, manager) == 0)
        return true;
    scan_soon(watched);
    return !unit_id_has_origin(unit, &session->origin) || fates_note_surrender(watched, unit);
}

static bool on_message(struct requester from, struct frame *frame)
{
    char manager[MANAGER_NAME_SIZE];
    get_text(&frame->body, manager, sizeof manager);
    if (frame->type == MESSAGE_SURRENDER_BRANCH) {
        syncpt_id unit = get_id(&frame->body);
        return reader_finished(&frame->body) && surrender(from.session, manager, unit);
    }
    uint64_t version = frame->type == MESSAGE_AWAIT_RESOURCE_CHANGE ? get_u64(&frame->body) : 0;
    if (!reader_finished(&frame->body) || !manager_name_is_valid(manager))
        return false;
    if (frame->type == MESSAGE_DESCRIBE_RESOURCE)
        describe(from, manager);
    else if (frame->type == MESSAGE_AWAIT_RESOURCE_CHANGE)
        await_change(from, manager, version);
    else if (frame->type == MESSAGE_CONFIRM_NODE)
        reply_ok_after_journal(from);
    else
        return false;
    return true;
}

static void on_closed(struct session *session)
{
    INDEX_FOREACH (struct watched, watched, &resources, entry) {
        fates_forget_surrenders(watched, session);
        struct user *user = find_user(watched, session);
        if (user != NULL) {
            index_remove(&watched->users, &user->entry);
            free(user);
            scan_soon(watched);
        }
    }
}

static bool is_recovering(const struct watched *watched)
{
    INDEX_FOREACH (const struct seen_branch, seen, &watched->seen, entry) {
        enum branch_fate fate = fate_of(watched, seen->name);
        if (fate == FATE_COMMIT || fate == FATE_BACK_OUT)
            return true;
    }
    return watched->is_scanning || watched->is_scan_wanted;
}

/* ---- The configuration ---- */

static void add_resource(const struct source *source)
{
    struct watched *watched = must_allocate(sizeof *watched);
    watched->source = *source;
    must_have_memory(
        index_add(&resources, &watched->entry, syncpt_text(watched->source.name), watched));
    scans_start(watched);
}

static void announce_change(struct watched *watched)
{
    watched->version++;
    INDEX_FOREACH (struct user, user, &watched->users, entry) {
        if (user->awaiting_change.session != NULL)
            reply_ok(user->awaiting_change);
        user->awaiting_change.session = NULL;
    }
}

static void change_resource(struct watched *watched, const struct source *source)
{
    scans_stop(watched);
    watched->source = *source;
    watched->scans = 0;
    scans_start(watched);
    announce_change(watched);
}

/* A program that has had the source may still be in a unit there, and die with it prepared. */
static bool may_have_branches(const struct watched *watched)
{
    INDEX_FOREACH (const struct seen_branch, seen, &watched->seen, entry)
        if (seen->was_in_doubt)
            return true;
    return watched->users.count > 0 || watched->awaits_journal || is_recovering(watched) ||
           fates_owe_commit(watched);
}

static void drop_removed(struct alarm *alarm)
{
    INDEX_FOREACH (struct watched, watched, &resources, entry) {
        if (watched->is_removed && may_have_branches(watched)) {
            alarm_arm(alarm, deadline_in(LOOK_AT_REMOVED_MS));
        } else if (watched->is_removed) {
            scans_stop(watched);
            index_remove(&resources, &watched->entry);
            index_free_objects(&watched->seen);
            index_free_objects(&watched->surrendered);
            free(watched);
        }
    }
}

void databases_reconfigure(const struct index *sources)
{
    INDEX_FOREACH (struct watched, watched, &resources, entry) {
        const struct configured_source *configured = index_find(sources, watched->entry.key);
        watched->is_removed = configured == NULL;
        if (configured == NULL)
            announce_change(watched);
        else if (!source_equal(&watched->source, &configured->source))
            change_resource(watched, &configured->source);
    }
    INDEX_FOREACH (const struct configured_source, configured, sources, entry)
        if (index_find(&resources, configured->entry.key) == NULL)
            add_resource(&configured->source);
    drop_removed(&removed_alarm);
}

void databases_start(const struct index *sources)
{
    sessions_serve(SUBJECT_DATABASES, (struct subject_handlers){on_message, on_closed});
    databases_reconfigure(sources);
}

void databases_stop(void)
{
    alarm_cancel(&removed_alarm);
    INDEX_FOREACH (struct watched, watched, &resources, entry)
        scans_stop(watched);
}

/* ---- For the operator ---- */

static const char *state_of(const struct watched *watched)
{
    if (watched->is_removed)
        return "removed";
    if (watched->scans == 0)
        return "starting";
    return watched->problem[0] == '\0' ? "up" : "down";
}

json_t *databases_show(void)
{
    json_t *rows = json_array();
    INDEX_FOREACH (const struct watched, watched, &resources, entry) {
        row_add(rows, "{ss ss ss sb sI sI sI so so}", "name", watched->source.name, "type",
                database_type_names[watched->source.type], "state", state_of(watched), "recovering",
                is_recovering(watched), "branch_count", (json_int_t)watched->seen.count,
                "other_branch_count", (json_int_t)watched->other_branches, "scans",
                (json_int_t)watched->scans, "scanned",
                watched->scans > 0 ? json_time(watched->scanned_ns) : json_null(), "problem",
                watched->problem[0] != '\0' ? json_bytes(syncpt_text(watched->problem))
                                            : json_null());
    }
    return rows;
}

json_t *databases_show_branches(void)
{
    static const char *const states[FATE_COUNT] = {
        [FATE_IN_USE] = "in use",
        [FATE_IN_DOUBT] = "in doubt",
        [FATE_COMMIT] = "committing",
        [FATE_BACK_OUT] = "backing out",
        [FATE_FOREIGN] = "another journal's",
    };
    json_t *rows = json_array();
    INDEX_FOREACH (const struct watched, watched, &resources, entry) {
        INDEX_FOREACH (const struct seen_branch, seen, &watched->seen, entry)
            row_add(rows, "{ss ss so so ss so}", "resource", watched->source.name, "state",
                    states[fate_of(watched, seen->name)], "unit", json_id(seen->name.unit),
                    "journal", json_uuid(seen->name.journal), "xid", seen->xid, "problem",
                    seen->problem[0] != '\0' ? json_bytes(syncpt_text(seen->problem))
                                             : json_null());
    }
    return rows;
}
