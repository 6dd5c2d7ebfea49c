#include "rrs/resources/database/node/databases.h"

#include <signal.h>
#include <stdlib.h>

#include "base/node/log.h"
#include "base/node/rows.h"
#include "contexts/node/registry.h"
#include "rrs/resources/database/node/watched.h"

static struct watched *resources;
static size_t resource_count;

static struct watched *served_by(const char *manager)
{
    for (size_t i = 0; i < resource_count; i++)
        if (manager_serves(manager, resources[i].source->name))
            return &resources[i];
    return NULL;
}

/* For each resource, whether the session has used it. */
static bool *uses_of(struct session *session)
{
    if (session->state[SUBJECT_DATABASES] == NULL)
        session->state[SUBJECT_DATABASES] = must_allocate(resource_count * sizeof(bool));
    return session->state[SUBJECT_DATABASES];
}

/* The source may hold a password, and the permit for the manager's name is the permit for that. */
static void describe(struct requester from, const char *manager)
{
    if (registry_require(from, manager) == 0)
        return;
    const struct watched *watched = served_by(manager);
    if (watched == NULL) {
        const char *name = manager + strcspn(manager, ".");
        name += *name == '.';
        reply_error(from, SYNCPT_NOT_FOUND, 0, "the node has no RESOURCE statement with NAME(%.*s)",
                    (int)strcspn(name, "."), name);
        return;
    }
    uses_of(from.session)[watched - resources] = true;
    put_source(reply_begin_ok(from), watched->source);
    reply_send();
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
    if (frame->type != MESSAGE_DESCRIBE_RESOURCE || !reader_finished(&frame->body) ||
        !manager_name_is_valid(manager))
        return false;
    describe(from, manager);
    return true;
}

static void on_closed(struct session *session)
{
    bool *uses = session->state[SUBJECT_DATABASES];
    for (size_t i = 0; i < resource_count; i++) {
        fates_forget_surrenders(&resources[i], session);
        if (uses != NULL && uses[i])
            scan_soon(&resources[i]);
    }
    free(uses);
}

void databases_start(const struct index *sources)
{
    sessions_serve(SUBJECT_DATABASES, (struct subject_handlers){on_message, on_closed});
    if (sources->count == 0)
        return;
    signal(SIGCHLD, SIG_IGN); /* a resolver's socket tells of its end */
    resources = must_allocate(sources->count * sizeof *resources);
    INDEX_FOREACH (const struct configured_source, configured, sources, entry) {
        resources[resource_count].source = &configured->source;
        scans_start(&resources[resource_count++]);
    }
}

void databases_stop(void)
{
    for (size_t i = 0; i < resource_count; i++)
        scans_stop(&resources[i]);
}

static const char *health_of(const struct watched *watched)
{
    if (watched->scans == 0)
        return "starting";
    return watched->problem[0] == '\0' ? "up" : "down";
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

json_t *databases_show(void)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < resource_count; i++) {
        const struct watched *watched = &resources[i];
        row_add(
            rows, "{ss ss ss sb sI sI sI so so}", "name", watched->source->name, "type",
            database_type_names[watched->source->type], "health", health_of(watched), "recovering",
            is_recovering(watched), "branches", (json_int_t)watched->seen.count, "other_branches",
            (json_int_t)watched->other_branches, "scans", (json_int_t)watched->scans, "scanned",
            watched->scans > 0 ? json_time(watched->scanned_ns) : json_null(), "problem",
            watched->problem[0] != '\0' ? json_bytes(syncpt_text(watched->problem)) : json_null());
    }
    return rows;
}

json_t *databases_show_branches(void)
{
    static const char *const states[FATE_COUNT] = {
        [FATE_IN_USE] = "in use",
        [FATE_COMMIT] = "committing",
        [FATE_BACK_OUT] = "backing out",
        [FATE_FOREIGN] = "another journal's",
    };
    json_t *rows = json_array();
    for (size_t i = 0; i < resource_count; i++) {
        const struct watched *watched = &resources[i];
        INDEX_FOREACH (const struct seen_branch, seen, &watched->seen, entry)
            row_add(rows, "{ss ss so so ss so}", "resource", watched->source->name, "state",
                    states[fate_of(watched, seen->name)], "unit", json_id(seen->name.unit),
                    "journal", json_id(seen->name.journal), "xid", seen->xid, "problem",
                    seen->problem[0] != '\0' ? json_bytes(syncpt_text(seen->problem))
                                             : json_null());
    }
    return rows;
}
