#include "framework/appc/scheduling/node/alternates.h"

#include <stdio.h>
#include <stdlib.h>

#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/node/log.h"
#include "framework/appc/scheduling/node/replies.h"
#include "framework/appc/scheduling/node/schedulers.h"

enum { MOST_EXTRACTS_WAITING = 1000 };

struct waiting_extract {
    uint64_t number;
    struct requester from;
    struct index_entry entry;
};

struct alternate {
    struct scheduler scheduler;
    struct program *program;
    bool has_extract_exit;
    struct index extracts; /* by number */
    LIST_ENTRY(alternate) link;
};

static LIST_HEAD(, alternate) alternates;

static struct alternate *alternate_of(struct scheduler *scheduler)
{
    return CONTAINER_OF(scheduler, struct alternate, scheduler);
}

/* ---- What the scheduler hears ---- */

static void on_lu_changed(struct scheduler *scheduler, const struct lu *lu, bool is_active)
{
    struct buffer *out = notice_begin(alternate_of(scheduler)->program,
                                      is_active ? ATBCSS_LU_ACTIVATED : ATBCSS_LU_DEACTIVATED);
    put_text(out, lu->name);
    put_u8(out, lu->is_base);
    put_text(out, lu->alternate_lu);
    put_text(out, lu->user_variable);
    reply_send();
}

static void on_allocate(struct scheduler *scheduler, const struct tp *tp,
                        const struct tp_profile *profile)
{
    struct buffer *out = notice_begin(alternate_of(scheduler)->program, ATBCSS_ALLOCATE_REQUEST);
    put_u64(out, tp->id);
    put_route(out, &tp->route);
    put_u8(out, profile != NULL);
    put_text(out, profile != NULL && profile->section != NULL ? profile->section : "");
    put_words(out, profile != NULL ? profile->arguments : NULL);
    reply_send();
}

static void answer_extract(struct alternate *alternate, struct waiting_extract *extract,
                           int32_t code, syncpt_bytes information)
{
    put_bytes(reply_begin(extract->from, SYNCPT_OK, code, "the scheduler gave this code, or ended"),
              information);
    reply_send();
    index_remove(&alternate->extracts, &extract->entry);
    free(extract);
}

static void dismiss(struct alternate *alternate, bool at_once, int32_t code, const char *text)
{
    INDEX_FOREACH (struct waiting_extract, extract, &alternate->extracts, entry)
        answer_extract(alternate, extract, ATB_EXTRACT_NOTHING, syncpt_text(""));
    scheduler_unidentify(&alternate->scheduler, at_once, code, text);
    LIST_REMOVE(alternate, link);
    free(alternate);
}

static void unidentify(struct alternate *alternate, bool at_once)
{
    log_info("the scheduler %s has left", alternate->scheduler.name);
    dismiss(alternate, at_once, ATB_TP_NOT_AVAILABLE_NO_RETRY,
            "its scheduler went away before it started a program");
}

static void on_process_ended(struct scheduler *scheduler, struct space *space, int status)
{
    (void)status;
    if (space == scheduler->home) {
        unidentify(alternate_of(scheduler), false);
        return;
    }
    put_u32(notice_begin(alternate_of(scheduler)->program, ATBCSS_SUBORDINATE_ENDED),
            space->process.pid);
    reply_send();
}

static void on_extract(struct scheduler *scheduler, struct requester from,
                       const struct space *space, const struct extraction *extraction)
{
    static uint64_t extracts_made;
    struct alternate *alternate = alternate_of(scheduler);
    if (!alternate->has_extract_exit) {
        reply_code(from, fail(ATB_EXTRACT_NOTHING, "%s has no extract exit", scheduler->name));
        return;
    }
    if (alternate->extracts.count >= MOST_EXTRACTS_WAITING) {
        reply_code(from, fail(ATB_EXTRACT_FAILURE, "%s does not answer", scheduler->name));
        return;
    }
    struct waiting_extract *extract = must_allocate(sizeof *extract);
    *extract = (struct waiting_extract){.number = ++extracts_made, .from = from};
    must_have_memory(
        index_add(&alternate->extracts, &extract->entry, KEY_OF(extract->number), extract));
    struct buffer *out = notice_begin(alternate->program, NOTICE_EXTRACT);
    put_u64(out, extract->number);
    put_u32(out, space->process.pid);
    put_u64(out, space->tp_count > 0 ? TAILQ_FIRST(&space->tps)->id : 0);
    put_extraction(out, extraction);
    reply_send();
}

static const struct scheduler_exits exits = {on_lu_changed, on_allocate, on_process_ended,
                                             on_extract};

/* ---- What it asks ---- */

static struct alternate *find_alternate(const struct program *program)
{
    struct alternate *alternate;
    LIST_FOREACH (alternate, &alternates, link)
        if (alternate->program == program)
            break;
    return alternate;
}

