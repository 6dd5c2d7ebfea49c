/* The coordinator's dealings with other nodes. Like the rest of it, this does no I/O.
 *
 * A subordinate node forces a prepared record, and votes once. It then forces the outcome before it
 * tells anybody, and reports when its participants are done, which lets the superior forget it.
 * After any failure the subordinate asks and the superior tells, whichever has a link first.
 */
#pragma once

#include "rrs/node/coordinator.h"

/* Only the journal that took part can speak of a unit. */
bool neighbour_is_at(const struct neighbour *node, const struct node_link *link);

/* Whether the link leads to a journal that was restored from a backup of the neighbour's. That
 * speaks only of the units that it holds, so it is believed, but it is never waited for. */
bool neighbour_is_restored_at(const struct neighbour *node, const struct node_link *link);

/* ---- Events ---- */

/* Takes up all that waits for the link's node. Gives how many units wait for another journal than
 * the one that it now has. */
size_t neighbours_link_opened(struct coordinator *coordinator, struct node_link *link);
void neighbours_link_closed(struct coordinator *coordinator, const struct node_link *link);

/* Each gives NULL unless that unit's superior, or that subordinate, is the link's node. */
struct tree *neighbours_tree_under(const struct coordinator *coordinator,
                                   const struct node_link *link, syncpt_id unit);
struct branch *neighbours_subordinate(const struct coordinator *coordinator,
                                      const struct node_link *link, syncpt_id unit);

/* From the superior. `waits_for_absent` is the Wait_For_Outcome of the tree above. */
void neighbours_told(struct coordinator *coordinator, struct tree *tree, struct node_link *link,
                     enum word word, bool waits_for_absent);
void neighbours_report_taken(struct coordinator *coordinator, struct tree *tree);

/* From a subordinate. A unit that it asks about backs out, if it still can. */
void neighbours_asked(struct coordinator *coordinator, struct branch *branch,
                      struct node_link *link);
void neighbours_reported(struct coordinator *coordinator, struct branch *branch,
                         enum progress progress);

/* A subordinate's conversation has ended, or has gone on to another unit. */
void neighbours_vote_withdrawn(struct coordinator *coordinator, syncpt_id unit);

/* ---- For the rest of the coordinator. Each is for a tree under a superior. ---- */

void neighbours_vote(struct coordinator *coordinator, struct tree *tree);
void neighbours_ask(struct coordinator *coordinator, struct tree *tree);
void neighbours_report(struct coordinator *coordinator, struct tree *tree);
