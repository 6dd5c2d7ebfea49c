#include "rrs/node/neighbours.h"

#include "rrs/node/completion.h"
#include "rrs/node/decision.h"
#include "rrs/node/forest.h"

bool neighbour_is_at(const struct neighbour *node, const struct node_link *link)
{
    return id_equal(node->journal, link->journal) && certified_lus_have(&link->lus, node->lu);
}

bool neighbour_is_restored_at(const struct neighbour *node, const struct node_link *link)
{
    return lineage_has(&link->lineage, node->journal) && certified_lus_have(&link->lus, node->lu);
}

static void move_to(struct neighbour *node, struct node_link *link)
{
    node->has_several_links |= node->link != NULL && link != NULL && node->link != link;
    node->link = link;
}

/* ---- Under a superior ---- */

struct tree *neighbours_tree_under(const struct coordinator *coordinator,
                                   const struct node_link *link, syncpt_id unit)
{
    const struct branch *top = coordinator_find(coordinator, unit);
    struct tree *tree = top != NULL ? top->tree : NULL;
    return tree != NULL && top == TAILQ_FIRST(&tree->branches) && tree->superior != NULL &&
                   (neighbour_is_at(&tree->superior->node, link) ||
                    neighbour_is_restored_at(&tree->superior->node, link))
               ? tree
               : NULL;
}

static void use_link(struct superior *superior, struct node_link *link)
{
    move_to(&superior->node, link);
    superior->has_asked = superior->has_reported_mixed = false;
    superior->reported = PROGRESS_PREPARED;
}

/* They keep their locks, and go on waiting in the background. */
static void let_impatient_callers_go(struct coordinator *coordinator, const struct tree *tree)
{
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        if (branch->peer != NULL && !branch->waits_for_absent && tree->state == TREE_PREPARED)
            coordinator->effects->tell(branch->peer, branch->tag, SYNCPT_OUTCOME_UNKNOWN, true,
                                       "the superior's node cannot be reached");
}

void neighbours_ask(struct coordinator *coordinator, struct tree *tree)
{
    struct superior *superior = tree->superior;
    superior->is_doubted = true;
    if (tree->state == TREE_PREPARING || superior->word != WORD_NONE || superior->has_asked)
        return;
    superior->has_asked = superior->node.link != NULL;
    if (superior->has_asked)
        coordinator->effects->ask_superior(tree);
    else
        let_impatient_callers_go(coordinator, tree);
}

void neighbours_vote(struct coordinator *coordinator, struct tree *tree)
{
    const struct superior *superior = tree->superior;
    if (superior->node.link != NULL && id_equal(superior->node.link->id, superior->voted_on))
        coordinator->effects->vote(tree);
    if (superior->is_doubted)
        neighbours_ask(coordinator, tree);
}

void neighbours_report(struct coordinator *coordinator, struct tree *tree)
{
    struct superior *superior = tree->superior;
    if (superior->word == WORD_NONE || superior->node.link == NULL || !tree_has_outcome(tree))
        return;
    enum progress progress = completion_progress(tree);
    if ((superior->word == WORD_COMMIT && progress > superior->reported) ||
        (superior->owes_report && !superior->has_reported_mixed)) {
        superior->reported = progress;
        superior->has_reported_mixed = superior->owes_report;
        coordinator->effects->report(tree);
    }
}

static void compare_with_guess(struct coordinator *coordinator, struct tree *tree)
{
    bool guessed_commit = tree_is_committing(tree);
    if (guessed_commit != (tree->superior->word == WORD_COMMIT))
        completion_note_mixed(tree, tree->superior->node.lu);
    forest_rewrite(coordinator, tree);
}

void neighbours_told(struct coordinator *coordinator, struct tree *tree, struct node_link *link,
                     enum word word, bool waits_for_absent)
{
    struct superior *superior = tree->superior;
    if (tree->state == TREE_COLLECTING || tree->state == TREE_PREPARING)
        return; /* it has not voted, so this answers nothing */
    use_link(superior, link);
    TAILQ_FIRST(&tree->branches)->waits_for_absent &= waits_for_absent;
    if (superior->word == WORD_NONE) {
        superior->word = word;
        if (decision_step(coordinator, tree,
                          word == WORD_COMMIT ? TREE_SUPERIOR_COMMIT : TREE_SUPERIOR_BACKOUT, ""))
            return;
        compare_with_guess(coordinator, tree);
    }
    completion_settle(coordinator, tree, false);
}

