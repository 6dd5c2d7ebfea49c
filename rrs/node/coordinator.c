#include "rrs/node/coordinator.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/id.h"
#include "base/node/log.h"

enum {
    /* Most records are erased within this, and so are never worth rewriting. */
    REWRITE_AFTER_MS = 250,
    FIRST_LOOK_FOR_DEAD_MS = 5,
    LOOK_FOR_DEAD_MS = 100,
};

enum tree_event {
    TREE_ALL_YES,
    TREE_ALL_READ_ONLY,
    TREE_DOUBT, /* a participant is lost or has asked, or the time is up */
    TREE_WRITTEN,
    TREE_NO_ROOM,
    TREE_OPERATOR_COMMIT,
    TREE_OPERATOR_BACKOUT,
    TREE_EVENT_COUNT
};

enum tree_effect { IGNORE, WRITE_DECISION, ANNOUNCE_COMMIT, ANNOUNCE_BACKOUT };

// clang-format off
static const struct {
    enum tree_state next;
    enum tree_effect effect;
} moves[TREE_STATE_COUNT][TREE_EVENT_COUNT] = {
    [TREE_COLLECTING] = {
        [TREE_ALL_YES]          = {TREE_WRITING,    WRITE_DECISION},
        [TREE_ALL_READ_ONLY]    = {TREE_COMMITTED,  ANNOUNCE_COMMIT},
        [TREE_DOUBT]            = {TREE_BACKED_OUT, ANNOUNCE_BACKOUT},
        [TREE_OPERATOR_BACKOUT] = {TREE_BACKED_OUT, ANNOUNCE_BACKOUT},
    },
    [TREE_WRITING] = {
        [TREE_WRITTEN]          = {TREE_COMMITTED,  ANNOUNCE_COMMIT},
        [TREE_NO_ROOM]          = {TREE_BACKED_OUT, ANNOUNCE_BACKOUT},
    },
    [TREE_FOREIGN] = {
        [TREE_OPERATOR_COMMIT]  = {TREE_COMMITTED,  ANNOUNCE_COMMIT},
        [TREE_OPERATOR_BACKOUT] = {TREE_BACKED_OUT, ANNOUNCE_BACKOUT},
    },
};
// clang-format on

static void wake_by(struct coordinator *coordinator, int64_t when)
{
    coordinator->wake_at = earlier(coordinator->wake_at, when);
}

static struct trees *list_for(struct coordinator *coordinator, const struct tree *tree)
{
    return tree->state == TREE_COLLECTING || tree->state == TREE_FOREIGN ? &coordinator->undecided
                                                                         : &coordinator->decided;
}

static void number_record(struct coordinator *coordinator, struct tree *tree)
{
    tree->sequence = (uint64_t)coordinator->epoch << 40 | ++coordinator->records_made;
}

void coordinator_init(struct coordinator *coordinator, const struct coordinator_effects *effects)
{
    *coordinator = (struct coordinator){.effects = effects, .wake_at = NEVER};
    TAILQ_INIT(&coordinator->undecided);
    TAILQ_INIT(&coordinator->decided);
    TAILQ_INIT(&coordinator->outdated);
}

struct branch *coordinator_find(const struct coordinator *coordinator, syncpt_id unit)
{
    return index_find(&coordinator->branches, KEY_OF(unit));
}

/* ---- Callers ---- */

static void detach(struct branch *branch)
{
    if (branch->peer != NULL || branch->is_absent)
        LIST_REMOVE(branch, caller_link);
    branch->peer = NULL;
    branch->is_absent = branch->awaits_completion = false;
}

static void attach(struct branch *branch, struct peer *peer, uint64_t tag)
{
    detach(branch);
    branch->peer = peer;
    branch->tag = tag;
    LIST_INSERT_HEAD(&peer->branches, branch, caller_link);
}

static void mark_absent(struct coordinator *coordinator, struct branch *branch)
{
    detach(branch);
    if (branch->has_heard)
        return;
    branch->is_absent = true;
    LIST_INSERT_HEAD(&coordinator->absent, branch, caller_link);
    wake_by(coordinator, coordinator->now + FIRST_LOOK_FOR_DEAD_MS);
}

/* ---- Keeping and dropping trees ---- */

static void unplace(struct coordinator *coordinator, struct branch *branch)
{
    if (branch->is_unplaced)
        index_remove(&coordinator->unplaced, &branch->place_entry);
    branch->is_unplaced = false;
}

static void mark_up_to_date(struct coordinator *coordinator, struct tree *tree)
{
    if (tree->rewrite_due != 0)
        TAILQ_REMOVE(&coordinator->outdated, tree, rewrite_link);
    tree->rewrite_due = 0;
}

