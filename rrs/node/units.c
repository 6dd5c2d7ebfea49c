#include "rrs/node/units.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/node/alarm.h"
#include "base/node/log.h"
#include "base/node/rows.h"
#include "contexts/node/saved_contexts.h"
#include "rrs/node/link_messages.h"
#include "rrs/node/neighbours.h"
#include "rrs/node/record.h"
#include "rrs/node/show_units.h"
#include "rrs/node/unit_messages.h"
#include "rrs/node/verdicts.h"

enum { MOST_UNITS_LOGGED = 10 };

static void on_tick(struct alarm *alarm);

static struct coordinator coordinator;
static struct alarm tick_alarm = {.fire = on_tick};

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

static bool is_writing_a_commit(const struct tree *tree)
{
    return tree->state == TREE_WRITING || tree->state == TREE_RESOLVING_COMMIT;
}

static void on_decision_written(void *argument, bool written)
{
    struct tree *tree = argument;
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (written && is_writing_a_commit(tree) && !id_is_zero(branch->context))
            saved_context_note_commit(branch->context, branch->unit,
                                      buffer_bytes(&branch->context_items));
        if (tree->state != TREE_PREPARING)
            buffer_free(&branch->context_items);
    }
    before_event();
    coordinator_written(&coordinator, tree, written);
    after_event();
}

/* The commit point. If the node dies before this entry is durable, restart finds no record and the
 * unit is backed out; if after, it finds the whole record, contexts included, and finishes it.
 * A prepared record is the same, but that restart then asks the superior. For the outcome of a
 * unit in doubt, "before" means that it is still in doubt. */
static void decide(struct coordinator *unused, struct tree *tree)
{
    (void)unused;
    struct journal_entry *entry = entry_for(tree, false);
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        if (is_writing_a_commit(tree) && !id_is_zero(branch->context))
            saved_context_write_commit(entry, branch->context, branch->unit,
                                       buffer_bytes(&branch->context_items));
    if (tree->state == TREE_WRITING || tree->state == TREE_PREPARING)
        journal_mark_as_new_work(entry);
    journal_force(entry, on_decision_written, tree);
}

/* If the node dies before either of these is written, restart finds the record as it was. Live
 * programs then say again what they have finished, and restarting ones redo it. */
