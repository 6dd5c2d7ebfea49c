/* A journal's records as they stood at one moment, and the backup that is made of them. */
#pragma once

#include "base/node/journal/journal.h"

struct snapshot {
    struct journal_header header;
    struct buffer records; /* as changes: all but the header's */
};

/* For the node, between two writes: puts every record in a file. */
int snapshot_send(struct storage *storage, int file);

/* Each fills a snapshot, in place of what it held: from such a file, or from the journal of a node
 * that is not running. The second gives SYNCPT_IN_USE if one is. */
int snapshot_receive(struct snapshot *snapshot, int file);
int snapshot_read(struct snapshot *snapshot, const char *directory);

/* Makes a journal's file in the directory, marked as a backup. */
int snapshot_save(struct snapshot *snapshot, const char *directory);
