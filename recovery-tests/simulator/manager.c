#include "recovery-tests/simulator/manager.h"

#include "base/clock.h"
#include "base/id.h"
#include "base/index.h"
#include "base/node/log.h"
#include "recovery-tests/simulator/machine/heap.h"
#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/plan.h"
#include "recovery-tests/simulator/rules.h"

struct interest_state {
    struct part *part;
    struct resource_change *change; /* NULL if it only read */
};

static void set_state(struct resource_change *change, enum change_state state, const char *deed)
{
    NARRATE("%s %s %s", change->manager->name, deed, change->part->name);
    change->state = state;
}

static syncpt_vote prepare(syncpt_interest *interest, void *data)
{
    const struct manager *manager = data;
    const struct interest_state *state = syncpt_interest_state(interest);
    plan_dawdle();
    if (one_in(plan.refusal_rarity)) {
        NARRATE("%s votes no on %s", manager->name, state->part->name);
        return SYNCPT_VOTE_NO;
    }
    if (state->change == NULL)
        return one_in(2) ? SYNCPT_VOTE_READ_ONLY : SYNCPT_VOTE_FORGET;
    if (syncpt_interest_set_data(interest, KEY_OF(state->change->number)) != SYNCPT_OK)
        return SYNCPT_VOTE_NO;
    set_state(state->change, CHANGE_PREPARED, "prepares");
    return SYNCPT_VOTE_YES;
}

static void use(struct manager *manager)
{
    manager->users++;
}

static void stop_using(struct manager *manager)
{
    if (--manager->users == 0)
        fibers_wake(guest_running(), manager);
}

/* What a commit exit leaves for a thread of the manager's own. */
struct chore {
    struct manager *manager;
    unsigned registration;
    struct resource_change *change;
    syncpt_interest *interest;
};

static void *make_durable_later(void *argument)
{
    struct chore chore = *(struct chore *)argument;
    heap_free(argument);
    fiber_sleep(plan_duration());
    if (chore.manager->registration != chore.registration)
        return NULL;
    chore.change->was_carried_out = true;
    set_state(chore.change, CHANGE_DURABLE, "makes durable");
    use(chore.manager);
    syncpt_interest_durable(chore.interest);
    stop_using(chore.manager);
    return NULL;
}

static bool disobeys(struct resource_change *change)
{
    if (change->state == CHANGE_PREPARED && one_in(plan.heuristic_rarity)) {
        NARRATE("%s has gone its own way with %s", change->manager->name, change->part->name);
        change->is_mixed = true;
    }
    return change->is_mixed;
}

static syncpt_exit_result commit(syncpt_interest *interest, void *data)
{
    struct manager *manager = data;
    const struct interest_state *state = syncpt_interest_state(interest);
    struct resource_change *change = state->change;
    history_note_outcome(state->part, true);
    plan_dawdle();
    if (change == NULL)
        return SYNCPT_EXIT_DURABLE;
    if (disobeys(change) || change->state == CHANGE_DURABLE || one_in(3)) {
        change->was_carried_out = true;
        set_state(change, CHANGE_DURABLE, "durably commits");
        return change->is_mixed ? SYNCPT_EXIT_MIXED : SYNCPT_EXIT_DURABLE;
    }
    struct chore *chore = must_allocate(sizeof *chore);
    *chore = (struct chore){manager, change->registration, change, interest};
    fiber_start(guest_running(), make_durable_later, chore);
    if (one_in(plan.refusal_rarity))
        return SYNCPT_EXIT_PENDING;
    change->was_carried_out = true;
    set_state(change, CHANGE_COMMITTED, "commits, in memory,");
    return SYNCPT_EXIT_DONE;
}

static syncpt_exit_result backout(syncpt_interest *interest, void *data)
{
    (void)data;
    const struct interest_state *state = syncpt_interest_state(interest);
    history_note_outcome(state->part, false);
    plan_dawdle();
    if (state->change == NULL)
        return SYNCPT_EXIT_DURABLE;
    bool is_mixed = disobeys(state->change);
    set_state(state->change, CHANGE_UNDONE, "backs out");
    return is_mixed ? SYNCPT_EXIT_MIXED : SYNCPT_EXIT_DURABLE;
}

static int commit_alone(syncpt_interest *interest, void *data)
{
    const struct interest_state *state = syncpt_interest_state(interest);
    syncpt_vote vote = prepare(interest, data);
    if (state->change != NULL && vote == SYNCPT_VOTE_NO)
        set_state(state->change, CHANGE_UNDONE, "backs out");
    if (state->change != NULL && vote == SYNCPT_VOTE_YES) {
        state->change->was_carried_out = true;
        set_state(state->change, CHANGE_DURABLE, "commits, in one phase,");
        history_note_first_record(state->part->limb);
    }
    return vote == SYNCPT_VOTE_NO ? SYNCPT_BACKED_OUT : SYNCPT_OK;
}

