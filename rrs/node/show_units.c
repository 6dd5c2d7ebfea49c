#include "rrs/node/show_units.h"

#include "base/node/rows.h"

static void add_branch_waits(json_t *waits, const struct branch *branch)
{
    for (size_t i = 0; i < branch->awaited_count; i++)
        json_array_append_new(waits, json_sprintf("a vote on conversation %llu",
                                                  (unsigned long long)(branch->awaited[i] >> 1)));
    if (branch->is_unplaced)
        json_array_append_new(waits, json_sprintf("a vote on conversation %llu",
                                                  (unsigned long long)(branch->place.end >> 1)));
    if (branch->tree->state != TREE_COMMITTED)
        return;
    const struct logged_interest *interest;
    TAILQ_FOREACH (interest, &branch->interests, link)
        if (interest->progress != PROGRESS_DURABLE)
            json_array_append_new(waits, json_string(interest->record.manager));
    if (!branch->has_heard)
        json_array_append_new(waits, json_sprintf("process %u", branch->process.pid));
}

static void add_row(json_t *rows, const struct tree *tree, uint64_t now_ns)
{
    static const char *const states[TREE_STATE_COUNT] = {
        [TREE_COLLECTING] = "preparing", [TREE_WRITING] = "deciding",
        [TREE_COMMITTED] = "committed",  [TREE_BACKED_OUT] = "backed out",
        [TREE_FOREIGN] = "in doubt",
    };
    json_t *waits = json_array();
    json_t *branches = json_array();
    const struct branch *branch;
    TAILQ_FOREACH (branch, &tree->branches, tree_link) {
        add_branch_waits(waits, branch);
        json_array_append_new(branches, json_id(branch->unit));
    }
    bool is_mixed = tree->mixed_by[0] != '\0';
    if (tree->state == TREE_WRITING)
        json_array_append_new(waits, json_string("the journal"));
    if (tree->state == TREE_FOREIGN || is_mixed)
        json_array_append_new(waits, json_string("the operator"));
    uint64_t age_ns = now_ns > tree->began_ns ? now_ns - tree->began_ns : 0;
    row_add(rows, "{so so sI so so so}", "unit", json_id(tree_unit(tree)), "state",
            json_sprintf("%s%s", states[tree->state], is_mixed ? ", mixed" : ""), "age_seconds",
            (json_int_t)(age_ns / 1000000000), "waiting_for", waits, "mixed_by",
            json_text(tree->mixed_by), "branches", branches);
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
