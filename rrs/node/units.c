#include "rrs/node/units.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/error.h"
#include "base/node/log.h"
#include "base/node/loop.h"
#include "contexts/node/registry.h"
#include "contexts/node/saved_contexts.h"
#include "rrs/node/show_units.h"

struct session_peer {
    struct peer peer;
    struct session *session;
};

static void on_tick(struct alarm *alarm);

static struct coordinator coordinator;
static struct alarm tick_alarm = {.fire = on_tick};
static bool (*session_holds_end)(const struct session *session, uint64_t end);

/* Every event is bracketed by these two. */
static void before_event(void)
{
    coordinator.now = clock_now_ms();
}

static void after_event(void)
{
    alarm_arm(&tick_alarm, coordinator.wake_at);
}

static void on_tick(struct alarm *alarm)
{
    (void)alarm;
    before_event();
    coordinator_tick(&coordinator);
    after_event();
}

/* ---- Effects ---- */

static void tell(struct coordinator *unused, const struct branch *branch, int outcome,
                 bool more_to_come, const char *reason)
{
    (void)unused;
    if (branch->tag == 0)
        return;
    const struct session_peer *peer = CONTAINER_OF(branch->peer, struct session_peer, peer);
    crash_point("node.before_telling");
    reply_begin((struct requester){peer->session, branch->tag}, outcome,
                more_to_come ? MORE_TO_COME : 0, reason);
    reply_send();
    crash_point("node.after_telling");
}

static struct journal_entry *entry_for(const struct tree *tree, bool erasing)
{
    struct journal_entry *entry = journal_entry_new();
    uint8_t key[sizeof tree->sequence];
    store_big_endian(key, tree->sequence, sizeof key);
    if (erasing) {
        journal_delete(entry, TABLE_UNITS, KEY_OF(key));
        return entry;
    }
    struct buffer record = {0};
    put_tree(&record, tree);
    must_have_memory(!record.failed);
    journal_put(entry, TABLE_UNITS, KEY_OF(key), buffer_bytes(&record));
    buffer_free(&record);
    return entry;
}

static void on_decision_written(void *argument, bool written)
{
    struct tree *tree = argument;
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (written && !id_is_zero(branch->context))
            saved_context_note_commit(branch->context, branch->unit,
                                      buffer_bytes(&branch->context_items));
        buffer_free(&branch->context_items);
    }
    before_event();
    coordinator_written(&coordinator, tree, written);
    after_event();
}

/* The commit point. If the node dies before this entry is durable, restart finds no record and the
 * unit is backed out; if after, it finds the whole record, contexts included, and finishes it. */
static void decide(struct coordinator *unused, struct tree *tree)
{
    (void)unused;
    struct journal_entry *entry = entry_for(tree, false);
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        if (!id_is_zero(branch->context))
            saved_context_write_commit(entry, branch->context, branch->unit,
                                       buffer_bytes(&branch->context_items));
    journal_mark_as_new_work(entry);
    journal_force(entry, on_decision_written, tree);
}

/* If the node dies before either of these is written, restart finds the record as it was. Live
 * programs then say again what they have finished, and restarting ones redo it. */
static void rewrite(struct coordinator *unused, const struct tree *tree)
{
    (void)unused;
    journal_defer(entry_for(tree, false));
}

static void erase(struct coordinator *unused, const struct tree *tree)
{
    (void)unused;
    journal_defer(entry_for(tree, true));
}

static bool is_alive(struct coordinator *unused, const struct process *process)
{
    (void)unused;
    /* A restart can find many thousands of units from a few processes. */
    static struct process known_dead[16];
    struct process *remembered = &known_dead[process->pid % COUNT_OF(known_dead)];
    if (process->pid != 0 && process_equal(remembered, process))
        return false;
    if (process_is_alive(process))
        return true;
    *remembered = *process;
    return false;
}

/* ---- Messages ---- */

static struct peer *peer_of(struct session *session)
{
    struct session_peer *peer = session->state[SUBJECT_UNITS];
    if (peer == NULL) {
        peer = session->state[SUBJECT_UNITS] = must_allocate(sizeof *peer);
        peer->session = session;
    }
    return &peer->peer;
}

