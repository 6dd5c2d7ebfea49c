/* After the decision: who has heard it and carried it out, and when its record can go. */
#pragma once

#include "rrs/node/coordinator.h"

/* Tells a connected caller the outcome of its tree. `reason` explains a backout. */
void completion_tell(struct coordinator *coordinator, struct branch *branch, const char *reason);

void completion_tell_heirs(struct coordinator *coordinator, struct branch *branch);

/* Tells all who are connected. */
void completion_announce(struct coordinator *coordinator, struct tree *tree, const char *reason);

/* How far a commit has got: PREPARED while some part is worth waiting for, then PENDING or DONE. */
enum progress completion_progress(const struct tree *tree);

/* The caller brings the record up to date. */
void completion_note_mixed(struct tree *tree, const char *culprit);

/* Acts on any change to a tree that has its outcome, and may drop it. */
void completion_settle(struct coordinator *coordinator, struct tree *tree, bool record_changed);

void completion_look_for_dead(struct coordinator *coordinator);