static void rewrite(struct coordinator *coordinator, struct tree *tree)
{
    mark_up_to_date(coordinator, tree);
    coordinator->effects->rewrite(coordinator, tree);
}

static void drop(struct coordinator *coordinator, struct tree *tree)
{
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        detach(branch);
        unplace(coordinator, branch);
        index_remove(&coordinator->branches, &branch->unit_entry);
    }
    mark_up_to_date(coordinator, tree);
    TAILQ_REMOVE(list_for(coordinator, tree), tree, link);
    tree_free(tree);
}

static void keep(struct coordinator *coordinator, struct tree *tree)
{
    TAILQ_INSERT_TAIL(list_for(coordinator, tree), tree, link);
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        must_have_memory(
            index_add(&coordinator->branches, &branch->unit_entry, KEY_OF(branch->unit), branch));
}

static struct tree *keep_alone(struct coordinator *coordinator, struct branch *branch,
                               enum tree_state state, uint64_t began_ns)
{
    struct tree *tree = tree_new(state, began_ns);
    tree_add(tree, branch);
    keep(coordinator, tree);
    return tree;
}

void coordinator_free(struct coordinator *coordinator)
{
    struct tree *tree;
    struct tree *next;
    TAILQ_FOREACH_SAFE (tree, &coordinator->undecided, link, next)
        drop(coordinator, tree);
    TAILQ_FOREACH_SAFE (tree, &coordinator->decided, link, next)
        drop(coordinator, tree);
}

static bool repeats_a_unit(const struct coordinator *coordinator, const struct tree *tree)
{
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (coordinator_find(coordinator, branch->unit) != NULL)
            return true;
        for (const struct branch *later = TAILQ_NEXT(branch, tree_link); later != NULL;
             later = TAILQ_NEXT(later, tree_link))
            if (id_equal(later->unit, branch->unit))
                return true;
    }
    return false;
}

bool coordinator_load(struct coordinator *coordinator, uint64_t sequence, struct tree *tree)
{
    if (repeats_a_unit(coordinator, tree)) {
        tree_free(tree);
        return false;
    }
    tree->sequence = sequence;
    keep(coordinator, tree);
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        mark_absent(coordinator, branch);
    return true;
}

/* ---- After the decision ---- */

/* What to tell the root of its subordinates. False while some are still worth waiting for. */
static bool completion_of(const struct branch *root, int *outcome)
{
    *outcome = SYNCPT_OK;
    const struct branch *branch;
    TAILQ_FOREACH (branch, &root->tree->branches, tree_link) {
        const struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link) {
            if (branch == root || interest->progress >= PROGRESS_DONE)
                continue;
            if (interest->progress == PROGRESS_PREPARED &&
                (branch->peer != NULL || root->waits_for_absent))
                return false;
            *outcome = SYNCPT_COMMITTED_PENDING;
        }
    }
    if (root->tree->mixed_by[0] != '\0')
        *outcome = SYNCPT_COMMITTED_MIXED;
    return true;
}

static void tell_committed(struct coordinator *coordinator, struct branch *branch)
{
    int outcome = SYNCPT_OK;
    branch->awaits_completion = branch->is_root && !completion_of(branch, &outcome);
    coordinator->effects->tell(coordinator, branch, outcome, branch->awaits_completion, "");
}

/* Acts on any change to a decided tree, which it may drop. */
static void settle(struct coordinator *coordinator, struct tree *tree, bool record_changed)
{
    if (tree->state != TREE_COMMITTED && tree->state != TREE_BACKED_OUT)
        return;
    struct branch *top = TAILQ_FIRST(&tree->branches);
    int outcome;
    if (top->awaits_completion && completion_of(top, &outcome))
        tell_committed(coordinator, top);
    if (tree_is_finished(tree)) {
        if (tree->sequence != 0)
            coordinator->effects->erase(coordinator, tree);
        drop(coordinator, tree);
    } else if (record_changed && tree->sequence != 0 && tree->rewrite_due == 0) {
        tree->rewrite_due = coordinator->now + REWRITE_AFTER_MS;
        TAILQ_INSERT_TAIL(&coordinator->outdated, tree, rewrite_link);
        wake_by(coordinator, tree->rewrite_due);
    }
}

