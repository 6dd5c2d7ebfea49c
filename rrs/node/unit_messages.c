#include "rrs/node/unit_messages.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/node/log.h"
#include "contexts/node/registry.h"
#include "contexts/node/saved_contexts.h"
#include "rrs/node/log_names.h"
#include "rrs/node/other_hosts.h"
#include "rrs/node/tally.h"

enum { MOST_FOREIGN_UNITS_IN_SESSION = 100000, MOST_HEIRS_IN_SESSION = 1000000 };

struct session_peer {
    struct peer peer;
    struct session *session;
    size_t foreign_units;
};

static struct coordinator *coordinator;
static const struct conversation_ends_view *conversations;
static uint64_t stopping_since_ns = UINT64_MAX;

void unit_messages_start(struct coordinator *serving, const struct conversation_ends_view *ends)
{
    coordinator = serving;
    conversations = ends;
}

void unit_messages_wind_down(void)
{
    stopping_since_ns = clock_wall_ns();
}

void peer_tell(struct peer *to, uint64_t tag, int outcome, bool more_to_come, const char *reason)
{
    if (tag == 0)
        return;
    const struct session_peer *peer = CONTAINER_OF(to, struct session_peer, peer);
    crash_point("node.before_telling");
    reply_begin((struct requester){peer->session, tag}, outcome, more_to_come ? MORE_TO_COME : 0,
                reason);
    reply_send();
    crash_point("node.after_telling");
}

struct peer *peer_of(struct session *session)
{
    struct session_peer *peer = session->state[SUBJECT_UNITS];
    if (peer == NULL) {
        peer = session->state[SUBJECT_UNITS] = must_allocate(sizeof *peer);
        peer->session = session;
    }
    return &peer->peer;
}

/* The program there would normally say so itself, but not if its outcome was guessed. */
static bool remote_vote_was_refused(syncpt_id superior, uint64_t end)
{
    const struct crossing *crossing = conversations->crossing_at(end);
    if (crossing == NULL || !id_equal(crossing->voted_under, superior))
        return false;
    const struct branch *vote = coordinator_find(coordinator, crossing->latest_vote);
    return vote == NULL || !vote->is_unplaced;
}

/* Reads the rest of a vote. Returns why it cannot count, or NULL. */
static const char *read_participants(const struct session *session, struct reader *body,
                                     struct branch *branch)
{
    const char *objection = NULL;
    if (!branch->is_root && !conversations->is_held_by(session, branch->place.end))
        objection = "the conversation with its superior has ended";
    size_t count = 0;
    while (get_more(body) && ++count <= SYNCPT_PARTICIPANTS_MAX) {
        uint64_t end = get_u64(body);
        branch_await(branch, other_end(end));
        if (!conversations->is_held_by(session, end))
            objection = "a conversation with a subordinate has ended";
        else if (remote_vote_was_refused(branch->unit, other_end(end)))
            objection = "a participant on another node lost its partner, or ran out of time";
    }
    while (get_more(body) && ++count <= SYNCPT_PARTICIPANTS_MAX) {
        struct interest_record record;
        get_interest_record(body, &record);
        branch_add_interest(branch, &record);
        uint64_t incarnation = registry_incarnation(session, record.manager);
        if (incarnation == 0 || incarnation != record.incarnation)
            objection = "a resource manager is no longer registered";
    }
    return objection;
}

/* NULL unless the branch hangs under a program on another node. */
static struct superior *find_remote_superior(const struct branch *branch, uint32_t flags)
{
    const struct crossing *crossing =
        branch->is_root ? NULL : conversations->crossing_at(other_end(branch->place.end));
    if (crossing == NULL)
        return NULL;
    struct superior *superior = must_allocate(sizeof *superior);
    *superior = (struct superior){
        .node = {.journal = crossing->link->journal, .link = crossing->link},
        .unit = branch->place.superior,
        .voted_on = crossing->link->id,
        .stream = crossing->stream,
        .commits_if_problems = (flags & VOTE_COMMITS_IF_PROBLEMS) != 0,
    };
    memcpy(superior->node.lu, crossing->partner_lu, sizeof superior->node.lu);
    return superior;
}

