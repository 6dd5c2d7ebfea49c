/* A store's copy in a backup.
 *
 * The copy's header names the backup and no journal. The journal that was copied with it has a
 * "claim" for it: the backup's identifier, as the log name of the store's manager. The first open,
 * of the copy or of the original, uses the claim up. So a copy opens only beside a journal that has
 * moved no further than it has.
 */
#pragma once

#include "rrs/resources/store/file.h"

/* Writes what a guest has pinned to a new store in an empty directory. */
int backup_write(const struct file *source, const struct header *header, syncpt_id backup,
                 const char *directory);

/* These two need the store's manager to be registered. */
int backup_check_claim(const struct header *header);
int backup_use_up_claim(const struct header *header);

/* Lets a store that nobody has open be opened against any journal, once. */
int backup_accept_loss(const char *directory);
