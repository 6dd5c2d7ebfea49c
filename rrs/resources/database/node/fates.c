#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"
#include "rrs/node/units.h"
#include "rrs/resources/database/node/watched.h"

enum { MOST_SURRENDERED = 100000 };

struct surrendered {
    syncpt_id unit;
    struct index_entry entry;
};

/* Only the session that began a unit can vote for it, so one that has closed never will. */
static bool is_abandoned(const struct watched *watched, syncpt_id unit)
{
    return session_began(unit) == NULL || index_find(&watched->surrendered, KEY_OF(unit)) != NULL;
}

/* A journal that was restored speaks for a former one's unit only while it has the record. */
static bool is_inherited(syncpt_id unit)
{
    const struct branch *branch = units_find(unit);
    return !unit_id_has_journal(unit, journal_identity()) && branch != NULL &&
           branch->tree->state != TREE_FOREIGN;
}

enum branch_fate fate_of(const struct watched *watched, struct branch_name name)
{
    if (id_is_zero(name.journal) || !id_equal(name.journal, journal_identity_for(name.unit)) ||
        !(journal_answers_for(journal_identity(), journal_epoch(), name.unit) ||
          is_inherited(name.unit)))
        return FATE_FOREIGN;
    if (!is_abandoned(watched, name.unit))
        return FATE_IN_USE;
    syncpt_fate fate = units_fate_of(name.unit);
    if (fate == SYNCPT_FATE_COMMITTED)
        return FATE_COMMIT;
    return fate == SYNCPT_FATE_NONE || fate == SYNCPT_FATE_BACKED_OUT ? FATE_BACK_OUT
                                                                      : FATE_IN_DOUBT;
}

bool fates_note_surrender(struct watched *watched, syncpt_id unit)
{
    if (is_abandoned(watched, unit))
        return true;
    if (watched->surrendered.count == MOST_SURRENDERED)
        return false;
    struct surrendered *added = must_allocate(sizeof *added);
    added->unit = unit;
    must_have_memory(index_add(&watched->surrendered, &added->entry, KEY_OF(added->unit), added));
    return true;
}

static void forget_surrender(struct watched *watched, struct surrendered *surrendered)
{
    if (surrendered != NULL)
        index_remove(&watched->surrendered, &surrendered->entry);
    free(surrendered);
}

void fates_forget_surrenders(struct watched *watched, const struct session *closing)
{
    INDEX_FOREACH (struct surrendered, surrendered, &watched->surrendered, entry)
        if (unit_id_has_origin(surrendered->unit, &closing->origin))
            forget_surrender(watched, surrendered);
}

/* The committed branch's interest in the resource, unless that is finished. */
static const struct logged_interest *owed_in(const struct watched *watched,
                                             const struct branch *branch)
{
    if (branch == NULL || branch->tree->state != TREE_COMMITTED)
        return NULL;
    const struct logged_interest *interest;
    TAILQ_FOREACH (interest, &branch->interests, link)
        if (interest->progress != PROGRESS_DURABLE &&
            manager_serves(interest->record.manager, watched->source.name))
            break;
    return interest;
}

/* The units whose commit the resolver owes. Acting on one can drop others from the node's list. */
static struct buffer list_owed(const struct watched *watched)
{
    struct buffer units = {0};
    const struct tree *tree;
    TAILQ_FOREACH (tree, units_decided(), link) {
        const struct branch *branch;
        TAILQ_FOREACH (branch, &tree->branches, tree_link)
            if (owed_in(watched, branch) != NULL && is_abandoned(watched, branch->unit))
                put_id(&units, branch->unit);
    }
    must_have_memory(!units.failed);
    return units;
}

bool fates_owe_commit(const struct watched *watched)
{
    struct buffer units = list_owed(watched);
    bool is_owed = buffer_size(&units) > 0;
    buffer_free(&units);
    return is_owed;
}

static void put_order(struct buffer *orders, const char *xid, bool is_commit, syncpt_bytes proof)
{
    bool is_text = proof.size < PROOF_SIZE && memchr(proof.data, 0, proof.size) == NULL;
    put_u8(orders, 1);
    put_text(orders, xid);
    put_u8(orders, is_commit);
    put_bytes(orders, is_text ? proof : syncpt_text(""));
}

/* A commit is ordered whether or not its branch was listed, so that one that has gone is noticed.
 */
static void order_owed_commits(const struct watched *watched, struct buffer *orders)
{
    struct buffer units = list_owed(watched);
    for (struct reader reader = reader_of(buffer_bytes(&units)); reader.left > 0;) {
        syncpt_id unit = get_id(&reader);
        struct branch_name name = {journal_identity_for(unit), unit};
        char xid[XID_SIZE];
        xid_make(xid, name, watched->source.name);
        const struct logged_interest *owed = owed_in(watched, units_find(name.unit));
        if (owed != NULL)
            put_order(orders, xid, true, owed->record.data);
    }
    buffer_free(&units);
}

