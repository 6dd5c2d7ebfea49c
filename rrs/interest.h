/* A resource manager's interest in a unit. */
#pragma once

#include "rrs/resource.h"

struct syncpt_interest {
    struct syncpt_manager *manager; /* whose resource is NULL once it has unregistered */
    struct unit *unit; /* NULL once the unit has ended, or if the journal had its outcome */
    syncpt_id unit_id;
    uint32_t number;
    uint64_t began_ns;
    uint64_t incarnation;
    syncpt_buffer data;

    bool is_protected;
    bool is_dispensable; /* the unit can go on without its manager */
    bool is_in_exit;
    bool is_deferred; /* its exit answered "later" */
    bool has_voted;
    bool is_logged;   /* it voted yes, and is protected */
    bool is_finished; /* its outcome needs no more exits */
    bool wants_no_end;
    bool is_marked_mixed; /* by Set_Side_Information */
    syncpt_exit_result result;
    enum progress progress;

    bool is_open; /* see open_interests */
    bool awaits_response, awaits_redo;
    bool is_in_doubt; /* as a restart found it */
    struct syncpt_interest *next_to_redo;

    /* A mixed outcome that the node has yet to record */
    bool is_unreported, was_committed;
    struct async_call report;
    LIST_ENTRY(syncpt_interest) unreported_link;

    size_t references;
    syncpt_id token; /* for the callable services, or zeros */
    struct index_entry entry;
    TAILQ_ENTRY(syncpt_interest) unit_link, open_link;
    max_align_t state[];
};

/* Adds a protected interest to the context's unit, beginning it if need be. */
int interest_express(struct syncpt_manager *manager, struct work *work,
                     struct syncpt_interest **added);
struct syncpt_interest *interest_find(const struct unit *unit,
                                      const struct syncpt_manager *manager);
struct syncpt_interest *interest_from_journal(struct resource *resource, syncpt_id unit,
                                              uint32_t number, uint64_t began_ns,
                                              syncpt_bytes data);
/* The unit takes over one of its references. */
void interest_join_unit(struct syncpt_interest *interest, struct unit *unit);

int interest_set_data(struct syncpt_interest *interest, syncpt_bytes data);

int interest_give_token(struct syncpt_interest *interest);
struct syncpt_interest *interest_with_token(const void *token);

/* Notes that the journal may come to hold the interest. */
void interest_open(struct syncpt_interest *interest);

/* Tells the node how far an open interest has got. */
void interest_advance(struct syncpt_interest *interest, enum progress progress);

/* Each of these three can free the interest. */
void interest_close(struct syncpt_interest *interest);
void interest_leave_unit(struct syncpt_interest *interest);
void interest_release(struct syncpt_interest *interest);

void interests_forked(void);
