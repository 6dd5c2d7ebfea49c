#include "recovery-tests/kit/disk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/channel.h"
#include "base/directory.h"
#include "base/error.h"
#include "base/node/log.h"

struct identity {
    uint64_t device, number;
};

struct inode {
    struct identity identity;
    struct index_entry entry;
    struct stat status;
    int pin;            /* keeps its number from being used again */
    int content;        /* a file in memory, or -1 before the first sync */
    struct index names; /* a directory's */
    bool was_named;
    char *restored_as;
};

struct name {
    struct index_entry entry;
    struct inode *inode;
    char text[];
};

const char *disk_relative_path(const struct disk *disk, const char *path)
{
    size_t length = strlen(disk->root);
    if (strncmp(path, disk->root, length) != 0)
        return NULL;
    return path[length] == '\0' ? "." : path[length] == '/' ? path + length + 1 : NULL;
}

/* SYNCPT_NOT_FOUND if a program has just removed it. */
static int find_inode(struct disk *disk, const char *path, int flags, struct inode **found)
{
    struct stat status;
    int pin = open(path, O_PATH | O_CLOEXEC | flags);
    if (pin < 0 || fstat(pin, &status) != 0) {
        int failure = errno == ENOENT ? SYNCPT_NOT_FOUND : SYNCPT_SYSTEM_ERROR;
        fail_errno("cannot look at %s", path);
        descriptor_close(&pin);
        return failure;
    }
    struct identity identity = {status.st_dev, status.st_ino};
    struct inode *inode = index_find(&disk->inodes, KEY_OF(identity));
    if (inode == NULL) {
        inode = must_allocate(sizeof *inode);
        *inode = (struct inode){.identity = identity, .pin = pin, .content = -1};
        must_have_memory(index_add(&disk->inodes, &inode->entry, KEY_OF(inode->identity), inode));
    } else {
        close(pin);
    }
    inode->status = status;
    *found = inode;
    return SYNCPT_OK;
}

static void set_name(struct inode *directory, const char *text, struct inode *inode)
{
    struct name *name = index_find(&directory->names, syncpt_text(text));
    if (name == NULL) {
        name = must_allocate(sizeof *name + strlen(text) + 1);
        memcpy(name->text, text, strlen(text) + 1);
        must_have_memory(index_add(&directory->names, &name->entry, syncpt_text(name->text), name));
    }
    name->inode = inode;
    inode->was_named = true;
}

/* Holes stay holes, because a database's file may be huge and nearly empty. */
static bool copy_range(int from, int to, off_t start, off_t end)
{
    static char block[1 << 16];
    for (off_t at = start; (at = lseek(from, at, SEEK_DATA)) >= 0 && at < end;) {
        size_t wanted = end - at < (off_t)sizeof block ? (size_t)(end - at) : sizeof block;
        ssize_t count = pread(from, block, wanted, at);
        if (count <= 0)
            return count == 0;
        if (pwrite(to, block, (size_t)count, at) != count)
            return false;
        at += count;
    }
    return true;
}

static int sync_content(struct inode *inode, const char *handle, off_t start, off_t length)
{
    if (inode->content < 0)
        inode->content = memfd_create("durable", MFD_CLOEXEC);
    off_t size = inode->status.st_size;
    off_t end = length == WHOLE_FILE || length > size - start ? size : start + length;
    off_t old_size = lseek(inode->content, 0, SEEK_END);
    int file = old_size >= 0 ? open(handle, O_RDONLY | O_CLOEXEC) : -1;
    bool is_copied =
        file >= 0 &&
        ftruncate(inode->content, length == WHOLE_FILE || end > old_size ? end : old_size) == 0 &&
        (end <= start || fallocate(inode->content, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                   start, end - start) == 0) &&
        copy_range(file, inode->content, start, end);
    int status = is_copied ? SYNCPT_OK : fail_errno("cannot copy it");
    descriptor_close(&file);
    return status;
}