static void take_list(struct watched *watched, struct reader *listed)
{
    struct index before = watched->seen;
    watched->seen = (struct index){0};
    watched->other_branches = 0;
    while (get_more(listed)) {
        struct seen_branch *seen = must_allocate(sizeof *seen);
        get_text(listed, seen->xid, sizeof seen->xid);
        const struct seen_branch *known = index_find(&before, syncpt_text(seen->xid));
        if (known != NULL)
            *seen = *known;
        if (!xid_parse(seen->xid, watched->source.name, &seen->name) ||
            !index_add(&watched->seen, &seen->entry, syncpt_text(seen->xid), seen)) {
            watched->other_branches++;
            free(seen);
        }
    }
    index_free_objects(&before);
}

/* The list may be stale: a unit can commit, and be forgotten, after its branch was listed. Its
 * rollback then finds nothing, since no XID is used twice. */
void fates_give_orders(struct watched *watched, struct reader *listed, struct buffer *orders)
{
    take_list(watched, listed);
    order_owed_commits(watched, orders);
    INDEX_FOREACH (struct seen_branch, seen, &watched->seen, entry) {
        enum branch_fate fate = fate_of(watched, seen->name);
        seen->was_in_doubt = fate == FATE_IN_DOUBT;
        if (fate == FATE_BACK_OUT ||
            (fate == FATE_COMMIT && owed_in(watched, units_find(seen->name.unit)) == NULL))
            put_order(orders, seen->xid, fate == FATE_COMMIT, syncpt_text(""));
    }
    put_u8(orders, 0);
}

static void advance(const struct watched *watched, syncpt_id unit, enum progress progress)
{
    const struct logged_interest *owed = owed_in(watched, units_find(unit));
    if (owed != NULL)
        units_advance(unit, owed->record.number, progress);
}

static void record_mixed(const struct watched *watched, syncpt_id unit, bool was_commit,
                         const char *cause)
{
    char manager[MANAGER_NAME_SIZE];
    manager_name_make(manager, watched->source.name, 0);
    const struct logged_interest *owed = owed_in(watched, units_find(unit));
    units_record_mixed(unit, was_commit, owed != NULL ? owed->record.manager : manager);
    log_warning("unit %s has a mixed outcome: it was %s, but %s did otherwise: %s",
                syncpt_id_format(unit).text, was_commit ? "committed" : "backed out",
                watched->source.name, cause);
}

bool fates_take_result(struct watched *watched, struct reader *result)
{
    char xid[XID_SIZE];
    char cause[DRIVER_ERROR_SIZE];
    get_text(result, xid, sizeof xid);
    bool was_commit = get_u8(result) != 0;
    enum answer answer = get_below(result, ANSWER_COUNT);
    get_text(result, cause, sizeof cause);
    struct branch_name name;
    if (!reader_finished(result) || !xid_parse(xid, watched->source.name, &name))
        return false;
    struct seen_branch *seen = index_find(&watched->seen, syncpt_text(xid));
    if (answer != ANSWER_DONE && answer != ANSWER_GONE && answer != ANSWER_MIXED) {
        if (seen != NULL && strcmp(seen->problem, cause) != 0)
            log_info("%s cannot finish its branch of unit %s yet: %s", watched->source.name,
                     syncpt_id_format(name.unit).text, cause);
        message_copy(seen != NULL ? seen->problem : watched->new_problem, DRIVER_ERROR_SIZE, cause);
        advance(watched, name.unit, PROGRESS_PENDING);
        return false;
    }
    if (answer == ANSWER_MIXED)
        record_mixed(watched, name.unit, was_commit, cause);
    else if (seen != NULL && answer == ANSWER_DONE)
        log_info("%s has %s its branch of unit %s", watched->source.name,
                 was_commit ? "committed" : "rolled back", syncpt_id_format(name.unit).text);
    advance(watched, name.unit, PROGRESS_DURABLE);
    if (seen != NULL)
        index_remove(&watched->seen, &seen->entry);
    free(seen);
    forget_surrender(watched, index_find(&watched->surrendered, KEY_OF(name.unit)));
    return answer == ANSWER_MIXED;
}

void fates_note_absence(const struct watched *watched)
{
    struct buffer units = list_owed(watched);
    for (struct reader reader = reader_of(buffer_bytes(&units)); reader.left > 0;)
        advance(watched, get_id(&reader), PROGRESS_PENDING);
    buffer_free(&units);
}