static bool on_vote(struct requester from, struct reader *body)
{
    struct session *session = from.session;
    struct branch *branch = branch_new(get_id(body), &session->process);
    uint32_t flags = get_u32(body);
    branch->is_root = (flags & VOTE_IS_ROOT) != 0;
    branch->waits_for_absent = (flags & VOTE_WAITS_FOR_ABSENT) != 0;
    branch->place.superior = get_id(body);
    branch->place.end = get_u64(body);
    uint64_t began_ns = get_u64(body);
    int64_t deadline = deadline_in(get_duration(body));
    syncpt_id context = get_id(body);
    const char *objection = read_participants(session, body, branch);
    if (began_ns > stopping_since_ns && from.tag != 0)
        objection = "the node is stopping";
    if (!id_is_zero(context) && saved_context_items(session, context, &branch->context_items)) {
        branch->context = context;
        branch->changed_context = (flags & VOTE_CHANGED_CONTEXT) != 0;
    }
    /* Only the session that began a unit may vote for it, so no earlier epoch's unit can commit. */
    bool is_valid = reader_finished(body) && unit_id_has_origin(branch->unit, &session->origin) &&
                    coordinator_find(coordinator, branch->unit) == NULL &&
                    (from.tag != 0 || TAILQ_EMPTY(&branch->interests));
    if (is_valid && objection == NULL) {
        crash_point("node.before_vote");
        coordinator_vote(coordinator,
                         &(struct vote){branch, find_remote_superior(branch, flags),
                                        peer_of(session), from.tag, began_ns, deadline});
        crash_point("node.after_vote");
        return true;
    }
    if (is_valid)
        reply_error(from, SYNCPT_BACKED_OUT, 0, "%s", objection);
    branch_free(branch);
    return is_valid;
}

static bool on_ask(struct requester from, struct reader *body, bool is_heir)
{
    struct session_peer *peer = CONTAINER_OF(peer_of(from.session), struct session_peer, peer);
    syncpt_id unit = get_id(body);
    uint64_t began_ns = get_u64(body);
    if (!reader_finished(body) || peer->peer.heir_count > MOST_HEIRS_IN_SESSION)
        return false;
    if (coordinator_find(coordinator, unit) == NULL &&
        !journal_answers_for(coordinator->journal, coordinator->epoch, unit)) {
        if (++peer->foreign_units > MOST_FOREIGN_UNITS_IN_SESSION)
            return false;
        log_warning("unit %s is in doubt, and belongs to another journal: see `syncpt resolve`",
                    syncpt_id_format(unit).text);
    }
    const struct process *process = &from.session->process;
    if (is_heir)
        coordinator_await(coordinator, unit, process, &peer->peer, from.tag, began_ns);
    return is_heir || coordinator_ask(coordinator, unit, process, &peer->peer, from.tag, began_ns);
}

static struct branch *own_branch(const struct session *session, syncpt_id unit)
{
    struct branch *branch = coordinator_find(coordinator, unit);
    return branch != NULL && process_equal(&branch->process, &session->process) ? branch : NULL;
}

static bool on_heard(const struct session *session, struct reader *body)
{
    struct branch *branch = own_branch(session, get_id(body));
    if (branch != NULL)
        coordinator_heard(coordinator, branch);
    return reader_finished(body);
}

/* Reads a unit, an interest's number and its progress, and acts on them if the interest is the
 * session's to speak for. */
static void take_progress(const struct session *session, struct reader *body, bool claiming)
{
    struct branch *branch = coordinator_find(coordinator, get_id(body));
    uint32_t number = get_u32(body);
    enum progress progress = get_below(body, PROGRESS_COUNT);
    struct logged_interest *interest =
        branch != NULL && !body->failed ? branch_interest(branch, number) : NULL;
    if (interest == NULL)
        return;
    bool is_holder = registry_incarnation(session, interest->record.manager) != 0;
    /* The branch's caller may say that a manager which has unregistered will not be answering. */
    if (is_holder ||
        (progress == PROGRESS_PENDING && process_equal(&branch->process, &session->process))) {
        interest->is_claimed = claiming;
        coordinator_progress(coordinator, branch, interest, progress);
    }
}

