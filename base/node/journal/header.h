/* The records of a journal's first table, which say what the journal is. */
#pragma once

#include "base/node/journal/lineage.h"
#include "base/node/journal/storage.h"

enum { JOURNAL_FORMAT = 1 };

/* The numbers are stored. No node runs on a copy that is not MOVE_NONE: see move.h. */
enum move_stage { MOVE_NONE = 0, MOVE_ARRIVING = 1, MOVE_LEFT = 2, MOVE_STAGE_COUNT };

struct journal_header {
    syncpt_id identity; /* zero until the header has been read */
    uint32_t epoch;
    bool is_backup; /* no node runs on it under this identity */
    struct lineage lineage;
    enum move_stage stage;
    syncpt_id move; /* the same at both ends of one move */
};

/* Takes a record of TABLE_HEADER. */
int header_read(struct journal_header *header, syncpt_bytes key, syncpt_bytes value);

/* Adds the changes that write all but the stage and move, or those two. */
void put_header(struct buffer *changes, const struct journal_header *header);
void put_move_mark(struct buffer *changes, const struct journal_header *header);

/* Makes a backup into a journal of its own. The epoch stays, so that numbers go on rising. */
int header_take_new_identity(struct journal_header *header);

/* The present or former identity with which the unit's identifier begins, or zeros. */
syncpt_id header_identity_for(const struct journal_header *header, syncpt_id unit);
