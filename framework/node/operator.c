#include "framework/node/operator.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"
#include "base/node/journal/snapshot.h"
#include "base/node/links/partners.h"
#include "base/node/log.h"
#include "contexts/node/registry.h"
#include "contexts/node/saved_contexts.h"
#include "framework/appc/node/queues.h"
#include "framework/appc/scheduling/asch/asch.h"
#include "framework/appc/scheduling/node/schedulers.h"
#include "framework/appc/scheduling/node/scheduling.h"
#include "rrs/node/units.h"
#include "rrs/node/verdicts.h"
#include "rrs/resources/database/node/databases.h"

enum { MOST_WARNINGS = 100 };

static const struct network *network;
static int (*reload_configuration)(void (*warn)(const char *message));
static struct buffer warnings; /* of the reload that is under way */
static size_t warning_count;

static json_t *show_lus(void)
{
    return network_show_lus(network);
}

const struct topic topics[] = {
    {"lus", show_lus, false},
    {"partners", partners_show, false},
    {"queues", queues_show, false},
    {"schedulers", schedulers_show, false},
    {"classes", asch_show_classes, false},
    {"programs", scheduling_show_programs, false},
    {"conversations", conversations_show, false},
    {"managers", registry_show, false},
    {"resources", databases_show, false},
    {"branches", databases_show_branches, false},
    {"contexts", saved_contexts_show, true},
    {"units", units_show, true},
    {"verdicts", verdicts_show, true},
    {"journal", journal_show, true},
    {0},
};

const struct topic *topic_named(const char *name)
{
    const struct topic *topic = topics;
    while (topic->name != NULL && strcmp(topic->name, name) != 0)
        topic++;
    return topic->name != NULL ? topic : NULL;
}

/* The answer is a copy, so a slow or dead reader holds nothing but its own socket. */
static bool on_show(struct requester from, struct reader *body)
{
    char name[32];
    get_text(body, name, sizeof name);
    const struct topic *topic = topic_named(name);
    if (topic == NULL)
        return false;
    json_t *rows = topic->rows();
    char *text = json_dumps(rows, JSON_COMPACT);
    must_have_memory(text != NULL);
    json_decref(rows);
    put_text(reply_begin_ok(from), text);
    reply_send();
    free(text);
    return true;
}

static bool on_resolve(struct requester from, struct reader *body)
{
    syncpt_id unit = get_id(body);
    enum verdict verdict = get_below(body, VERDICT_COUNT);
    if (reader_finished(body))
        units_resolve(from, unit, verdict);
    return reader_finished(body);
}

static void note_warning(const char *message)
{
    if (++warning_count > MOST_WARNINGS + 1)
        return;
    if (warning_count > MOST_WARNINGS)
        message = "more are left out: `syncpt check` prints them all";
    log_warning("%s", message);
    put_text(&warnings, message);
}

static bool on_reload(struct requester from, const struct reader *body)
{
    if (!reader_finished(body))
        return false;
    warning_count = 0;
    if (reload_configuration(note_warning) == SYNCPT_OK) {
        must_have_memory(!warnings.failed);
        log_info("Unix user %u reloaded the configuration", from.session->user);
        buffer_append(reply_begin_ok(from), buffer_front(&warnings), buffer_size(&warnings));
        reply_send();
    } else {
        log_warning("a reload changed nothing: %s", syncpt_error());
        reply_error(from, SYNCPT_INVALID, 0, "%s; nothing has changed", syncpt_error());
    }
    buffer_free(&warnings);
    return true;
}

/* The node writes no file of the operator's, and so never waits for one. */
struct snapshot_request {
    struct requester from; /* with no session, once that has closed */
    int file, status;
    char cause[ERROR_TEXT_SIZE];
};

static void take_snapshot(struct storage *storage, void *argument)
{
    struct snapshot_request *request = argument;
    request->status = snapshot_send(storage, request->file);
    message_copy(request->cause, sizeof request->cause, syncpt_error());
}

static void send_snapshot(void *argument, bool written)
{
    (void)written;
    struct snapshot_request *request = argument;
    if (request->from.session != NULL)
        request->from.session->state[SUBJECT_OPERATOR] = NULL;
    if (request->from.session == NULL) {
        close(request->file);
    } else if (request->status != SYNCPT_OK) {
        close(request->file);
        reply_error(request->from, request->status, 0, "%s", request->cause);
    } else {
        reply_begin_ok(request->from);
        reply_send_with(request->file);
    }
    free(request);
}

static bool on_snapshot(struct requester from, const struct reader *body)
{
    if (!reader_finished(body) || from.session->state[SUBJECT_OPERATOR] != NULL)
        return false;
    int file = memfd_create("snapshot", MFD_CLOEXEC);
    if (file < 0 || descriptor_is_one_of_the_last(file, 0) || requester_is_behind(from)) {
        descriptor_close(&file);
        reply_error(from, SYNCPT_SYSTEM_ERROR, 0, "the node has no descriptor to spare");
        return true;
    }
    struct snapshot_request *request = must_allocate(sizeof *request);
    *request = (struct snapshot_request){.from = from, .file = file};
    from.session->state[SUBJECT_OPERATOR] = request;
    journal_lend_storage(take_snapshot, send_snapshot, request);
    return true;
}

static void on_closed(struct session *session)
{
    struct snapshot_request *request = session->state[SUBJECT_OPERATOR];
    if (request != NULL)
        request->from.session = NULL;
}

bool may_operate(const struct session *session)
{
    return session_may(session, PERMIT_OPERATE, "", "");
}

static bool on_message(struct requester from, struct frame *frame)
{
    if (!may_operate(from.session)) {
        reply_error(from, SYNCPT_NOT_PERMITTED, 0, "Unix user %u has no PERMIT of CLASS(OPERATE)",
                    from.session->user);
        return true;
    }
    if (frame->type == MESSAGE_SHOW)
        return on_show(from, &frame->body);
    if (frame->type == MESSAGE_RELOAD)
        return on_reload(from, &frame->body);
    if (frame->type == MESSAGE_SNAPSHOT)
        return on_snapshot(from, &frame->body);
    return frame->type == MESSAGE_RESOLVE && on_resolve(from, &frame->body);
}

void operator_start(const struct network *configured,
                    int (*reload)(void (*warn)(const char *message)))
{
    reload_configuration = reload;
    network = configured;
    sessions_serve(SUBJECT_OPERATOR, (struct subject_handlers){on_message, on_closed});
}
