/* The identities that a journal had before it was restored from backups. */
#pragma once

#include "base/buffer.h"

enum { MOST_FORMER_IDENTITIES = 64 };

struct lineage {
    size_t count;
    syncpt_id formers[MOST_FORMER_IDENTITIES]; /* the oldest first */
};

void put_lineage(struct buffer *buffer, const struct lineage *lineage);
void get_lineage(struct reader *reader, struct lineage *lineage);

bool lineage_has(const struct lineage *lineage, syncpt_id journal);

/* The former identity under which the unit was begun, or NULL. */
const syncpt_id *lineage_origin_of(const struct lineage *lineage, syncpt_id unit);
