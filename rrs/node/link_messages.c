#include "rrs/node/link_messages.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/crash_point.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "rrs/node/log_names.h"
#include "rrs/node/neighbours.h"
#include "rrs/node/verdicts.h"

/* Each is a record that stays until the operator forgets it. */
enum { MOST_LATE_REPORTS_ON_LINK = 10000 };

struct link_units {
    size_t late_reports; /* of mixed outcomes, in units that had no record here */
};

/* A message that may go only once the journal has caught up. */
struct postponed {
    syncpt_id link;
    uint16_t type;
    struct buffer body;
};

struct report {
    syncpt_id unit;
    enum progress progress;
    enum word word;
    bool is_mixed;
};

static struct coordinator *coordinator;
static const struct conversation_ends_view *conversations;

void link_messages_start(struct coordinator *serving, const struct conversation_ends_view *ends)
{
    coordinator = serving;
    conversations = ends;
}

static bool is_ours(syncpt_id unit)
{
    return journal_answers_for(coordinator->journal, coordinator->epoch, unit);
}

/* Whether the other node has the unit from a backup, and so may have finished it long ago. */
static bool is_from_backup(const struct node_link *link, syncpt_id unit)
{
    return lineage_origin_of(&link->lineage, unit) != NULL;
}

/* ---- Sending ---- */

static void send_postponed(void *argument, bool written)
{
    (void)written;
    struct postponed *message = argument;
    struct node_link *link = link_with_id(message->link);
    if (link != NULL) {
        syncpt_bytes body = buffer_bytes(&message->body);
        buffer_append(link_begin(link, message->type, 0), body.data, body.size);
        link_send(link);
    }
    buffer_free(&message->body);
    free(message);
}

/* The caller appends the body. */
static struct buffer *send_after_journal(const struct node_link *link, uint16_t type)
{
    struct postponed *message = must_allocate(sizeof *message);
    message->link = link->id;
    message->type = type;
    must_have_memory(buffer_reserve(&message->body, sizeof(struct report)));
    journal_force(journal_entry_new(), send_postponed, message);
    return &message->body;
}

static bool carries_answers(const struct node_link *link, const struct neighbour *node)
{
    return link == node->link || neighbour_is_restored_at(node, link) ||
           (node->has_several_links && neighbour_is_at(node, link));
}

static void say_outcome(struct node_link *link, syncpt_id unit, enum word word, bool waits)
{
    crash_point("link.before_sending_outcome");
    struct buffer *out = link_begin(link, LINK_OUTCOME, 0);
    put_id(out, unit);
    put_u32(out, word);
    put_u8(out, waits);
    link_send(link);
}

void send_outcome(const struct branch *branch)
{
    const struct tree *tree = branch->tree;
    struct node_link *link;
    TAILQ_FOREACH (link, &open_links, link)
        if (carries_answers(link, &branch->subordinate->node))
            say_outcome(link, branch->unit,
                        tree->state == TREE_COMMITTED ? WORD_COMMIT : WORD_BACK_OUT,
                        TAILQ_FIRST(&tree->branches)->waits_for_absent);
}

void send_vote(const struct tree *tree)
{
    const struct superior *superior = tree->superior;
    crash_point("link.before_sending_vote");
    struct buffer *out = link_begin(superior->node.link, LINK_VOTE, superior->stream);
    put_id(out, tree_unit(tree));
    put_id(out, superior->unit);
    put_u8(out, tree->state == TREE_PREPARED);
    put_u32(out, (uint32_t)tree->participant_count);
    put_u64(out, tree->began_ns);
    put_u64(out, (uint64_t)deadline_left_ms(tree->deadline));
    link_send(superior->node.link);
}

void send_question(const struct tree *tree)
{
    const struct superior *superior = tree->superior;
    crash_point("link.before_sending_question");
    struct buffer *out = link_begin(superior->node.link, LINK_ASK, 0);
    put_id(out, tree_unit(tree));
    put_id(out, superior->unit);
    put_id(out, superior->voted_on);
    link_send(superior->node.link);
}

static void put_report(struct buffer *out, const struct report *report)
{
    put_id(out, report->unit);
    put_u32(out, report->progress);
    put_u32(out, report->word);
    put_u8(out, report->is_mixed);
}

/* A report lets the superior forget the unit. If the node then died with only a guess in its
 * record, it would ask again and take "no record" for the truth; so that write comes first. */
void send_report(const struct tree *tree)
{
    const struct superior *superior = tree->superior;
    struct report report = {tree_unit(tree), superior->reported, superior->word,
                            superior->owes_report};
    crash_point("link.before_sending_report");
    struct node_link *link;
    TAILQ_FOREACH (link, &open_links, link) {
        if (!carries_answers(link, &superior->node))
            continue;
        if (superior->was_guessed || superior->owes_report) {
            put_report(send_after_journal(link, LINK_REPORT), &report);
        } else {
            put_report(link_begin(link, LINK_REPORT, 0), &report);
            link_send(link);
        }
    }
}