static bool on_progress(const struct session *session, struct reader *body)
{
    take_progress(session, body, false);
    return reader_finished(body);
}

static bool has_interest_of(const struct branch *branch, const char *manager)
{
    const struct logged_interest *interest;
    TAILQ_FOREACH (interest, &branch->interests, link)
        if (strcmp(interest->record.manager, manager) == 0)
            return true;
    return false;
}

/* A report changes what the unit's root is told, or makes a record that keeps the unit from voting,
 * so a program must not be able to make one about somebody else's unit. */
static bool may_report_on(const struct session *session, syncpt_id unit, const char *manager)
{
    const struct branch *branch = coordinator_find(coordinator, unit);
    if (branch != NULL && (branch->process.instance != 0 || branch->subordinate != NULL))
        return process_equal(&branch->process, &session->process) ||
               has_interest_of(branch, manager);
    if (unit_id_has_origin(unit, &session->origin))
        return true;
    /* It may come from an earlier session of this process. The node cannot check that. */
    struct origin later = session->origin;
    later.session = unit_id_session(unit);
    bool is_later = later.session > session->origin.session && unit_id_has_origin(unit, &later);
    return !is_later && session_began(unit) == NULL && session->user == geteuid();
}

static bool on_mixed(struct requester from, struct reader *body)
{
    syncpt_id unit = get_id(body);
    bool committed = get_u8(body) != 0;
    char manager[MANAGER_NAME_SIZE];
    get_text(body, manager, sizeof manager);
    if (!reader_finished(body) || !manager_name_is_valid(manager))
        return false;
    if (registry_require(from, manager) == 0)
        return true;
    bool is_recorded = may_report_on(from.session, unit, manager) &&
                       coordinator_mixed(coordinator, unit, committed, manager, clock_wall_ns());
    log_warning(
        "unit %s has a mixed outcome: it was %s, but %s did otherwise%s",
        syncpt_id_format(unit).text, committed ? "committed" : "backed out", manager,
        is_recorded ? "" : " (so it says; the node cannot confirm its part, and keeps no record)");
    if (is_recorded)
        reply_ok_after_journal(from);
    else
        reply_error(from, SYNCPT_WRONG_STATE, 0, "the unit is undecided, or another program's");
    return true;
}

static const struct branch *left_on_other_host_by(const char *manager)
{
    const struct tree *tree;
    TAILQ_FOREACH (tree, &coordinator->decided, link) {
        const struct branch *branch;
        TAILQ_FOREACH (branch, &tree->branches, tree_link) {
            const struct logged_interest *interest;
            TAILQ_FOREACH (interest, &branch->interests, link)
                if (interest_awaits_other_host(branch, interest) &&
                    strcmp(interest->record.manager, manager) == 0)
                    return branch;
        }
    }
    return NULL;
}

static void send_unfinished_interests(struct requester to, const void *manager)
{
    if (registry_require(to, manager) == 0)
        return;
    /* A namesake with other data would report that work as done. One with the same data that was
     * not shown it would back it out. */
    const struct branch *left = left_on_other_host_by(manager);
    if (left != NULL) {
        reply_error(to, SYNCPT_WRONG_STATE, 0,
                    "%s has unfinished work on another host, in unit %s. If each host has its own "
                    "data, give their managers different names; if this one has the same data, "
                    "name it in JOURNAL SHARED_MANAGERS(...)",
                    (const char *)manager, syncpt_id_format(left->unit).text);
        return;
    }
    size_t count = 0;
    const struct tree *tree;
    TAILQ_FOREACH (tree, &coordinator->decided, link) {
        const struct branch *branch;
        TAILQ_FOREACH (branch, &tree->branches, tree_link) {
            const struct logged_interest *interest;
            TAILQ_FOREACH (interest, &branch->interests, link) {
                if ((tree->state != TREE_COMMITTED && !tree_is_in_doubt(tree)) ||
                    interest->progress == PROGRESS_DURABLE ||
                    strcmp(interest->record.manager, manager) != 0)
                    continue;
                struct buffer *out = reply_begin_ok(to);
                put_u8(out, 1);
                put_id(out, branch->unit);
                put_u32(out, interest->record.number);
                put_u64(out, tree->began_ns);
                put_u8(out, tree_is_in_doubt(tree));
                put_bytes(out, interest->record.data);
                reply_send();
                count++;
            }
        }
    }
    put_u8(reply_begin_ok(to), 0);
    reply_send();
    if (count > 0)
        log_info("%s restarts with %zu unit%s to finish", (const char *)manager, count,
                 count == 1 ? "" : "s");
}

