/* The nodes that this one is to stay linked to, and the dialling of them.
 *
 * A link is kept up whether or not there is work for it, since the other node may hold a unit in
 * doubt and have no address for this one.
 */
#pragma once

#include <jansson.h>

#include "base/index.h"
#include "base/node/links/wire.h"

enum { MOST_ADDRESSES = 8, DEFAULT_LINK_TIMEOUT_S = 10 };

struct addresses {
    size_t count; /* 0 for a partner that must dial us */
    char of[MOST_ADDRESSES][ADDRESS_SIZE];
};

struct partner_lu {
    char name[PARTNER_LU_SIZE];
    struct addresses addresses;
    bool vouches_for_users;
    struct index_entry entry;
};

/* What LISTEN and PARTNER say. */
struct link_settings {
    struct credentials credentials;
    char address[ADDRESS_SIZE]; /* "" for a node that only dials */
    uint32_t timeout_s;
    struct index partners; /* of struct partner_lu */
};

/* Does all that can fail, and changes nothing. */
int partners_prepare(const struct link_settings *wanted);

/* Puts into force what was last prepared. `wanted` must last until the next call. */
void partners_switch(const struct link_settings *wanted);
void partners_stop(void);

const struct partner_lu *partner_named(const char *lu);

/* NULL unless just one partner has that name after its NETID. */
const struct partner_lu *partner_in_any_network(const char *name);

/* Fill in the first three members. It must stay where it is until `done`, or until it is withdrawn.
 */
struct link_wish {
    char lu[PARTNER_LU_SIZE];
    bool is_impatient; /* it does not wait for the dial */
    void (*done)(struct link_wish *wish, struct node_link *link, struct link_failure failure);

    struct dialler *dialler;
    uint64_t round;
    TAILQ_ENTRY(link_wish) link;
};

/* Calls `done` once, perhaps before it returns. Without a link to the LU, it dials at once. */
void partners_reach(struct link_wish *wish);
void partners_withdraw(struct link_wish *wish);

json_t *partners_show(void);
