/* What a power cut would leave of a scratch directory.
 *
 * The model keeps each file's content as of its syncs, and each directory's names as of its syncs.
 * A cut builds the directory anew from these alone. So it makes no difference how a program writes,
 * truncates, renames or maps its files: only its syncs have to be seen.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "base/index.h"

struct disk {
    const char *root; /* absolute, without links */

    /* Otherwise syncing a new file also makes its first name durable, as ext4, XFS and Btrfs do. */
    bool has_strict_names;
    struct index inodes;
};

#define WHOLE_FILE ((off_t)-1)

/* Makes part of a file durable, or the names in a directory. `handle` is any path that opens it,
 * and `path` is its name under the root. */
int disk_sync(struct disk *disk, const char *handle, const char *path, off_t start, off_t length);
int disk_sync_all(struct disk *disk);

/* No process may be using the directory. It is moved to `wreck`, and `lost` is told of each file
 * there whose name or content has not survived. */
int disk_cut_power(struct disk *disk, const char *wreck, void (*lost)(const char *path, void *data),
                   void *data);

/* The part of an absolute path that follows the root, or NULL. */
const char *disk_relative_path(const struct disk *disk, const char *path);

void disk_forget(struct disk *disk);

/* Removes a directory with all that is in it, whatever the permissions. */
int remove_tree(const char *path);
