/* A link: one authenticated connection to another node. docs/protocol.md describes what it carries.
 */
#pragma once

#include "base/frame.h"
#include "base/id.h"
#include "base/list.h"
#include "base/names.h"
#include "base/node/journal/lineage.h"

enum { LINK_VERSION = 1 };
enum { LARGEST_LINK_MESSAGE = 128 << 10 };

/* NETID.LUNAME, with its NUL. */
enum { MOST_CERTIFIED_LUS = 64 };

/* A message's type is its subject's number times 256, plus its own. */
enum link_subject { LINK_ITSELF, LINK_CONVERSATIONS, LINK_UNITS, LINK_SUBJECT_COUNT };

enum link_message {
    /* oldest and newest version, journal, epoch, link, and any lineage. The accepting node speaks
       first. */
    LINK_HELLO = LINK_ITSELF << 8,
    LINK_HEARTBEAT,
    LINK_HEARTBEAT_ANSWER,
};

/* The LUs that a certificate names. */
struct certified_lus {
    size_t count;
    char names[MOST_CERTIFIED_LUS][PARTNER_LU_SIZE];
};

bool certified_lus_have(const struct certified_lus *lus, const char *lu);

/* For messages: the names, parted by commas. It lasts until the next call. */
const char *certified_lus_text(const struct certified_lus *lus);

struct node_link {
    syncpt_id id;      /* the same at both ends, and never used again */
    syncpt_id journal; /* the other node's, as is the epoch */
    uint32_t epoch;
    struct lineage lineage;
    struct certified_lus lus; /* for which the other node may speak */
    bool was_dialled;         /* by this node */
    const char *address;
    void *state[LINK_SUBJECT_COUNT]; /* each subject's own */
    TAILQ_ENTRY(node_link) link;
};

/* Each may be NULL. */
struct link_handlers {
    void (*opened)(struct node_link *link);

    /* False if the message is malformed, which ends the link. */
    bool (*message)(struct node_link *link, struct frame *frame);

    /* The link is no longer congested. */
    void (*drained)(struct node_link *link);

    /* It is no longer among the open links, and nothing more can be sent on it. */
    void (*closed)(struct node_link *link, const char *why);
};

void links_serve(enum link_subject subject, struct link_handlers handlers);

/* The newest first. */
TAILQ_HEAD(node_links, node_link);
extern struct node_links open_links;

/* NULL unless it is open. */
struct node_link *link_with_id(syncpt_id id);

/* Begins a message, whose body the caller appends. Sending never calls a handler. */
struct buffer *link_begin(struct node_link *link, uint16_t type, uint64_t tag);
void link_send(struct node_link *link);

/* Whether so much is waiting to be sent that bulk data should hold back. */
bool node_link_is_congested(const struct node_link *link);

/* Calls the `closed` handlers, and frees it. Not for the link whose message is being handled. */
void node_link_close(struct node_link *link, const char *why);

/* ---- For partners.c ---- */

/* Why a link could not be made. */
struct link_failure {
    const char *why;
    bool is_lasting; /* somebody has to change something, so trying again will not help */
};

/* Calls `done` once, never before it returns: with the link, or else with the failure. */
struct link_attempt {
    void (*done)(struct link_attempt *attempt, struct node_link *link, struct link_failure failure);
    struct link_connection *connection;
};

void link_dial(struct link_attempt *attempt, const char *address);
void link_cancel_dial(struct link_attempt *attempt);

struct wire;
void link_accept(struct wire *wire);

/* `on_change` is called after a link has opened or closed. */
void links_start(int64_t silence_limit_ms, void (*on_change)(void));
void links_close_all(const char *why);
