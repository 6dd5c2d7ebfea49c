/* The node's side of two-phase commit, with no I/O, clock or threads: events in, effects out.
 *
 * It presumes abort. A refused tree is dropped with its votes, and since a branch votes once, that
 * is the mark that keeps it from ever committing. A commit is kept until every interest is durable
 * and every caller has heard it or is dead.
 *
 * coordinator.c gathers votes, decision.c is the state machine, completion.c follows the decision
 * to its end, neighbours.c deals with other nodes, resolution.c is the operator's hand, and
 * forest.c keeps the books for them all.
 */
#pragma once

#include "rrs/node/tree.h"

struct coordinator;

/* No effect may call back into the coordinator. */
struct coordinator_effects {
    /* Sends an outcome, as a syncpt_status, to a program. */
    void (*tell)(struct peer *peer, uint64_t tag, int outcome, bool more_to_come,
                 const char *reason);

    /* Each sends on the link to the neighbour. A report is of progress and of any mixed outcome. */
    void (*tell_subordinate)(const struct branch *branch);
    void (*vote)(const struct tree *tree);
    void (*ask_superior)(const struct tree *tree);
    void (*report)(const struct tree *tree);

    /* Forces the tree's record. coordinator_written() must follow. Only a tree in TREE_WRITING
     * or TREE_PREPARING may be refused for want of room. */
    void (*decide)(struct coordinator *coordinator, struct tree *tree);

    /* These two need not be durable at once, but must keep their order with all other writes. */
    void (*rewrite)(struct coordinator *coordinator, const struct tree *tree);
    void (*erase)(struct coordinator *coordinator, const struct tree *tree);

    /* The tree has just got its outcome. */
    void (*concluded)(const struct tree *tree, const char *reason);

    bool (*is_alive)(struct coordinator *coordinator, const struct process *process);

    /* For a record's sequence. Managers' incarnations come from the same series. */
    uint64_t (*next_number)(void);
};

TAILQ_HEAD(trees, tree);

struct coordinator {
    const struct coordinator_effects *effects;
    syncpt_id journal;
    uint32_t epoch;
    int64_t now;     /* the caller sets this before each event */
    int64_t wake_at; /* and calls coordinator_tick() by then */

    struct trees undecided;
    struct trees decided;  /* in the order of their decisions */
    struct trees outdated; /* whose records are, in the order in which they became so */
    struct index outdated_by_sequence;
    struct index branches;      /* by unit */
    struct index unplaced;      /* by place: branches whose superior has yet to vote */
    LIST_HEAD(, branch) absent; /* whose callers have not heard, and are not connected */
};

void coordinator_init(struct coordinator *coordinator, const struct coordinator_effects *effects);
void coordinator_free(struct coordinator *coordinator);

/* Takes over a record from the journal; they must come in order. False if it repeats a unit. */
bool coordinator_load(struct coordinator *coordinator, uint64_t sequence, struct tree *tree);

/* Follows the last of them, once the journal can be written. */
void coordinator_loaded(struct coordinator *coordinator);

struct branch *coordinator_find(const struct coordinator *coordinator, syncpt_id unit);

struct vote {
    struct branch *branch;     /* of a unit that is not yet known */
    struct superior *superior; /* NULL unless that is on another node */
    struct peer *peer;         /* NULL for a subordinate node's vote */
    uint64_t tag;              /* 0 if its caller does not want the outcome */
    uint64_t began_ns;
    int64_t deadline;
};

/* Takes over the branch and the superior. */
void coordinator_vote(struct coordinator *coordinator, const struct vote *vote);

void coordinator_written(struct coordinator *coordinator, struct tree *tree, bool had_room);

/* A caller that has voted wants the outcome. False if the unit is another process's. Another
 * journal's unit gets a record, and waits for the operator. */
bool coordinator_ask(struct coordinator *coordinator, syncpt_id unit, const struct process *process,
                     struct peer *peer, uint64_t tag, uint64_t began_ns);

/* The same for a manager that has inherited an interest in doubt. */
void coordinator_await(struct coordinator *coordinator, syncpt_id unit,
                       const struct process *process, struct peer *peer, uint64_t tag,
                       uint64_t began_ns);

void coordinator_heard(struct coordinator *coordinator, struct branch *branch);
void coordinator_progress(struct coordinator *coordinator, struct branch *branch,
                          struct logged_interest *interest, enum progress progress);

/* A manager, or the node of an LU, did not do as decided. False if the unit is undecided. */
bool coordinator_mixed(struct coordinator *coordinator, syncpt_id unit, bool committed,
                       const char *manager, uint64_t now_ns);

void coordinator_peer_lost(struct coordinator *coordinator, struct peer *peer);
void coordinator_manager_lost(struct coordinator *coordinator, struct peer *peer,
                              const char *manager);

/* A process is back, and has set is_claimed on whatever it has not finished. The rest is finished:
 * its other branches, and whatever else this incarnation of its manager was shown. */
void coordinator_resume_caller(struct coordinator *coordinator, const struct process *process);
void coordinator_resume_manager(struct coordinator *coordinator, const char *manager,
                                uint64_t incarnation);

/* Enforces time limits, brings old records up to date, and looks for dead callers. */
void coordinator_tick(struct coordinator *coordinator);

/* Brings every record up to date now. */
void coordinator_flush(struct coordinator *coordinator);

enum verdict {
    VERDICT_COMMIT,
    VERDICT_BACKOUT,
    VERDICT_FORGET,
    VERDICT_FORGET_BY_FORCE, /* also gives up the managers and nodes that have yet to finish */
    VERDICT_COUNT
};

/* Why the operator's verdict cannot be carried out, or NULL. */
const char *coordinator_objection(struct coordinator *coordinator, const struct tree *tree,
                                  enum verdict verdict);

/* Carries it out, or else returns the objection. */
const char *coordinator_resolve(struct coordinator *coordinator, struct tree *tree,
                                enum verdict verdict);