static int recover(syncpt_interest *interest, void *data)
{
    struct manager *manager = data;
    syncpt_bytes kept = syncpt_interest_data(interest);
    unsigned number = MOST_CHANGES;
    if (kept.size == sizeof number)
        memcpy(&number, kept.data, sizeof number);
    struct resource_change *change = &history.changes[number];
    if (number >= history.change_count || change->manager != manager ||
        !id_equal(change->part->unit, syncpt_interest_unit(interest).id))
        world_fail("%s is given back data that is not its own", manager->name);
    NARRATE("%s is given %s to finish", manager->name, change->part->name);
    rules_check_replay(manager->last_replayed, change);
    mark(change->state == CHANGE_DURABLE ? MARK_REPLAYED_DURABLE : MARK_REPLAYED);
    if (change->part->limb->stage == STAGE_PREPARED)
        mark(MARK_REPLAYED_IN_DOUBT);
    if (manager->last_replayed != NULL &&
        manager->last_replayed->part->transaction != change->part->transaction)
        mark(MARK_REPLAYED_SEVERAL);
    manager->last_replayed = change;
    change->registration = manager->registration;
    *(struct interest_state *)syncpt_interest_state(interest) =
        (struct interest_state){.part = change->part, .change = change};
    return SYNCPT_OK;
}

/* Like the store, it presumes nothing if the journal is not the one that it worked under. */
static void presume_abort_of_the_rest(const struct manager *manager)
{
    syncpt_id journal = syncpt_manager_journal(manager->handle);
    FOR_EACH_CHANGE (change) {
        if (change->manager != manager || change->registration == manager->registration ||
            change->state >= CHANGE_DURABLE)
            continue;
        if (change->state != CHANGE_MADE &&
            !journal_answers_for(journal, MAX_EPOCH, change->part->unit)) {
            mark(MARK_ORPHANED);
            set_state(change, CHANGE_ORPHANED, "cannot learn the outcome of");
            continue;
        }
        if (change->state == CHANGE_PREPARED)
            mark(MARK_PRESUMED_ABORT);
        set_state(change, CHANGE_UNDONE, "presumes abort of");
        history_note_outcome(change->part, false);
    }
}

static bool try_to_start(struct manager *manager)
{
    const syncpt_exits exits = {.state_size = sizeof(struct interest_state),
                                .prepare = prepare,
                                .commit = commit,
                                .backout = backout,
                                .commit_alone = one_in(2) ? commit_alone : NULL,
                                .recover = recover};
    if (syncpt_manager_register(manager->name, &manager->handle) != SYNCPT_OK)
        return false;
    manager->last_replayed = NULL;
    if (syncpt_manager_start(manager->handle, &exits, manager) == SYNCPT_OK)
        return true;
    syncpt_manager_unregister(manager->handle);
    return false;
}

void manager_start(struct manager *manager)
{
    manager->is_running = false;
    manager->users = 0;
    manager->registration++;
    for (int64_t pause = 0; !try_to_start(manager);)
        plan_back_off(&pause);
    presume_abort_of_the_rest(manager);
    manager->is_running = true;
}

void *manager_restart(void *argument)
{
    struct manager *manager = argument;
    if (!manager->is_running)
        return NULL;
    NARRATE("%s unregisters, to start again", manager->name);
    manager->is_running = false;
    manager->registration++;
    while (manager->users > 0)
        fiber_wait(manager, NEVER);
    syncpt_manager_unregister(manager->handle);
    manager_start(manager);
    return NULL;
}

int manager_work(struct manager *manager, struct part *part)
{
    if (!manager->is_running)
        return SYNCPT_OK;
    syncpt_interest *interest;
    unsigned registration = manager->registration;
    use(manager);
    int status = syncpt_interest_express(manager->handle, &interest);
    stop_using(manager);
    if (status == SYNCPT_WRONG_STATE) /* the node has come back with another journal */
        fiber_start(guest_running(), manager_restart, manager);
    if (status != SYNCPT_OK)
        return status;
    struct interest_state *state = syncpt_interest_state(interest);
    state->part = part;
    if (state->change == NULL && !one_in(plan.reading_rarity)) {
        state->change = history_add_change(part, manager);
        state->change->registration = registration;
        set_state(state->change, CHANGE_MADE, "changes something for");
    }
    return SYNCPT_OK;
}