/* ---- From a subordinate ---- */

static bool on_vote(struct node_link *link, struct frame *frame)
{
    syncpt_id unit = get_id(&frame->body);
    syncpt_id superior = get_id(&frame->body);
    bool is_prepared = get_u8(&frame->body) != 0;
    uint32_t participants = get_below(&frame->body, SYNCPT_PARTICIPANTS_MAX + 1);
    uint64_t began_ns = get_u64(&frame->body);
    int64_t deadline = deadline_in(get_duration(&frame->body));
    const struct branch *known = coordinator_find(coordinator, unit);
    if (!reader_finished(&frame->body) || participants == 0 ||
        !journal_answers_for(link->journal, link->epoch, unit))
        return false;
    if (known != NULL && known->subordinate != NULL)
        return true; /* a program there can repeat a read-only vote */
    struct crossing *crossing = conversations->crossing_on(link, frame->tag);
    if (crossing == NULL || known != NULL) {
        if (is_prepared)
            say_outcome(link, unit, WORD_BACK_OUT, false);
        return true;
    }
    neighbours_vote_withdrawn(coordinator, crossing->latest_vote);
    crossing->latest_vote = unit;
    crossing->voted_under = superior;
    struct branch *branch = branch_new(unit, &(struct process){0});
    branch->place = (struct place){superior, crossing->end};
    branch->subordinate = must_allocate(sizeof *branch->subordinate);
    *branch->subordinate = (struct subordinate){
        .node = {.journal = link->journal, .link = link},
        .progress = is_prepared ? PROGRESS_PREPARED : PROGRESS_DURABLE,
        .participants = participants,
    };
    memcpy(branch->subordinate->node.lu, crossing->partner_lu, sizeof crossing->partner_lu);
    coordinator_vote(coordinator,
                     &(struct vote){.branch = branch, .began_ns = began_ns, .deadline = deadline});
    return true;
}

static bool on_ask(struct node_link *link, struct reader *body)
{
    syncpt_id unit = get_id(body);
    syncpt_id superior = get_id(body);
    struct node_link *voted_on = link_with_id(get_id(body));
    if (!reader_finished(body))
        return false;
    /* The vote may still be on its way over that link, and must not count after this answer. */
    if (voted_on != NULL && voted_on != link && id_equal(voted_on->journal, link->journal))
        node_link_close(voted_on, "the other node has given it up");
    struct branch *branch = neighbours_subordinate(coordinator, link, unit);
    const struct branch *known = coordinator_find(coordinator, unit);
    /* A record leaves out a subordinate that it owes nothing, but still has its branch. */
    if (branch != NULL)
        neighbours_asked(coordinator, branch, link);
    else if (is_ours(superior) &&
             (known == NULL ? !is_from_backup(link, unit) : known->subordinate == NULL))
        say_outcome(link, unit,
                    known != NULL && known->tree->state == TREE_COMMITTED ? WORD_COMMIT
                                                                          : WORD_BACK_OUT,
                    false);
    return true;
}

/* The record goes by the subordinate's unit, so that a node cannot spoil a unit of ours. */
static void record_mixed(struct node_link *link, const struct branch *branch,
                         const struct report *report)
{
    const char *lu = branch != NULL ? branch->subordinate->node.lu : link->lus.names[0];
    bool committed = report->word == WORD_COMMIT;
    if (!coordinator_mixed(coordinator, report->unit, committed, lu, clock_wall_ns()))
        return;
    log_warning("unit %s has a mixed outcome: it was %s, but the node of %s did otherwise",
                syncpt_id_format(report->unit).text, committed ? "committed" : "backed out", lu);
    put_id(send_after_journal(link, LINK_REPORT_TAKEN), report->unit);
}

static bool on_report(struct node_link *link, struct reader *body)
{
    struct report report;
    report.unit = get_id(body);
    report.progress = get_below(body, PROGRESS_DURABLE);
    report.word = get_below(body, WORD_COUNT);
    report.is_mixed = get_u8(body) != 0;
    if (!reader_finished(body) || !(journal_answers_for(link->journal, link->epoch, report.unit) ||
                                    is_from_backup(link, report.unit)))
        return false;
    struct branch *branch = neighbours_subordinate(coordinator, link, report.unit);
    const struct branch *known = coordinator_find(coordinator, report.unit);
    struct link_units *state = link->state[LINK_UNITS];
    if (report.is_mixed && known == NULL && ++state->late_reports > MOST_LATE_REPORTS_ON_LINK)
        return true;
    if (report.is_mixed && (branch != NULL || known == NULL || known->subordinate == NULL))
        record_mixed(link, branch, &report);
    if (branch != NULL)
        neighbours_reported(coordinator, branch, report.progress);
    return true;
}

/* ---- From a superior ---- */

