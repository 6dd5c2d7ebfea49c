/* What the node knows of a transaction: a tree of branches, one for each context that has voted.
 *
 * Votes come in any order. Each begins a tree of its own, which joins its superior's as soon as
 * both have voted, so a vote can affect no unit but one whose superior has named it.
 *
 * A transaction that spans nodes has a tree on each. The whole of a lower tree is one branch, a
 * "subordinate", in the tree above, which is that lower tree's "superior".
 */
#pragma once

#include "base/index.h"
#include "base/list.h"
#include "base/node/links/link.h"
#include "base/node/process.h"
#include "rrs/messages.h"

enum tree_state {
    TREE_COLLECTING, /* waiting for votes */
    TREE_WRITING,    /* its decision is on the way to the disk, and can no longer be refused */
    TREE_PREPARING,  /* under a superior: its prepared record is on the way to the disk */
    TREE_PREPARED,   /* it has voted yes, and is in doubt */
    TREE_COMMITTED,
    TREE_BACKED_OUT, /* kept only for a mixed outcome, or an operator's verdict */
    TREE_FOREIGN,    /* another journal answers for it, so only the operator can */
    /* The outcome of a prepared or a foreign tree is on the way to the disk. */
    TREE_RESOLVING_COMMIT,
    TREE_RESOLVING_BACKOUT,
    TREE_STATE_COUNT
};

struct logged_interest {
    struct interest_record record; /* its data lies in `data` */
    enum progress progress;
    bool is_claimed; /* by the process that is resuming */
    TAILQ_ENTRY(logged_interest) link;
    uint8_t data[];
};

/* Where a branch hangs: under this unit, at this end of a conversation. */
struct place {
    syncpt_id superior;
    uint64_t end;
};

/* A session that is waiting for outcomes. */
struct peer {
    LIST_HEAD(, branch) branches;
    LIST_HEAD(, heir) heirs;
    size_t heir_count;
};

/* A restarted manager that waits for the outcome of a branch in doubt. */
struct heir {
    struct peer *peer;
    uint64_t tag;
    LIST_ENTRY(heir) branch_link, peer_link;
};

/* Another node, by the LU of the conversation with it, and by the journal that answers for it. */
struct neighbour {
    char lu[PARTNER_LU_SIZE];
    syncpt_id journal;
    struct node_link *link; /* or NULL */
    bool has_new_journal;   /* its LU has come back with another */

    /* It has spoken on two, and may have given either up, so an answer goes on all. */
    bool has_several_links;
};

struct subordinate {
    struct neighbour node;
    enum progress progress; /* DURABLE once it needs nothing more from us */
    uint32_t participants;  /* in its tree */
};

/* Stored. */
enum word { WORD_NONE = 0, WORD_COMMIT = 1, WORD_BACK_OUT = 2, WORD_COUNT };

struct superior {
    struct neighbour node;
    syncpt_id unit;     /* of the branch there that asked us to prepare */
    syncpt_id voted_on; /* the only link that can carry our vote */
    uint64_t stream;    /* and the conversation on it */
    enum word word;     /* the outcome, as it has told us */
    bool commits_if_problems;
    bool was_guessed; /* the tree got its outcome without that word */
    bool owes_report; /* of a mixed outcome, which it has yet to record */
    bool is_doubted;  /* somebody here wants the outcome now */

    /* What has been said on the present link */
    bool has_asked, has_reported_mixed;
    enum progress reported;
};

struct branch {
    syncpt_id unit;
    struct tree *tree;
    struct process process; /* its caller */
    bool is_root, waits_for_absent, changed_context;
    bool has_heard;
    TAILQ_HEAD(, logged_interest) interests;
    LIST_HEAD(, heir) heirs;
    struct subordinate *subordinate; /* if it is another node's tree, with no caller or interest */

    /* Until the decision */
    struct place place;
    uint64_t *awaited; /* the ends whose holders have yet to vote */
    size_t awaited_count;
    syncpt_id context;
    struct buffer context_items;

    /* While its caller is connected */
    struct peer *peer;
    uint64_t tag;
    bool awaits_completion;

    bool is_unplaced, is_absent, is_claimed;
    struct index_entry unit_entry, place_entry;
    TAILQ_ENTRY(branch) tree_link;
    LIST_ENTRY(branch) caller_link; /* among its peer's branches, or the absent ones */
};

struct tree {
    enum tree_state state;
    TAILQ_HEAD(, branch) branches; /* the topmost first */
    struct superior *superior;     /* NULL unless the topmost hangs under another node */
    uint64_t began_ns;
    int64_t deadline;
    size_t awaited_count, participant_count, data_size;
    char mixed_by[MANAGER_NAME_SIZE]; /* the first manager or LU that did otherwise, or "" */
    bool mixed_is_forgotten; /* by the operator; a root that has yet to hear is still told */

    uint64_t sequence;   /* its key in the journal, in the order of decisions; 0 if it has none */
    int64_t rewrite_due; /* 0 unless the record is out of date */
    uint8_t outdated_key[8];
    struct index_entry outdated_entry;
    TAILQ_ENTRY(tree) link, rewrite_link;
};

struct branch *branch_new(syncpt_id unit, const struct process *process);
void branch_add_interest(struct branch *branch, const struct interest_record *record);
void branch_await(struct branch *branch, uint64_t end);
struct logged_interest *branch_interest(const struct branch *branch, uint32_t number);
/* Whether it is another node's tree that has prepared, and has yet to say that it has finished. */
bool branch_awaits_subordinate(const struct branch *branch);

void branch_free(struct branch *branch);

void heir_add(struct branch *branch, struct peer *peer, uint64_t tag);
void heir_free(struct heir *heir);

struct tree *tree_new(enum tree_state state, uint64_t began_ns);
void tree_add(struct tree *tree, struct branch *branch);
void tree_free(struct tree *tree);

/* The topmost branch's. */
syncpt_id tree_unit(const struct tree *tree);

/* Since its first work, by the clock of the program that did that. */
uint64_t tree_age_ns(const struct tree *tree, uint64_t now_ns);

/* Whether a commit needs a record. */
bool tree_has_changes(const struct tree *tree);

/* Whether it is just the vote of a branch that changed nothing and has left. Nobody would hear of
 * its refusal, and its superior would go on waiting for it, so it stays until that one votes. */
bool tree_is_early_vote(const struct tree *tree);

/* Whether it is committed or backed out. */
bool tree_has_outcome(const struct tree *tree);

/* Of a tree that was in doubt: whether its outcome, written or on its way, is a commit. */
bool tree_is_committing(const struct tree *tree);

/* Whether it has, or is getting, a prepared record, and has no outcome yet. */
bool tree_is_in_doubt(const struct tree *tree);

/* Whether it has a mixed outcome that the operator has yet to forget. */
bool tree_shows_mixed(const struct tree *tree);

/* Whether it has a superior that has yet to give its word, or to take a report. */
bool tree_awaits_superior(const struct tree *tree);

/* Whether a program or a node that is connected has yet to hear its outcome, or to carry it out. */
bool tree_is_busy(const struct tree *tree);

/* Whether nobody can need its outcome any more. */
bool tree_is_finished(const struct tree *tree);
