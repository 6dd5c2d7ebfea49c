/* A resource, as the node watches over it. databases.c serves programs and the operator, scans.c
 * runs the resolver, and fates.c says what is to become of each branch. */
#pragma once

#include "base/index.h"
#include "base/node/alarm.h"
#include "base/node/loop.h"
#include "base/node/sessions.h"
#include "rrs/resources/database/messages.h"

/* A branch that the latest scan found prepared, and has not finished. */
struct seen_branch {
    char xid[XID_SIZE];
    struct branch_name name;
    char problem[DRIVER_ERROR_SIZE];
    bool was_in_doubt;
    struct index_entry entry;
};

struct watched {
    struct source source;
    uint64_t version;   /* rises whenever a reload changes or removes its statement */
    bool is_removed;    /* and watched only until it can have no more branches to finish */
    struct index users; /* the sessions that have been given its source */
    struct index_entry entry;

    struct channel resolver; /* its socket is -1 while there is none */
    struct event *readable, *writable;
    struct alarm next_scan, next_look_at_doubts;
    int64_t pause_ms; /* before the scan after this one */
    bool is_scanning, is_scan_wanted, awaits_journal;

    uint64_t scans, scanned_ns;
    char problem[DRIVER_ERROR_SIZE];     /* with the latest scan, or "" */
    char new_problem[DRIVER_ERROR_SIZE]; /* with this one */
    struct index seen;                   /* by XID */
    size_t other_branches;               /* which no syncpt made for this resource */

    struct index surrendered; /* units of open sessions */
};

/* ---- scans.c ---- */

void scans_start(struct watched *watched);
void scans_stop(struct watched *watched);

/* Scans now, and then at growing intervals, since a dead program's prepare can still land. */
void scan_soon(struct watched *watched);

/* ---- fates.c ---- */

/* IN_USE is its program's to finish. IN_DOUBT has no program, and no outcome yet. */
enum branch_fate {
    FATE_IN_USE,
    FATE_IN_DOUBT,
    FATE_COMMIT,
    FATE_BACK_OUT,
    FATE_FOREIGN,
    FATE_COUNT
};

enum branch_fate fate_of(const struct watched *watched, struct branch_name name);

/* False if the session has surrendered too many. */
bool fates_note_surrender(struct watched *watched, syncpt_id unit);
void fates_forget_surrenders(struct watched *watched, const struct session *closing);

/* Takes the body of RESOLVER_LISTED, and writes that of RESOLVER_ORDERS. */
void fates_give_orders(struct watched *watched, struct reader *listed, struct buffer *orders);

/* Takes the body of RESOLVER_RESULT. True if it was a mixed outcome. */
bool fates_take_result(struct watched *watched, struct reader *result);

/* Whether a decided unit has a branch there that the resolver has yet to commit. */
bool fates_owe_commit(const struct watched *watched);

/* Lets those who wait for the resource's commits go on, with "outcome pending". */
void fates_note_absence(const struct watched *watched);