static int sync_names(struct disk *disk, struct inode *directory, const char *handle)
{
    DIR *listing = opendir(handle);
    if (listing == NULL)
        return errno == ENOENT ? SYNCPT_OK : fail_errno("cannot list it");
    index_free_objects(&directory->names);
    int status = SYNCPT_OK;
    for (const struct dirent *entry; status == SYNCPT_OK && (entry = readdir(listing)) != NULL;) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        char path[PATH_MAX];
        struct inode *inode = NULL;
        status = path_join(path, handle, entry->d_name);
        if (status == SYNCPT_OK)
            status = find_inode(disk, path, O_NOFOLLOW, &inode);
        if (inode != NULL)
            set_name(directory, entry->d_name, inode);
        status = status == SYNCPT_NOT_FOUND ? SYNCPT_OK : status;
    }
    closedir(listing);
    return status;
}

/* Names a new file in its directory, and that in its own if it is new too. */
static void give_first_names(struct disk *disk, struct inode *inode, const char *relative)
{
    char path[PATH_MAX];
    if (inode->status.st_nlink == 0 || strcmp(relative, ".") == 0 ||
        path_join(path, disk->root, relative) != SYNCPT_OK)
        return;
    while (!inode->was_named && strcmp(path, disk->root) != 0) {
        char *slash = strrchr(path, '/');
        *slash = '\0';
        struct inode *directory = NULL;
        if (find_inode(disk, path, O_DIRECTORY, &directory) != SYNCPT_OK)
            return;
        set_name(directory, slash + 1, inode);
        inode = directory;
    }
}

int disk_sync(struct disk *disk, const char *handle, const char *path, off_t start, off_t length)
{
    struct inode *inode = NULL;
    int status = find_inode(disk, handle, 0, &inode);
    if (status != SYNCPT_OK)
        return status == SYNCPT_NOT_FOUND ? SYNCPT_OK : status;
    /* The program may close its descriptor meanwhile, but ours stays. */
    char pinned[32];
    snprintf(pinned, sizeof pinned, "/proc/self/fd/%d", inode->pin);
    if (S_ISDIR(inode->status.st_mode))
        status = sync_names(disk, inode, pinned);
    else if (S_ISREG(inode->status.st_mode))
        status = sync_content(inode, pinned, start, length);
    if (status != SYNCPT_OK)
        return fail(status, "the power cut cannot follow the sync of %s: %s", path, syncpt_error());
    if (!disk->has_strict_names)
        give_first_names(disk, inode, path);
    return SYNCPT_OK;
}

