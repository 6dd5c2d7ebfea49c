#include "base/directory.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"

int path_join(char path[PATH_MAX], const char *directory, const char *name)
{
    if (snprintf(path, PATH_MAX, "%s%s%s", directory, *name != '\0' ? "/" : "", name) >= PATH_MAX)
        return fail(SYNCPT_INVALID, "the path %.60s... is too long", directory);
    return SYNCPT_OK;
}

int node_directory(char path[PATH_MAX])
{
    const char *named = secure_getenv("SYNCPT_DIR");
    if (named != NULL && *named != '\0')
        return path_join(path, named, "");
    const char *state = secure_getenv("XDG_STATE_HOME");
    if (state != NULL && *state == '/')
        return path_join(path, state, "syncpt");
    const char *home = secure_getenv("HOME");
    if (home != NULL && *home != '\0')
        return path_join(path, home, ".local/state/syncpt");
    return fail(SYNCPT_NO_NODE, "neither SYNCPT_DIR nor HOME is set, so the node has no directory");
}

struct sockaddr_un node_address(int directory)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/" NODE_SOCKET_NAME,
             directory);
    return address;
}

int directory_sync(const char *path)
{
    int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int status = directory >= 0 && fsync(directory) == 0
                     ? SYNCPT_OK
                     : fail_errno("cannot sync the directory %s", path);
    if (directory >= 0)
        close(directory);
    return status;
}

static int sync_parent(const char *path)
{
    char parent[PATH_MAX];
    message_copy(parent, sizeof parent, path);
    return directory_sync(dirname(parent));
}

static int create_one(const char *path)
{
    if (mkdir(path, 0700) != 0)
        return errno == EEXIST ? SYNCPT_OK : fail_errno("cannot create the directory %s", path);
    /* Without this a power cut could take the directory away, with all that was synced in it. */
    return sync_parent(path);
}

int directory_create(const char *path)
{
    char partial[PATH_MAX];
    int status = path_join(partial, path, "");
    for (char *slash = partial;
         status == SYNCPT_OK && *slash != '\0' && (slash = strchr(slash + 1, '/')) != NULL;) {
        *slash = '\0';
        status = create_one(partial);
        *slash = '/';
    }
    return status == SYNCPT_OK ? create_one(partial) : status;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

bool directory_remove(const char *path)
{
    enum { MOST_OPEN_FOLDERS = 16 };
    return nftw(path, remove_entry, MOST_OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS) == 0;
}

int draft_name(char draft[PATH_MAX], const char *path)
{
    if (snprintf(draft, PATH_MAX, "%s.draft-XXXXXX", path) >= PATH_MAX)
        return fail(SYNCPT_INVALID, "the path %.60s... is too long", path);
    return SYNCPT_OK;
}

int draft_publish(const char *draft, const char *path)
{
    return rename(draft, path) == 0 ? sync_parent(path) : fail_errno("cannot write %s", path);
}

bool write_all(int descriptor, syncpt_bytes bytes)
{
    for (size_t done = 0; done < bytes.size;) {
        ssize_t count = write(descriptor, (const char *)bytes.data + done, bytes.size - done);
        if (count < 0 && errno != EINTR)
            return false;
        done += count > 0 ? (size_t)count : 0;
    }
    return true;
}

int file_replace(const char *path, syncpt_bytes contents, mode_t mode)
{
    char draft[PATH_MAX];
    int status = draft_name(draft, path);
    if (status != SYNCPT_OK)
        return status;
    int file = mkostemp(draft, O_CLOEXEC);
    if (file < 0)
        return fail_errno("cannot write %s", path);
    status = write_all(file, contents) && fchmod(file, mode) == 0 && fsync(file) == 0
                 ? draft_publish(draft, path)
                 : fail_errno("cannot write %s", path);
    close(file);
    if (status != SYNCPT_OK)
        unlink(draft);
    return status;
}