/* Reads the rest of a vote. Returns why it cannot count, or NULL. */
static const char *read_participants(const struct session *session, struct reader *body,
                                     struct branch *branch)
{
    const char *objection = NULL;
    if (!branch->is_root && !session_holds_end(session, branch->place.end))
        objection = "the conversation with its superior has ended";
    size_t count = 0;
    while (get_more(body) && ++count <= SYNCPT_PARTICIPANTS_MAX) {
        uint64_t end = get_u64(body);
        branch_await(branch, other_end(end));
        if (!session_holds_end(session, end))
            objection = "a conversation with a subordinate has ended";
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
    if (!id_is_zero(context) && saved_context_items(session, context, &branch->context_items)) {
        branch->context = context;
        branch->changed_context = (flags & VOTE_CHANGED_CONTEXT) != 0;
    }
    /* Only the session that began a unit may vote for it, so no earlier epoch's unit can commit. */
    bool is_valid = reader_finished(body) && unit_id_has_origin(branch->unit, &session->origin) &&
                    coordinator_find(&coordinator, branch->unit) == NULL &&
                    (from.tag != 0 || TAILQ_EMPTY(&branch->interests));
    if (is_valid && objection == NULL) {
        crash_point("node.before_vote");
        coordinator_vote(&coordinator, branch, peer_of(session), from.tag, began_ns, deadline);
        crash_point("node.after_vote");
        return true;
    }
    if (is_valid)
        reply_error(from, SYNCPT_BACKED_OUT, 0, "%s", objection);
    branch_free(branch);
    return is_valid;
}

static bool on_ask(struct requester from, struct reader *body)
{
    syncpt_id unit = get_id(body);
    bool was_known = coordinator_find(&coordinator, unit) != NULL;
    if (!reader_finished(body) ||
        !coordinator_ask(&coordinator, unit, &from.session->process, peer_of(from.session),
                         from.tag, clock_wall_ns()))
        return false;
    if (!was_known && coordinator_find(&coordinator, unit) != NULL)
        log_warning("unit %s is in doubt, and belongs to another journal: see `syncpt resolve`",
                    syncpt_id_format(unit).text);
    return true;
}

static struct branch *own_branch(const struct session *session, syncpt_id unit)
{
    struct branch *branch = coordinator_find(&coordinator, unit);
    return branch != NULL && process_equal(&branch->process, &session->process) ? branch : NULL;
}

static bool on_heard(const struct session *session, struct reader *body)
{
    struct branch *branch = own_branch(session, get_id(body));
    if (branch != NULL)
        coordinator_heard(&coordinator, branch);
    return reader_finished(body);
}

/* Reads a unit, an interest's number and its progress, and acts on them if the interest is the
 * session's to speak for. */
static void take_progress(const struct session *session, struct reader *body, bool claiming)
{
    struct branch *branch = coordinator_find(&coordinator, get_id(body));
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
        coordinator_progress(&coordinator, branch, interest, progress);
    }
}

static bool on_progress(const struct session *session, struct reader *body)
{
    crash_point("node.before_acknowledgement");
    take_progress(session, body, false);
    crash_point("node.after_acknowledgement");
    return reader_finished(body);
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
    /* A record made here for a unit that another process can still commit would cut that one off.
     */
    bool is_others = coordinator_find(&coordinator, unit) == NULL && session_began(unit) != NULL &&
                     session_began(unit) != from.session;
    if (is_others || !coordinator_mixed(&coordinator, unit, committed, manager, clock_wall_ns()))
        return false;
    log_warning("unit %s has a mixed outcome: it was %s, but %s did otherwise",
                syncpt_id_format(unit).text, committed ? "committed" : "backed out", manager);
    reply_ok_after_journal(from);
    return true;
}