static bool on_begin_restart(struct requester from, struct reader *body)
{
    char manager[MANAGER_NAME_SIZE] = {0};
    get_text(body, manager, sizeof manager);
    /* Its last run's units were refused when it was lost, or else are on their way to the disk. */
    if (reader_finished(body))
        reply_after_journal(from, send_unfinished_interests, manager, sizeof manager);
    return reader_finished(body);
}

static bool on_resume(const struct session *session, struct reader *body)
{
    while (get_more(body)) {
        struct branch *branch = own_branch(session, get_id(body));
        if (branch != NULL)
            branch->is_claimed = true;
    }
    if (!body->failed)
        coordinator_resume_caller(coordinator, &session->process);
    while (get_more(body)) {
        char manager[MANAGER_NAME_SIZE];
        get_text(body, manager, sizeof manager);
        while (get_more(body))
            take_progress(session, body, true);
        uint64_t incarnation = registry_incarnation(session, manager);
        if (!body->failed && incarnation != 0)
            coordinator_resume_manager(coordinator, manager, incarnation);
    }
    return reader_finished(body);
}

static bool on_ending(struct reader *body)
{
    enum ending ending = get_below(body, ENDING_COUNT);
    if (reader_finished(body))
        tally_ending(ending);
    return reader_finished(body);
}

static bool dispatch(struct requester from, struct frame *frame)
{
    switch (frame->type) {
    case MESSAGE_VOTE:
        return on_vote(from, &frame->body);
    case MESSAGE_ASK:
    case MESSAGE_AWAIT:
        return on_ask(from, &frame->body, frame->type == MESSAGE_AWAIT);
    case MESSAGE_HEARD:
        return on_heard(from.session, &frame->body);
    case MESSAGE_PROGRESS:
        return on_progress(from.session, &frame->body);
    case MESSAGE_COUNT_ENDING:
        return on_ending(&frame->body);
    case MESSAGE_MIXED:
        return on_mixed(from, &frame->body);
    case MESSAGE_BEGIN_RESTART:
        return on_begin_restart(from, &frame->body);
    case MESSAGE_CATCH_UP:
        reply_ok(from);
        return true;
    case MESSAGE_RESUME:
        return on_resume(from.session, &frame->body);
    case MESSAGE_SET_LOG_NAME:
    case MESSAGE_GET_LOG_NAME:
        return log_names_message(from, frame);
    default:
        return false;
    }
}

bool unit_messages_take(struct requester from, struct frame *frame)
{
    /* A vote has its own, which only one that counts passes. */
    static const struct {
        uint16_t type;
        const char *before, *after;
    } points[] = {
        {MESSAGE_PROGRESS, "node.before_acknowledgement", "node.after_acknowledgement"},
        {MESSAGE_HEARD, "node.before_heard", "node.after_heard"},
        {MESSAGE_ASK, "node.before_answering", "node.after_answering"},
        {MESSAGE_MIXED, "node.before_mixed", "node.after_mixed"},
        {MESSAGE_BEGIN_RESTART, "node.before_restart", "node.after_restart"},
        {MESSAGE_RESUME, "node.before_resume", "node.after_resume"},
    };
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        if (points[i].type == frame->type) {
            crash_point(points[i].before);
            bool understood = dispatch(from, frame);
            crash_point(points[i].after);
            return understood;
        }
    }
    return dispatch(from, frame);
}

void unit_messages_closed(struct session *session)
{
    struct session_peer *peer = session->state[SUBJECT_UNITS];
    if (peer != NULL)
        coordinator_peer_lost(coordinator, &peer->peer);
    free(peer);
}