static int32_t check_identify(struct program *program, const char *name)
{
    const struct alternate *already = find_alternate(program);
    const struct space *space = space_of(program);
    if (!is_type_a_name(name) && !is_destination_name(name))
        return fail(ATBCSS_BAD_SCHEDULER_NAME,
                    "\"%s\" cannot name a scheduler: use 1 to 8 capitals and digits", name);
    if (!session_may(program->session, PERMIT_SCHEDULER, name, ""))
        return fail(ATBCSS_NOT_SUPPORTED, "Unix user %u has no PERMIT of CLASS(SCHEDULER) for %s",
                    program->session->user, name);
    if (already != NULL)
        return fail(strcmp(already->scheduler.name, name) == 0 ? ATBCSS_ALREADY_IDENTIFIED
                                                               : ATBCSS_IDENTIFIED_AS_ANOTHER,
                    "this process is already the scheduler %s", already->scheduler.name);
    if (program->registrations.count > 0)
        return fail(ATBCSS_IS_A_SERVER, "a server cannot be a scheduler");
    if (program->ends.count > 0 ||
        (space != NULL && (space->scheduler != NULL || space->tp_count > 0)))
        return fail(ATBCSS_SUBORDINATE_OR_IN_USE,
                    "a subordinate, or a process that has conversations, cannot be a scheduler");
    if (scheduler_named(name) != NULL)
        return fail(ATBCSS_NAME_IN_USE, "the scheduler %s is running already", name);
    return ATBCSS_OK;
}

static int32_t identify(const struct alternate *wanted)
{
    int32_t code = check_identify(wanted->program, wanted->scheduler.name);
    if (code != ATBCSS_OK)
        return code;
    pid_t pid = (pid_t)wanted->program->session->process.pid;
    struct space *home = space_open(pid);
    if (home == NULL) {
        fail_errno("the node cannot watch this process");
        return ATBCSS_FAILURE;
    }
    if (home->scheduler != NULL)
        return fail(ATBCSS_FAILURE, "the node is still closing this process's last session");
    struct alternate *alternate = must_allocate(sizeof *alternate);
    *alternate = *wanted;
    alternate->scheduler.home = home;
    LIST_INSERT_HEAD(&alternates, alternate, link);
    log_info("process %d is the scheduler %s", pid, alternate->scheduler.name);
    code = scheduler_identify(&alternate->scheduler);
    if (code == ATBCSS_NO_LUS)
        log_warning("%s: add one, and run `syncpt reload`", syncpt_error());
    return code;
}

static bool on_identify(struct program *program, struct requester from, struct reader *body)
{
    struct alternate wanted = {.scheduler.exits = &exits, .program = program};
    get_text(body, wanted.scheduler.name, sizeof wanted.scheduler.name);
    wanted.scheduler.takes_tps_without_profile = get_u8(body) != 0;
    wanted.scheduler.halts_new_lus = get_u8(body) != 0;
    wanted.has_extract_exit = get_u8(body) != 0;
    if (reader_finished(body))
        reply_code(from, identify(&wanted));
    return reader_finished(body);
}

/* A scheduler has a say in the LUs of its own user's processes. Root and the node's user have it in
 * anybody's. */
static int32_t check_process(const struct session *session, pid_t pid)
{
    char path[32];
    struct stat process;
    snprintf(path, sizeof path, "/proc/%d", pid);
    if (stat(path, &process) != 0)
        return fail(ATBCSS_BAD_ASCB, "there is no process %d", pid);
    if ((uint32_t)pid != session->process.pid && process.st_uid != session->user &&
        session->user != 0 && session->user != geteuid())
        return fail(ATBCSS_BAD_ASCB, "process %d is another Unix user's", pid);
    return ATBCSS_OK;
}

static int32_t set_attributes(struct program *program, pid_t pid, bool shuns_default_lu)
{
    int32_t code = check_process(program->session, pid);
    if (code != ATBCSS_OK)
        return code;
    struct space *space = space_of_process(pid);
    if (space != NULL && space->process.pid != (uint32_t)pid)
        return fail(ATBCSS_BAD_ASCB, "process %d is part of the address space of process %u", pid,
                    space->process.pid);
    if (space != NULL && space->scheduler != NULL && space->scheduler != scheduler_of(program))
        return fail(ATBCSS_BAD_ASCB, "only %s can set the attributes of process %d",
                    space->scheduler->name, pid);
    space = space_open(pid);
    if (space == NULL) {
        fail_errno("the node cannot watch process %d", pid);
        return ATBCSS_FAILURE;
    }
    space->shuns_default_lu = shuns_default_lu;
    return ATBCSS_OK;
}

static bool on_set_attributes(struct program *program, struct requester from, struct reader *body)
{
    pid_t pid = get_process_id(body, program);
    bool shuns_default_lu = get_u8(body) != 0;
    if (reader_finished(body))
        reply_code(from, set_attributes(program, pid, shuns_default_lu));
    return reader_finished(body);
}

