#include "rrs/node/show_units.h"

#include "base/node/rows.h"
#include "rrs/node/other_hosts.h"

enum { MOST_WAITS_IN_SUMMARY = 5 };

json_t *show_state(const struct tree *tree)
{
    static const char *const states[TREE_STATE_COUNT] = {
        [TREE_COLLECTING] = "preparing",       [TREE_WRITING] = "deciding",
        [TREE_COMMITTED] = "committed",        [TREE_BACKED_OUT] = "backed out",
        [TREE_FOREIGN] = "in doubt",           [TREE_PREPARING] = "preparing",
        [TREE_PREPARED] = "in doubt",          [TREE_RESOLVING_COMMIT] = "deciding",
        [TREE_RESOLVING_BACKOUT] = "deciding",
    };
    return json_sprintf("%s%s", states[tree->state], tree_shows_mixed(tree) ? ", mixed" : "");
}

static json_t *vote_at(uint64_t end)
{
    return json_sprintf("a vote on conversation %llu", (unsigned long long)(end >> 1));
}

static json_t *node_of(const struct neighbour *node)
{
    if (node->has_new_journal)
        return json_sprintf("an earlier journal of %s", node->lu);
    return json_sprintf("the node of %s%s", node->lu, node->link == NULL ? " (not linked)" : "");
}

static void add_branch_waits(json_t *waits, const struct branch *branch)
{
    for (size_t i = 0; i < branch->awaited_count; i++)
        list_add(waits, vote_at(branch->awaited[i]));
    if (branch->is_unplaced)
        list_add(waits, vote_at(branch->place.end));
    if (!tree_has_outcome(branch->tree))
        return;
    const struct logged_interest *interest;
    TAILQ_FOREACH (interest, &branch->interests, link)
        if (interest->progress != PROGRESS_DURABLE)
            list_add(waits, json_string(interest->record.manager));
    if (branch_awaits_subordinate(branch))
        list_add(waits, node_of(&branch->subordinate->node));
    if (!branch->has_heard)
        list_add(waits, json_sprintf("process %u", branch->process.pid));
    if (branch_awaits_other_host(branch))
        list_add(waits, json_sprintf("the node on %s", branch->process.host[0] != '\0'
                                                           ? branch->process.host
                                                           : "the journal's former host"));
}

/* Only a manager's name has no blank in it, and `syncpt crashtest` relies on that. */
json_t *show_waits(const struct tree *tree)
{
    json_t *waits = json_array();
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link)
        add_branch_waits(waits, branch);
    if (tree_awaits_superior(tree))
        list_add(waits, node_of(&tree->superior->node));
    if (tree->state == TREE_FOREIGN || tree_shows_mixed(tree))
        list_add(waits, json_string("the operator"));
    else if (tree->state != TREE_COLLECTING && tree->state != TREE_PREPARED &&
             !tree_has_outcome(tree))
        list_add(waits, json_string("the journal"));
    return waits;
}

json_t *show_summary(const struct tree *tree)
{
    json_t *state = show_state(tree);
    json_t *waits = show_waits(tree);
    json_t *summary = json_sprintf("unit %s (%s)", syncpt_id_format(tree_unit(tree)).text,
                                   json_string_value(state));
    for (size_t i = 0; i < json_array_size(waits) && i <= MOST_WAITS_IN_SUMMARY; i++) {
        json_t *longer = json_sprintf(
            "%s%s %s", json_string_value(summary), i == 0 ? ", which waits for" : ",",
            i < MOST_WAITS_IN_SUMMARY ? json_string_value(json_array_get(waits, i)) : "and more");
        json_decref(summary);
        summary = longer;
    }
    json_decref(state);
    json_decref(waits);
    return summary;
}

static void add_row(json_t *rows, const struct tree *tree, uint64_t now_ns)
{
    json_t *branches = json_array();
    json_t *pids = json_array();
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        list_add(branches, json_id(branch->unit));
        if (branch->process.pid != 0)
            list_add(pids, json_integer(branch->process.pid));
    }
    row_add(rows, "{so so sI so so so so so so}", "unit", json_id(tree_unit(tree)), "state",
            show_state(tree), "age_seconds", (json_int_t)(tree_age_ns(tree, now_ns) / 1000000000),
            "waiting_for", show_waits(tree), "mixed_by", json_text(tree->mixed_by), "began",
            json_time(tree->began_ns), "pids", pids, "branch_units", branches, "superior",
            json_id(tree->superior != NULL ? tree->superior->unit : (syncpt_id){0}));
}

json_t *show_units(const struct coordinator *coordinator, uint64_t now_ns)
{
    json_t *rows = json_array();
    const struct tree *tree;
    TAILQ_FOREACH (tree, &coordinator->decided, link)
        add_row(rows, tree, now_ns);
    TAILQ_FOREACH (tree, &coordinator->undecided, link)
        add_row(rows, tree, now_ns);
    return rows;
}