/* Returns whether the event meant anything in the tree's state. It may drop the tree. */
static bool step(struct coordinator *coordinator, struct tree *tree, enum tree_event event,
                 const char *reason)
{
    enum tree_effect effect = moves[tree->state][event].effect;
    if (effect == IGNORE)
        return false;
    struct trees *before = list_for(coordinator, tree);
    tree->state = moves[tree->state][event].next;
    if (before != list_for(coordinator, tree)) {
        TAILQ_REMOVE(before, tree, link);
        TAILQ_INSERT_TAIL(&coordinator->decided, tree, link);
    }
    if (effect == WRITE_DECISION) {
        number_record(coordinator, tree);
        coordinator->effects->decide(coordinator, tree);
        return true;
    }
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (branch->peer != NULL && effect == ANNOUNCE_COMMIT)
            tell_committed(coordinator, branch);
        else if (branch->peer != NULL)
            coordinator->effects->tell(coordinator, branch, SYNCPT_BACKED_OUT, false, reason);
    }
    if (effect == ANNOUNCE_COMMIT)
        settle(coordinator, tree, false);
    else
        drop(coordinator, tree);
    return true;
}

void coordinator_written(struct coordinator *coordinator, struct tree *tree, bool had_room)
{
    step(coordinator, tree, had_room ? TREE_WRITTEN : TREE_NO_ROOM, "the journal's disk is full");
}

/* ---- Before the decision ---- */

/* If `superior` is waiting for the branch at the top of `tree`, makes one tree of the two. */
static bool join(struct coordinator *coordinator, struct branch *superior, struct tree *tree)
{
    struct tree *whole = superior->tree;
    struct branch *top = TAILQ_FIRST(&tree->branches);
    size_t slot = 0;
    while (slot < superior->awaited_count && superior->awaited[slot] != top->place.end)
        slot++;
    if (slot == superior->awaited_count || whole == tree || whole->state != TREE_COLLECTING)
        return false;
    superior->awaited[slot] = superior->awaited[--superior->awaited_count];
    whole->awaited_count--;
    whole->deadline = earlier(whole->deadline, tree->deadline);
    unplace(coordinator, top);
    struct branch *branch;
    struct branch *next;
    TAILQ_FOREACH_SAFE (branch, &tree->branches, tree_link, next)
        tree_add(whole, branch);
    TAILQ_REMOVE(&coordinator->undecided, tree, link);
    free(tree);
    return true;
}

static void adopt_subordinates(struct coordinator *coordinator, struct branch *branch)
{
    for (size_t slot = branch->awaited_count; slot-- > 0;) {
        struct place place = {branch->unit, branch->awaited[slot]};
        const struct branch *waiting = index_find(&coordinator->unplaced, KEY_OF(place));
        if (waiting != NULL)
            join(coordinator, branch, waiting->tree);
    }
}

/* Gives the tree that the branch is then in, or NULL if there is no place for it. */
static struct tree *find_superior(struct coordinator *coordinator, struct branch *branch)
{
    struct branch *superior = coordinator_find(coordinator, branch->place.superior);
    if (superior != NULL)
        return join(coordinator, superior, branch->tree) ? superior->tree : NULL;
    if (index_find(&coordinator->unplaced, KEY_OF(branch->place)) != NULL)
        return NULL;
    must_have_memory(
        index_add(&coordinator->unplaced, &branch->place_entry, KEY_OF(branch->place), branch));
    branch->is_unplaced = true;
    return branch->tree;
}

void coordinator_vote(struct coordinator *coordinator, struct branch *branch, struct peer *peer,
                      uint64_t tag, uint64_t began_ns, int64_t deadline)
{
    keep_alone(coordinator, branch, TREE_COLLECTING, began_ns)->deadline = deadline;
    attach(branch, peer, tag);
    branch->has_heard = tag == 0;
    adopt_subordinates(coordinator, branch);
    struct tree *tree = branch->is_root ? branch->tree : find_superior(coordinator, branch);
    if (tree == NULL)
        step(coordinator, branch->tree, TREE_DOUBT, "its superior is not waiting for its vote");
    else if (tree->participant_count > SYNCPT_PARTICIPANTS_MAX)
        step(coordinator, tree, TREE_DOUBT, "the unit has more than 1,024 participants");
    else if (tree->data_size > SYNCPT_UNIT_DATA_MAX)
        step(coordinator, tree, TREE_DOUBT, "the unit has more than 256 MiB of persistent data");
    else if (tree->deadline <= coordinator->now)
        step(coordinator, tree, TREE_DOUBT, "the unit's time limit expired");
    else if (TAILQ_FIRST(&tree->branches)->is_root && tree->awaited_count == 0)
        step(coordinator, tree, tree_has_changes(tree) ? TREE_ALL_YES : TREE_ALL_READ_ONLY, "");
    else
        wake_by(coordinator, tree->deadline);
}

/* ---- Questions and reports ---- */

