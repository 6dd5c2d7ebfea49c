/* Moving a journal between its directory's file and PostgreSQL, with its identity and epoch.
 *
 *     1. The records are written to the destination, marked as ARRIVING.
 *     2. The source is emptied, and marked as LEFT. This decides the move.
 *     3. The destination's mark is removed.
 *
 * A node runs only on an unmarked copy, so there is never more than one that it could. Both marks
 * carry the move's own identifier, and so only the copy that step 2 chose can take step 3.
 */
#pragma once

#include "base/node/journal/storage.h"

/* Also finishes a move that was cut short, and succeeds if the journal is there already. The
 * caller has chosen the storage in PostgreSQL, and locked the directory. */
int journal_move(const char *directory, enum storage_type to);

/* Fails if the directory's file is a journal that a node could run on. */
int journal_check_file_is_unused(const char *directory);