/* Visits a directory both before and after what it holds. */
static int walk(const char *root, int (*visit)(const FTSENT *entry, void *data), void *data)
{
    char copy[PATH_MAX];
    message_copy(copy, sizeof copy, root);
    FTS *tree = fts_open((char *[]){copy, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
    if (tree == NULL)
        return fail_errno("cannot list %s", root);
    int status = SYNCPT_OK;
    for (const FTSENT *entry; status == SYNCPT_OK && (entry = fts_read(tree)) != NULL;)
        status = visit(entry, data);
    fts_close(tree);
    return status;
}

static int sync_entry(const FTSENT *entry, void *disk)
{
    if (entry->fts_info != FTS_D && entry->fts_info != FTS_F)
        return SYNCPT_OK;
    return disk_sync(disk, entry->fts_path, disk_relative_path(disk, entry->fts_path), 0,
                     WHOLE_FILE);
}

int disk_sync_all(struct disk *disk)
{
    return walk(disk->root, sync_entry, disk);
}

static bool restore_file(const struct inode *inode, const char *path)
{
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    off_t size = inode->content >= 0 ? lseek(inode->content, 0, SEEK_END) : 0;
    bool is_restored = file >= 0 && ftruncate(file, size) == 0 &&
                       (size == 0 || copy_range(inode->content, file, 0, size));
    descriptor_close(&file);
    return is_restored;
}

static bool create(const struct inode *inode, const char *path)
{
    char target[PATH_MAX] = "";
    mode_t mode = inode->status.st_mode;
    if (S_ISDIR(mode))
        return mkdir(path, 0700) == 0;
    if (S_ISLNK(mode))
        return readlinkat(inode->pin, "", target, sizeof target - 1) > 0 &&
               symlink(target, path) == 0;
    return S_ISREG(mode) ? restore_file(inode, path)
                         : mknod(path, mode, inode->status.st_rdev) == 0;
}

// NOLINTNEXTLINE(misc-no-recursion): it follows the tree of directories.
static int restore(struct inode *inode, const char *path)
{
    const struct stat *was = &inode->status;
    /* A directory that was moved may be durable in both places, but can be in only one. */
    if (inode->restored_as != NULL)
        return S_ISDIR(was->st_mode) || link(inode->restored_as, path) == 0
                   ? SYNCPT_OK
                   : fail_errno("cannot restore %s", path);
    if (!create(inode, path))
        return fail_errno("cannot restore %s", path);
    must_have_memory((inode->restored_as = strdup(path)) != NULL);
    INDEX_FOREACH (const struct name, name, &inode->names, entry) {
        char inner[PATH_MAX];
        int status = path_join(inner, path, name->text);
        if (status != SYNCPT_OK || (status = restore(name->inode, inner)) != SYNCPT_OK)
            return status;
    }
    (void)!lchown(path, was->st_uid, was->st_gid);
    if (!S_ISLNK(was->st_mode))
        chmod(path, was->st_mode & ALLPERMS);
    utimensat(AT_FDCWD, path, (struct timespec[]){was->st_atim, was->st_mtim}, AT_SYMLINK_NOFOLLOW);
    return SYNCPT_OK;
}

/* This is only for the report, so it gives up on a huge file. */
static bool has_same_content(const char *path, const char *other_path)
{
    enum { BLOCK_SIZE = 1 << 16, MOST_BLOCKS = 1024 };
    static char blocks[2][BLOCK_SIZE];
    int files[2] = {open(path, O_RDONLY | O_CLOEXEC),
                    open(other_path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    bool is_same = true;
    ssize_t count = 1;
    for (int i = 0; is_same && count > 0 && i < MOST_BLOCKS; i++) {
        count = read(files[0], blocks[0], BLOCK_SIZE);
        is_same = count >= 0 && read(files[1], blocks[1], BLOCK_SIZE) == count &&
                  memcmp(blocks[0], blocks[1], (size_t)count) == 0;
    }
    descriptor_close(&files[0]);
    descriptor_close(&files[1]);
    return is_same;
}

struct comparison {
    const char *root, *wreck;
    void (*lost)(const char *path, void *data);
    void *data;
};

static int compare_entry(const FTSENT *entry, void *data)
{
    const struct comparison *comparison = data;
    if (entry->fts_info != FTS_F)
        return SYNCPT_OK;
    const char *relative = entry->fts_path + strlen(comparison->wreck) + 1;
    char survivor[PATH_MAX];
    int status = path_join(survivor, comparison->root, relative);
    if (status == SYNCPT_OK && !has_same_content(entry->fts_path, survivor))
        comparison->lost(relative, comparison->data);
    return status;
}

int disk_cut_power(struct disk *disk, const char *wreck, void (*lost)(const char *path, void *data),
                   void *data)
{
    struct inode *root = NULL;
    int status = find_inode(disk, disk->root, O_DIRECTORY, &root);
    if (status != SYNCPT_OK)
        return status;
    if (rename(disk->root, wreck) != 0)
        return fail_errno("cannot move %s", disk->root);
    status = restore(root, disk->root);
    disk_forget(disk);
    if (status == SYNCPT_OK)
        status = walk(wreck, compare_entry, &(struct comparison){disk->root, wreck, lost, data});
    return status == SYNCPT_OK ? disk_sync_all(disk) : status;
}

void disk_forget(struct disk *disk)
{
    INDEX_FOREACH (struct inode, inode, &disk->inodes, entry) {
        descriptor_close(&inode->pin);
        descriptor_close(&inode->content);
        index_free_objects(&inode->names);
        free(inode->restored_as);
    }
    index_free_objects(&disk->inodes);
}

static int remove_entry(const FTSENT *entry, void *unused)
{
    (void)unused;
    if (entry->fts_info == FTS_D)
        chmod(entry->fts_path, 0700);
    else if (remove(entry->fts_path) != 0 && errno != ENOENT)
        return fail_errno("cannot remove %s", entry->fts_path);
    return SYNCPT_OK;
}

int remove_tree(const char *path)
{
    return walk(path, remove_entry, NULL);
}
