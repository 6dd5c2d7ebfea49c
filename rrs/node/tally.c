#include "rrs/node/tally.h"

#include "base/node/log.h"
#include "base/node/throttle.h"

static uint64_t decided_commits, endings[ENDING_COUNT];

/* Backouts are counted by their programs' word, since most never reach the coordinator. */
void tally_decision(const struct tree *tree, const char *reason)
{
    static struct throttle throttle;
    if (tree->state == TREE_COMMITTED) {
        decided_commits++;
        return;
    }
    enum passage passage = throttle_pass(&throttle);
    if (passage == PASSES)
        log_info("unit %s is backed out: %s", syncpt_id_format(tree_unit(tree)).text, reason);
    else if (passage == IS_FIRST_LEFT_OUT)
        log_info("more units are backed out, and left out here");
}

void tally_ending(enum ending ending)
{
    endings[ending]++;
}

static void keep_larger(uint64_t *largest, uint64_t value)
{
    if (value > *largest)
        *largest = value;
}

static void count_trees(struct tally *tally, const struct trees *trees, uint64_t now_ns)
{
    const struct tree *tree;
    TAILQ_FOREACH (tree, trees, link) {
        if (tree->state == TREE_COLLECTING)
            continue;
        tally->unfinished++;
        tally->mixed += tree_shows_mixed(tree);
        keep_larger(&tally->oldest_unfinished_ns, tree_age_ns(tree, now_ns));
        if (tree->state == TREE_PREPARED || tree->state == TREE_FOREIGN) {
            tally->in_doubt++;
            keep_larger(&tally->oldest_in_doubt_ns, tree_age_ns(tree, now_ns));
        }
    }
}

struct tally tally_take(const struct coordinator *coordinator)
{
    struct tally tally = {.commits = decided_commits + endings[ENDING_LONE_COMMIT],
                          .backouts = endings[ENDING_BACKOUT],
                          .partner_backouts = endings[ENDING_PARTNER_BACKOUT]};
    uint64_t now_ns = clock_wall_ns();
    count_trees(&tally, &coordinator->decided, now_ns);
    count_trees(&tally, &coordinator->undecided, now_ns);
    return tally;
}
