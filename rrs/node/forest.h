/* The coordinator's bookkeeping: its trees, their callers, and their records' upkeep. */
#pragma once

#include "rrs/node/coordinator.h"

struct tree *forest_keep_alone(struct coordinator *coordinator, struct branch *branch,
                               enum tree_state state, uint64_t began_ns);
void forest_set_state(struct coordinator *coordinator, struct tree *tree, enum tree_state state);
void forest_unplace(struct coordinator *coordinator, struct branch *branch);

/* Frees the tree, and leaves any record as it is. */
void forest_drop(struct coordinator *coordinator, struct tree *tree);

/* Frees the tree, and erases any record. */
void forest_erase(struct coordinator *coordinator, struct tree *tree);

/* Gives the tree its key in the journal, if it has none yet. */
void forest_number(struct coordinator *coordinator, struct tree *tree);

void forest_rewrite(struct coordinator *coordinator, struct tree *tree);
void forest_rewrite_later(struct coordinator *coordinator, struct tree *tree);
void forest_rewrite_due(struct coordinator *coordinator);

void forest_wake_by(struct coordinator *coordinator, int64_t when);

void caller_attach(struct branch *branch, struct peer *peer, uint64_t tag);
void caller_detach(struct branch *branch);
void caller_mark_absent(struct coordinator *coordinator, struct branch *branch);