void neighbours_report_taken(struct coordinator *coordinator, struct tree *tree)
{
    if (!tree->superior->has_reported_mixed)
        return;
    tree->superior->owes_report = false;
    completion_settle(coordinator, tree, true);
}

/* ---- Above subordinates ---- */

struct branch *neighbours_subordinate(const struct coordinator *coordinator,
                                      const struct node_link *link, syncpt_id unit)
{
    struct branch *branch = coordinator_find(coordinator, unit);
    return branch != NULL && branch->subordinate != NULL &&
                   (neighbour_is_at(&branch->subordinate->node, link) ||
                    neighbour_is_restored_at(&branch->subordinate->node, link))
               ? branch
               : NULL;
}

void neighbours_asked(struct coordinator *coordinator, struct branch *branch,
                      struct node_link *link)
{
    move_to(&branch->subordinate->node, link);
    if (tree_has_outcome(branch->tree))
        coordinator->effects->tell_subordinate(branch);
    else
        decision_step(coordinator, branch->tree, TREE_DOUBT,
                      "a participant on another node lost its partner, or ran out of time");
}

void neighbours_reported(struct coordinator *coordinator, struct branch *branch,
                         enum progress progress)
{
    /* Its own record is durable, so once it is done it needs nothing more from ours. */
    if (progress == PROGRESS_DONE)
        progress = PROGRESS_DURABLE;
    if (branch->tree->state != TREE_COMMITTED || progress <= branch->subordinate->progress)
        return;
    branch->subordinate->progress = progress;
    completion_settle(coordinator, branch->tree, progress == PROGRESS_DURABLE);
}

void neighbours_vote_withdrawn(struct coordinator *coordinator, syncpt_id unit)
{
    const struct branch *branch = coordinator_find(coordinator, unit);
    if (branch != NULL && branch->subordinate != NULL && branch->tree->state == TREE_COLLECTING)
        decision_step(coordinator, branch->tree, TREE_DOUBT,
                      "a conversation with another node ended before the decision");
}

/* ---- Links come and go ---- */

/* Whether the link is one that the neighbour lacks. */
static bool offer(struct neighbour *node, const struct node_link *link, bool is_awaited,
                  size_t *strays)
{
    if (node->link != NULL || !certified_lus_have(&link->lus, node->lu))
        return false;
    node->has_new_journal = !neighbour_is_at(node, link);
    *strays += is_awaited && node->has_new_journal;
    return !node->has_new_journal;
}

static void resynchronise(struct coordinator *coordinator, struct tree *tree,
                          struct node_link *link, size_t *strays)
{
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (!branch_awaits_subordinate(branch))
            continue;
        struct neighbour *node = &branch->subordinate->node;
        bool is_back = offer(node, link, true, strays);
        if (is_back)
            node->link = link;
        if (tree->state == TREE_COMMITTED && (is_back || neighbour_is_restored_at(node, link)))
            coordinator->effects->tell_subordinate(branch);
    }
    /* Even a tree that has its outcome can yet have something to report. */
    if (tree->superior != NULL &&
        offer(&tree->superior->node, link, tree_awaits_superior(tree), strays)) {
        use_link(tree->superior, link);
        neighbours_ask(coordinator, tree);
        neighbours_report(coordinator, tree);
    }
}

size_t neighbours_link_opened(struct coordinator *coordinator, struct node_link *link)
{
    size_t strays = 0;
    struct tree *tree;
    TAILQ_FOREACH (tree, &coordinator->decided, link)
        resynchronise(coordinator, tree, link, &strays);
    return strays;
}

/* Whether the tree had any use for the link. */
static bool take_away(struct tree *tree, const struct node_link *link)
{
    bool had_it = tree->superior != NULL && tree->superior->node.link == link;
    if (had_it)
        use_link(tree->superior, NULL);
    struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        if (branch->subordinate != NULL && branch->subordinate->node.link == link) {
            branch->subordinate->node.link = NULL;
            had_it = true;
        }
    }
    return had_it;
}

static void lose_link(struct coordinator *coordinator, struct trees *trees,
                      const struct node_link *link)
{
    struct tree *tree;
    struct tree *next;
    TAILQ_FOREACH_SAFE (tree, trees, link, next)
        if (take_away(tree, link) &&
            !decision_step(coordinator, tree, TREE_DOUBT,
                           "the link to another node was lost before the decision"))
            completion_settle(coordinator, tree, false);
}

void neighbours_link_closed(struct coordinator *coordinator, const struct node_link *link)
{
    lose_link(coordinator, &coordinator->undecided, link);
    lose_link(coordinator, &coordinator->decided, link);
}