/* Action_If_Problems */
static void on_unrecognised(const struct node_link *link, syncpt_id unit)
{
    struct tree *tree = neighbours_tree_under(coordinator, link, unit);
    if (tree == NULL || tree->state != TREE_PREPARED)
        return;
    enum verdict verdict = tree->superior->commits_if_problems ? VERDICT_COMMIT : VERDICT_BACKOUT;
    verdicts_record(NULL, tree, verdict);
    coordinator_resolve(coordinator, tree, verdict);
    tree->superior->has_asked = false;
    neighbours_ask(coordinator, tree);
}

static void log_wrong_guess(const struct tree *tree, enum word word)
{
    bool guessed_commit = tree_is_committing(tree);
    if (tree->superior->was_guessed && tree->superior->word == WORD_NONE &&
        guessed_commit != (word == WORD_COMMIT))
        log_warning("unit %s has a mixed outcome: it was %s here, but the node of %s did otherwise",
                    syncpt_id_format(tree_unit(tree)).text,
                    guessed_commit ? "committed" : "backed out", tree->superior->node.lu);
}

/* A tree votes only with a record, which goes only once it is finished. A manager's late report of
 * a mixed outcome makes a new one, with no superior. */
static void report_if_finished(const struct node_link *link, syncpt_id unit)
{
    const struct branch *known = coordinator_find(coordinator, unit);
    if (is_ours(unit) &&
        (known == NULL || (known->tree->superior == NULL && tree_has_outcome(known->tree))))
        put_report(send_after_journal(link, LINK_REPORT),
                   &(struct report){.unit = unit,
                                    .progress = PROGRESS_DONE,
                                    .word = WORD_COMMIT,
                                    .is_mixed = known != NULL && tree_shows_mixed(known->tree)});
}

static bool on_outcome(struct node_link *link, struct reader *body)
{
    syncpt_id unit = get_id(body);
    uint32_t word = get_u32(body);
    bool waits_for_absent = get_u8(body) != 0;
    if (!reader_finished(body))
        return false;
    struct tree *tree = neighbours_tree_under(coordinator, link, unit);
    if (word != WORD_COMMIT && word != WORD_BACK_OUT) {
        on_unrecognised(link, unit);
    } else if (tree != NULL) {
        log_wrong_guess(tree, word);
        neighbours_told(coordinator, tree, link, word, waits_for_absent);
    } else if (word == WORD_COMMIT) {
        report_if_finished(link, unit);
    }
    return true;
}

static bool on_report_taken(const struct node_link *link, struct reader *body)
{
    struct tree *tree = neighbours_tree_under(coordinator, link, get_id(body));
    if (tree != NULL && reader_finished(body))
        neighbours_report_taken(coordinator, tree);
    return reader_finished(body);
}

/* ---- The link ---- */

static bool dispatch(struct node_link *link, struct frame *frame)
{
    switch (frame->type) {
    case LINK_VOTE:
        return on_vote(link, frame);
    case LINK_OUTCOME:
        return on_outcome(link, &frame->body);
    case LINK_ASK:
        return on_ask(link, &frame->body);
    case LINK_REPORT:
        return on_report(link, &frame->body);
    case LINK_REPORT_TAKEN:
        return on_report_taken(link, &frame->body);
    default:
        on_unrecognised(link, get_id(&frame->body));
        return !frame->body.failed;
    }
}

bool link_messages_take(struct node_link *link, struct frame *frame)
{
    static const struct {
        const char *before, *after;
    } points[] = {
        {"link.before_taking_vote", "link.after_taking_vote"},
        {"link.before_taking_outcome", "link.after_taking_outcome"},
        {"link.before_taking_question", "link.after_taking_question"},
        {"link.before_taking_report", "link.after_taking_report"},
    };
    size_t place = (size_t)(frame->type - LINK_VOTE);
    if (place < COUNT_OF(points))
        crash_point(points[place].before);
    bool understood = dispatch(link, frame);
    if (place < COUNT_OF(points))
        crash_point(points[place].after);
    return understood;
}

void link_messages_opened(struct node_link *link)
{
    link->state[LINK_UNITS] = must_allocate(sizeof(struct link_units));
    log_names_meet(link);
    size_t strays = neighbours_link_opened(coordinator, link);
    if (strays > 0)
        log_warning("%zu unit%s for an earlier journal of %s, and nothing is presumed: see `syncpt "
                    "show units`",
                    strays, strays == 1 ? " waits" : "s wait", certified_lus_text(&link->lus));
}

/* Two nodes that dialled each other at once have a second link. */
void link_messages_closed(struct node_link *link)
{
    free(link->state[LINK_UNITS]);
    neighbours_link_closed(coordinator, link);
    struct node_link *other;
    TAILQ_FOREACH (other, &open_links, link)
        if (id_equal(other->journal, link->journal))
            neighbours_link_opened(coordinator, other);
}