static bool on_connection(struct alternate *alternate, struct requester from, struct frame *frame)
{
    pid_t pid = get_process_id(&frame->body, alternate->program);
    if (!reader_finished(&frame->body))
        return false;
    struct scheduler *scheduler = &alternate->scheduler;
    struct space *space = space_named(pid);
    bool is_ours = space != NULL && space->scheduler == scheduler;
    int32_t code = is_ours ? ATBCSS_OK : check_process(from.session, pid);
    if (code == ATBCSS_OK && space == NULL && space_of_process(pid) != NULL)
        code = fail(ATBCSS_ALREADY_CONNECTED, "process %d is part of another's address space", pid);
    if (code == ATBCSS_OK)
        code = frame->type == MESSAGE_CONNECT ? scheduler_connect(scheduler, pid, &space)
                                              : scheduler_disconnect(scheduler, space);
    reply_code(from, code);
    return true;
}

static bool on_control(struct alternate *alternate, struct requester from, struct reader *body)
{
    char lu[NAME_SIZE];
    get_text(body, lu, sizeof lu);
    int32_t function = (int32_t)get_u32(body);
    if (reader_finished(body))
        reply_code(from, scheduler_control(&alternate->scheduler, lu, function));
    return reader_finished(body);
}

static void reply_tp_id(struct requester to, int32_t code, uint64_t tp_id)
{
    put_u64(reply_begin_code(to, code), tp_id);
    reply_send();
}

static bool on_associate(struct alternate *alternate, struct requester from, struct reader *body)
{
    uint64_t tp_id = get_u64(body);
    const struct space *current = space_named(get_process_id(body, alternate->program));
    struct space *next = space_named(get_process_id(body, alternate->program));
    uint64_t unit_of_work = get_u64(body);
    if (!reader_finished(body))
        return false;
    int32_t code = scheduler_associate(&alternate->scheduler, &tp_id, current, next, unit_of_work);
    reply_tp_id(from, code, tp_id);
    return true;
}

static bool on_define_tp(struct alternate *alternate, struct requester from, struct reader *body)
{
    char tp_name[TP_NAME_SIZE];
    char lu[NAME_SIZE];
    get_text(body, tp_name, sizeof tp_name);
    get_text(body, lu, sizeof lu);
    if (!reader_finished(body))
        return false;
    uint64_t tp_id = 0;
    int32_t code = scheduler_define_tp(&alternate->scheduler, tp_name, lu, &tp_id);
    reply_tp_id(from, code, tp_id);
    return true;
}

static bool on_unidentify(struct alternate *alternate, struct requester from, struct reader *body)
{
    bool at_once = get_u8(body) != 0;
    if (!reader_finished(body))
        return false;
    unidentify(alternate, at_once);
    reply_ok(from);
    return true;
}

/* The one who asked, or the scheduler as such, may have gone meanwhile. */
static bool on_extracted(struct alternate *alternate, struct reader *body)
{
    uint64_t number = get_u64(body);
    int32_t code = (int32_t)get_u32(body);
    syncpt_bytes information = get_bytes(body);
    if (!reader_finished(body) || information.size > LARGEST_EXTRACT)
        return false;
    struct waiting_extract *extract =
        alternate != NULL ? index_find(&alternate->extracts, KEY_OF(number)) : NULL;
    if (extract != NULL)
        answer_extract(alternate, extract, code, information);
    return true;
}

bool alternates_on_message(struct program *program, struct requester from, struct frame *frame)
{
    struct alternate *alternate = find_alternate(program);
    if (frame->type == MESSAGE_IDENTIFY_SCHEDULER)
        return on_identify(program, from, &frame->body);
    if (frame->type == MESSAGE_SET_SPACE_ATTRIBUTES)
        return on_set_attributes(program, from, &frame->body);
    if (frame->type == MESSAGE_EXTRACTED)
        return on_extracted(alternate, &frame->body);
    if (frame->type < MESSAGE_UNIDENTIFY || frame->type > MESSAGE_DEFINE_LOCAL_TP)
        return false;
    if (alternate == NULL) {
        reply_code(from, fail(ATBCSS_NOT_A_SCHEDULER, NOT_A_SCHEDULER));
        return true;
    }
    switch (frame->type) {
    case MESSAGE_UNIDENTIFY:
        return on_unidentify(alternate, from, &frame->body);
    case MESSAGE_CONTROL:
        return on_control(alternate, from, &frame->body);
    case MESSAGE_ASSOCIATE:
        return on_associate(alternate, from, &frame->body);
    case MESSAGE_DEFINE_LOCAL_TP:
        return on_define_tp(alternate, from, &frame->body);
    default:
        return on_connection(alternate, from, frame);
    }
}

void alternates_on_closed(struct program *program)
{
    struct alternate *alternate;
    LIST_FOREACH (alternate, &alternates, link) {
        INDEX_FOREACH (struct waiting_extract, extract, &alternate->extracts, entry) {
            if (extract->from.session == program->session) {
                index_remove(&alternate->extracts, &extract->entry);
                free(extract);
            }
        }
    }
    alternate = find_alternate(program);
    if (alternate != NULL)
        unidentify(alternate, false);
}

void alternates_stop(void)
{
    struct alternate *alternate;
    struct alternate *next;
    LIST_FOREACH_SAFE (alternate, &alternates, link, next)
        dismiss(alternate, false, ATB_TP_NOT_AVAILABLE_RETRY, "the node is stopping");
}
