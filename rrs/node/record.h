/* A tree's record in the journal: its outcome or its promise, and whoever still needs it. */
#pragma once

#include "rrs/node/tree.h"

void put_tree(struct buffer *record, const struct tree *tree);

/* NULL if the record is malformed. */
struct tree *get_tree(struct reader *record);