bool coordinator_ask(struct coordinator *coordinator, syncpt_id unit, const struct process *process,
                     struct peer *peer, uint64_t tag, uint64_t now_ns)
{
    struct branch *branch = coordinator_find(coordinator, unit);
    if (branch == NULL && journal_answers_for(coordinator->journal, coordinator->epoch, unit)) {
        struct branch nobody = {.unit = unit, .peer = peer, .tag = tag};
        coordinator->effects->tell(coordinator, &nobody, SYNCPT_BACKED_OUT, false,
                                   "the node has no record of the unit");
        return true;
    }
    if (branch == NULL) {
        branch = branch_new(unit, process);
        keep_alone(coordinator, branch, TREE_FOREIGN, now_ns);
    }
    if (!process_equal(&branch->process, process))
        return false;
    attach(branch, peer, tag);
    if (branch->tree->state == TREE_COMMITTED)
        tell_committed(coordinator, branch);
    else if (branch->tree->state == TREE_BACKED_OUT)
        coordinator->effects->tell(coordinator, branch, SYNCPT_BACKED_OUT, false,
                                   "the unit was backed out");
    else if (branch->tree->state == TREE_FOREIGN)
        coordinator->effects->tell(coordinator, branch, SYNCPT_OUTCOME_UNKNOWN, true,
                                   "the unit belongs to another journal");
    else
        step(coordinator, branch->tree, TREE_DOUBT,
             "a participant lost its partner, or ran out of time");
    return true;
}

void coordinator_heard(struct coordinator *coordinator, struct branch *branch)
{
    if (branch->tree->state != TREE_COMMITTED)
        return;
    branch->has_heard = true;
    detach(branch);
    settle(coordinator, branch->tree, true);
}

void coordinator_progress(struct coordinator *coordinator, struct branch *branch,
                          struct logged_interest *interest, enum progress progress)
{
    if (branch->tree->state != TREE_COMMITTED || progress <= interest->progress)
        return;
    interest->progress = progress;
    settle(coordinator, branch->tree, progress == PROGRESS_DURABLE);
}

bool coordinator_mixed(struct coordinator *coordinator, syncpt_id unit, bool committed,
                       const char *manager, uint64_t now_ns)
{
    struct branch *branch = coordinator_find(coordinator, unit);
    if (branch == NULL) {
        branch = branch_new(unit, &(struct process){0});
        branch->has_heard = true;
        keep_alone(coordinator, branch, committed ? TREE_COMMITTED : TREE_BACKED_OUT, now_ns);
    }
    struct tree *tree = branch->tree;
    if (tree->state != TREE_COMMITTED && tree->state != TREE_BACKED_OUT)
        return false;
    if (tree->mixed_by[0] == '\0')
        message_copy(tree->mixed_by, sizeof tree->mixed_by, manager);
    if (tree->sequence == 0)
        number_record(coordinator, tree);
    rewrite(coordinator, tree);
    return true;
}

/* ---- Losses and returns ---- */

void coordinator_peer_lost(struct coordinator *coordinator, struct peer *peer)
{
    struct branch *branch;
    while ((branch = LIST_FIRST(&peer->branches)) != NULL) {
        struct tree *tree = branch->tree;
        mark_absent(coordinator, branch);
        if (!step(coordinator, tree, TREE_DOUBT, "a participant was lost before the decision"))
            settle(coordinator, tree, false);
    }
}

static struct branch *undecided_branch_of(const struct peer *peer, const char *manager)
{
    struct branch *branch;
    LIST_FOREACH (branch, &peer->branches, caller_link) {
        const struct logged_interest *interest;
        TAILQ_FOREACH (interest, &branch->interests, link)
            if (branch->tree->state == TREE_COLLECTING &&
                strcmp(interest->record.manager, manager) == 0)
                return branch;
    }
    return NULL;
}

void coordinator_manager_lost(struct coordinator *coordinator, struct peer *peer,
                              const char *manager)
{
    const struct branch *branch;
    while ((branch = undecided_branch_of(peer, manager)) != NULL)
        step(coordinator, branch->tree, TREE_DOUBT,
             "a resource manager unregistered before the decision");
}

/* Marks as heard each absent branch that `is_gone` picks out. */
static void release_absent(struct coordinator *coordinator,
                           bool (*is_gone)(struct coordinator *, struct branch *, const void *),
                           const void *argument)
{
    /* Settling can drop a tree's other branches too, so they wait their turn on a list of our own.
     */
    struct peer to_do = {0};
    struct branch *branch;
    while ((branch = LIST_FIRST(&coordinator->absent)) != NULL) {
        LIST_REMOVE(branch, caller_link);
        LIST_INSERT_HEAD(&to_do.branches, branch, caller_link);
    }
    while ((branch = LIST_FIRST(&to_do.branches)) != NULL) {
        LIST_REMOVE(branch, caller_link);
        LIST_INSERT_HEAD(&coordinator->absent, branch, caller_link);
        if (is_gone(coordinator, branch, argument))
            coordinator_heard(coordinator, branch);
    }
}

