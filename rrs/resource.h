/* A registered manager's dealings with the syncpoint manager: its exits, and its restart. */
#pragma once

#include "rrs/unit.h"

enum resource_state {
    RESOURCE_SET,
    RESOURCE_FETCHING,
    RESOURCE_RESTARTING,
    RESOURCE_ENDING_RESTART,
    RESOURCE_RUNNING
};

struct resource {
    struct syncpt_manager *manager;
    enum resource_state state;
    syncpt_exits exits;
    void *data;
    bool owns_data; /* free() it with the resource */
    bool is_stopping;
    bool is_database;     /* the node finishes what it leaves, and each interest gets its `end` */
    bool has_exits_unset; /* by its EXIT_FAILED exit */
    size_t exits_running;
    uint64_t restart_session; /* in which it last began a restart */
    syncpt_id journal;        /* from which it did so */

    /* Exits that the native API does not offer. */
    int (*check_state)(struct syncpt_interest *interest, void *data);
    syncpt_exit_result (*end)(struct syncpt_interest *interest, void *data);

    /* What the journal may hold for it. Retrieved interests are in the order of their decisions. */
    TAILQ_HEAD(, syncpt_interest) open_interests;
    struct syncpt_interest *next_to_retrieve;
};

/* Makes it if need be, so NULL means that memory ran out. */
struct resource *resource_of(struct syncpt_manager *manager);

/* Refuses unless the manager may express interests. */
int resource_check_running(const struct syncpt_manager *manager);

/* Fetches the manager's unfinished interests from the node. Waits. */
int resource_begin_restart(struct resource *resource);

/* The next of them, or NULL. */
struct syncpt_interest *resource_retrieve(struct resource *resource);

/* Answers a retrieved interest: its exit is to run, or else it is complete. Waits. */
void resource_respond(struct syncpt_interest *interest, bool run_exit);

/* Runs the exits that were asked for, and lets the node take in their results. Waits. */
void resource_end_restart(struct resource *resource);

/* Bracket each call of an exit, which runs without the lock. */
void resource_enter_exit(struct resource *resource);
void resource_leave_exit(struct resource *resource);

/* For MESSAGE_RESUME. */
void put_open_interests(struct buffer *message);