static void send_unfinished_interests(struct requester to, const void *manager)
{
    if (registry_require(to, manager) == 0)
        return;
    size_t count = 0;
    const struct tree *tree;
    TAILQ_FOREACH (tree, &coordinator.decided, link) {
        const struct branch *branch;
        TAILQ_FOREACH (branch, &tree->branches, tree_link) {
            const struct logged_interest *interest;
            TAILQ_FOREACH (interest, &branch->interests, link) {
                if (tree->state != TREE_COMMITTED || interest->progress == PROGRESS_DURABLE ||
                    strcmp(interest->record.manager, manager) != 0)
                    continue;
                struct buffer *out = reply_begin_ok(to);
                put_u8(out, 1);
                put_id(out, branch->unit);
                put_u32(out, interest->record.number);
                put_u64(out, tree->began_ns);
                put_bytes(out, interest->record.data);
                reply_send();
                count++;
            }
        }
    }
    put_u8(reply_begin_ok(to), 0);
    reply_send();
    if (count > 0)
        log_info("%s restarts with %zu committed unit%s to finish", (const char *)manager, count,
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
        coordinator_resume_caller(&coordinator, &session->process);
    while (get_more(body)) {
        char manager[MANAGER_NAME_SIZE];
        get_text(body, manager, sizeof manager);
        while (get_more(body))
            take_progress(session, body, true);
        uint64_t incarnation = registry_incarnation(session, manager);
        if (!body->failed && incarnation != 0)
            coordinator_resume_manager(&coordinator, manager, incarnation);
    }
    return reader_finished(body);
}

static bool dispatch(struct requester from, struct frame *frame)
{
    switch (frame->type) {
    case MESSAGE_VOTE:
        return on_vote(from, &frame->body);
    case MESSAGE_ASK:
        return on_ask(from, &frame->body);
    case MESSAGE_HEARD:
        return on_heard(from.session, &frame->body);
    case MESSAGE_PROGRESS:
        return on_progress(from.session, &frame->body);
    case MESSAGE_MIXED:
        return on_mixed(from, &frame->body);
    case MESSAGE_BEGIN_RESTART:
        return on_begin_restart(from, &frame->body);
    case MESSAGE_CATCH_UP:
        reply_ok(from);
        return true;
    case MESSAGE_RESUME:
        return on_resume(from.session, &frame->body);
    default:
        return false;
    }
}

static bool on_message(struct requester from, struct frame *frame)
{
    before_event();
    bool understood = dispatch(from, frame);
    after_event();
    return understood;
}

static void on_closed(struct session *session)
{
    struct session_peer *peer = session->state[SUBJECT_UNITS];
    if (peer == NULL)
        return;
    before_event();
    coordinator_peer_lost(&coordinator, &peer->peer);
    after_event();
    free(peer);
}

/* ---- For the daemon ---- */

void units_init(void)
{
    static const struct coordinator_effects effects = {tell, decide, rewrite, erase, is_alive};
    coordinator_init(&coordinator, &effects);
    before_event();
}

int units_load(syncpt_bytes key, syncpt_bytes value)
{
    struct reader record = reader_of(value);
    uint64_t sequence = key.size == sizeof sequence ? load_big_endian(key.data, key.size) : 0;
    struct tree *tree = sequence != 0 ? get_tree(&record) : NULL;
    if (tree == NULL || !coordinator_load(&coordinator, sequence, tree))
        return fail(SYNCPT_DAMAGED, "a unit's record is malformed");
    return SYNCPT_OK;
}

void units_start(bool (*holds_end)(const struct session *session, uint64_t end))
{
    session_holds_end = holds_end;
    coordinator.journal = journal_identity();
    coordinator.epoch = journal_epoch();
    sessions_serve(SUBJECT_UNITS, (struct subject_handlers){on_message, on_closed});
    on_tick(&tick_alarm);
}

void units_tidy(void)
{
    before_event();
    coordinator_tick(&coordinator);
    coordinator_flush(&coordinator);
}

void units_stop(void)
{
    alarm_cancel(&tick_alarm);
    coordinator_free(&coordinator);
}

void units_manager_unregistering(struct session *session, const char *name)
{
    before_event();
    coordinator_manager_lost(&coordinator, peer_of(session), name);
    coordinator_flush(&coordinator);
    after_event();
}

syncpt_fate units_fate_of(syncpt_id unit)
{
    static const syncpt_fate fates[TREE_STATE_COUNT] = {
        [TREE_COLLECTING] = SYNCPT_FATE_IN_DOUBT, [TREE_WRITING] = SYNCPT_FATE_IN_DOUBT,
        [TREE_COMMITTED] = SYNCPT_FATE_COMMITTED, [TREE_BACKED_OUT] = SYNCPT_FATE_BACKED_OUT,
        [TREE_FOREIGN] = SYNCPT_FATE_UNKNOWN,
    };
    const struct branch *branch = coordinator_find(&coordinator, unit);
    if (branch != NULL)
        return fates[branch->tree->state];
    return journal_answers_for(journal_identity(), journal_epoch(), unit) ? SYNCPT_FATE_NONE
                                                                          : SYNCPT_FATE_UNKNOWN;
}

void units_resolve(struct requester from, syncpt_id unit, enum verdict verdict)
{
    static const char *const deeds[] = {[VERDICT_COMMIT] = "committed",
                                        [VERDICT_BACKOUT] = "backed out",
                                        [VERDICT_FORGET] = "forgotten"};
    syncpt_id_text id = syncpt_id_format(unit);
    const struct branch *branch = coordinator_find(&coordinator, unit);
    if (branch == NULL) {
        reply_error(from, SYNCPT_NOT_FOUND, 0, "there is no unfinished unit %s", id.text);
        return;
    }
    before_event();
    const char *objection = coordinator_resolve(&coordinator, branch->tree, verdict);
    after_event();
    if (objection != NULL) {
        reply_error(from, SYNCPT_WRONG_STATE, 0, "unit %s cannot be %s: %s", id.text,
                    deeds[verdict], objection);
        return;
    }
    log_warning("unit %s was %s by the operator (user %u, process %u)", id.text, deeds[verdict],
                from.session->user, from.session->process.pid);
    reply_ok_after_journal(from);
}

size_t units_unfinished(void)
{
    size_t count = 0;
    const struct tree *tree;
    TAILQ_FOREACH (tree, &coordinator.decided, link)
        count++;
    return count;
}

json_t *units_show(void)
{
    return show_units(&coordinator, clock_wall_ns());
}