static bool is_unclaimed_by(struct coordinator *coordinator, struct branch *branch,
                            const void *process)
{
    (void)coordinator;
    if (!process_equal(&branch->process, process))
        return false;
    bool was_claimed = branch->is_claimed;
    branch->is_claimed = false;
    return !was_claimed;
}

void coordinator_resume_caller(struct coordinator *coordinator, const struct process *process)
{
    release_absent(coordinator, is_unclaimed_by, process);
}

void coordinator_resume_manager(struct coordinator *coordinator, const char *manager,
                                uint64_t incarnation)
{
    struct tree *tree;
    struct tree *next;
    TAILQ_FOREACH_SAFE (tree, &coordinator->decided, link, next) {
        bool changed = false;
        const struct branch *branch;
        TAILQ_FOREACH (branch, &tree->branches, tree_link) {
            struct logged_interest *interest;
            TAILQ_FOREACH (interest, &branch->interests, link) {
                if (strcmp(interest->record.manager, manager) != 0)
                    continue;
                /* A later incarnation's interest is one that this process has never been shown. */
                if (!interest->is_claimed && interest->record.incarnation <= incarnation &&
                    tree->state == TREE_COMMITTED) {
                    interest->progress = PROGRESS_DURABLE;
                    changed = true;
                }
                interest->is_claimed = false;
            }
        }
        if (changed)
            settle(coordinator, tree, true);
    }
}

/* ---- Time ---- */

static bool is_dead(struct coordinator *coordinator, struct branch *branch, const void *unused)
{
    (void)unused;
    return branch->tree->state == TREE_COMMITTED &&
           !coordinator->effects->is_alive(coordinator, &branch->process);
}

void coordinator_tick(struct coordinator *coordinator)
{
    coordinator->wake_at = NEVER;
    struct tree *tree;
    struct tree *next;
    TAILQ_FOREACH_SAFE (tree, &coordinator->undecided, link, next) {
        if (tree->deadline <= coordinator->now)
            step(coordinator, tree, TREE_DOUBT, "the unit's time limit expired");
        else
            wake_by(coordinator, tree->deadline);
    }
    release_absent(coordinator, is_dead, NULL);
    if (!LIST_EMPTY(&coordinator->absent))
        wake_by(coordinator, coordinator->now + LOOK_FOR_DEAD_MS);
    while ((tree = TAILQ_FIRST(&coordinator->outdated)) != NULL &&
           tree->rewrite_due <= coordinator->now)
        rewrite(coordinator, tree);
    if (tree != NULL)
        wake_by(coordinator, tree->rewrite_due + REWRITE_AFTER_MS / 10);
}

void coordinator_flush(struct coordinator *coordinator)
{
    struct tree *tree;
    while ((tree = TAILQ_FIRST(&coordinator->outdated)) != NULL)
        rewrite(coordinator, tree);
}

/* ---- The operator ---- */

static const char *forget(struct coordinator *coordinator, struct tree *tree)
{
    if (tree->state == TREE_FOREIGN) {
        if (TAILQ_FIRST(&tree->branches)->peer != NULL)
            return "a running program is waiting for its outcome: commit it or back it out";
        drop(coordinator, tree);
        return NULL;
    }
    if (tree->mixed_by[0] == '\0')
        return "its outcome is not mixed, and it goes by itself once its participants have "
               "finished";
    tree->mixed_by[0] = '\0';
    if (!tree_is_finished(tree))
        rewrite(coordinator, tree);
    settle(coordinator, tree, false);
    return NULL;
}

const char *coordinator_resolve(struct coordinator *coordinator, struct tree *tree,
                                enum verdict verdict)
{
    if (verdict == VERDICT_FORGET)
        return forget(coordinator, tree);
    enum tree_state state = tree->state;
    if (step(coordinator, tree,
             verdict == VERDICT_COMMIT ? TREE_OPERATOR_COMMIT : TREE_OPERATOR_BACKOUT,
             "the operator backed the unit out"))
        return NULL;
    if (state == TREE_COLLECTING)
        return "not every participant has voted, so it can only be backed out";
    return state == TREE_BACKED_OUT ? "it is already backed out" : "it is already committed";
}