static void rewrite(struct coordinator *unused, const struct tree *tree)
{
    (void)unused;
    struct journal_entry *entry = entry_for(tree, false);
    if (tree->state == TREE_FOREIGN)
        journal_mark_as_new_work(entry);
    else if (tree->mixed_by[0] == '\0' && (tree->superior == NULL || !tree->superior->was_guessed))
        journal_mark_as_optional(entry);
    journal_defer(entry);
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

/* ---- Sessions ---- */

static bool on_message(struct requester from, struct frame *frame)
{
    before_event();
    bool understood = unit_messages_take(from, frame);
    after_event();
    return understood;
}

static void on_closed(struct session *session)
{
    before_event();
    unit_messages_closed(session);
    after_event();
}

/* ---- Links ---- */

static void on_link_opened(struct node_link *link)
{
    before_event();
    link_messages_opened(link);
    after_event();
}

static bool on_link_message(struct node_link *link, struct frame *frame)
{
    before_event();
    bool understood = link_messages_take(link, frame);
    after_event();
    return understood;
}

static void on_link_closed(struct node_link *link, const char *why)
{
    (void)why;
    before_event();
    link_messages_closed(link);
    after_event();
}

void units_crossing_ended(const struct crossing *crossing)
{
    before_event();
    neighbours_vote_withdrawn(&coordinator, crossing->latest_vote);
    after_event();
}

/* ---- For the daemon ---- */

void units_init(void)
{
    static const struct coordinator_effects effects = {
        .tell = peer_tell,
        .tell_subordinate = send_outcome,
        .vote = send_vote,
        .ask_superior = send_question,
        .report = send_report,
        .decide = decide,
        .rewrite = rewrite,
        .erase = erase,
        .concluded = tally_decision,
        .is_alive = is_alive,
        .next_number = journal_next_number,
    };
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

void units_start(const struct conversation_ends_view *ends)
{
    unit_messages_start(&coordinator, ends);
    link_messages_start(&coordinator, ends);
    coordinator.journal = journal_identity();
    coordinator.epoch = journal_epoch();
    sessions_serve(SUBJECT_UNITS, (struct subject_handlers){on_message, on_closed});
    links_serve(LINK_UNITS, (struct link_handlers){.opened = on_link_opened,
                                                   .message = on_link_message,
                                                   .closed = on_link_closed});
    coordinator_loaded(&coordinator);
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
        [TREE_COLLECTING] = SYNCPT_FATE_IN_DOUBT,
        [TREE_WRITING] = SYNCPT_FATE_IN_DOUBT,
        [TREE_COMMITTED] = SYNCPT_FATE_COMMITTED,
        [TREE_BACKED_OUT] = SYNCPT_FATE_BACKED_OUT,
        [TREE_FOREIGN] = SYNCPT_FATE_UNKNOWN,
        [TREE_RESOLVING_COMMIT] = SYNCPT_FATE_UNKNOWN,
        [TREE_RESOLVING_BACKOUT] = SYNCPT_FATE_UNKNOWN,
    };
    const struct branch *branch = coordinator_find(&coordinator, unit);
    if (branch != NULL)
        return tree_is_in_doubt(branch->tree) ? SYNCPT_FATE_IN_DOUBT : fates[branch->tree->state];
    return journal_answers_for(journal_identity(), journal_epoch(), unit) ? SYNCPT_FATE_NONE
                                                                          : SYNCPT_FATE_UNKNOWN;
}

const struct branch *units_find(syncpt_id unit)
{
    return coordinator_find(&coordinator, unit);
}

const struct trees *units_decided(void)
{
    return &coordinator.decided;
}

void units_advance(syncpt_id unit, uint32_t interest, enum progress progress)
{
    struct branch *branch = coordinator_find(&coordinator, unit);
    struct logged_interest *logged = branch != NULL ? branch_interest(branch, interest) : NULL;
    before_event();
    if (logged != NULL)
        coordinator_progress(&coordinator, branch, logged, progress);
    after_event();
}

void units_record_mixed(syncpt_id unit, bool committed, const char *manager)
{
    before_event();
    coordinator_mixed(&coordinator, unit, committed, manager, clock_wall_ns());
    after_event();
}

/* The verdict's entry shares a write with whatever it changes, so if the node dies here, restart
 * finds both or neither. Only the backout of a unit with no record is told before that write, and
 * the node's death would have backed that unit out too. */
void units_resolve(struct requester from, syncpt_id unit, enum verdict verdict)
{
    syncpt_id_text id = syncpt_id_format(unit);
    const struct branch *branch = coordinator_find(&coordinator, unit);
    if (branch == NULL) {
        reply_error(from, SYNCPT_NOT_FOUND, 0, "there is no unfinished unit %s", id.text);
        return;
    }
    const char *objection = coordinator_objection(&coordinator, branch->tree, verdict);
    if (objection != NULL) {
        reply_error(from, SYNCPT_WRONG_STATE, 0, "unit %s cannot be %s: %s", id.text,
                    verdict_deed(verdict), objection);
        return;
    }
    verdicts_record(from.session, branch->tree, verdict);
    before_event();
    coordinator_resolve(&coordinator, branch->tree, verdict);
    after_event();
    reply_ok_after_journal(from);
}

void units_wind_down(void)
{
    unit_messages_wind_down();
}

void units_list_busy(json_t *list)
{
    const struct trees *lists[] = {&coordinator.undecided, &coordinator.decided};
    const struct tree *tree;
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        TAILQ_FOREACH (tree, lists[i], link)
            if (tree_is_busy(tree))
                list_add(list, show_summary(tree));
}

void units_log_unfinished(void)
{
    const struct trees *lists[] = {&coordinator.undecided, &coordinator.decided};
    size_t count = 0;
    const struct tree *tree;
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        TAILQ_FOREACH (tree, lists[i], link) {
            if (tree->state == TREE_COLLECTING || ++count > MOST_UNITS_LOGGED)
                continue;
            json_t *summary = show_summary(tree);
            log_info("the journal holds %s", json_string_value(summary));
            json_decref(summary);
        }
    }
}

struct tally units_tally(void)
{
    return tally_take(&coordinator);
}

json_t *units_show(void)
{
    return show_units(&coordinator, clock_wall_ns());
}
