#include "framework/node/config_file.h"

#include <sys/stat.h>

#include "base/directory.h"
#include "base/error.h"
#include "framework/node/config_resources.h"

#define USUAL_NAME "syncpt.conf"

/* NULL if there is no file. */
static const char *find(const struct config_file *file, char usual[PATH_MAX])
{
    struct stat found;
    if (file->path != NULL)
        return file->path;
    return path_join(usual, file->directory, USUAL_NAME) == SYNCPT_OK &&
                   (file->has_been_read || lstat(usual, &found) == 0)
               ? usual
               : NULL;
}

static void warn_of_exposure(const struct config *config, const char *path,
                             void (*warn)(const char *message))
{
    struct stat found;
    bool has_passwords = any_password_hash(&config->network.users.ids) != NULL ||
                         config_has_secret_resource(config) ||
                         may_hold_password(config->journal.open);
    if (has_passwords && permits_are_for_other_users(&config->permits) && stat(path, &found) == 0 &&
        (found.st_mode & S_IROTH) != 0) {
        char message[ERROR_TEXT_SIZE];
        snprintf(message, sizeof message,
                 "%.400s holds passwords or their hashes, and every user can read it: chmod o-r it",
                 path);
        warn(message);
    }
}

int config_file_read(struct config_file *file, struct config *config,
                     void (*warn)(const char *message))
{
    char usual[PATH_MAX];
    const char *path = find(file, usual);
    int status = config_read(config, path, warn);
    if (status == SYNCPT_OK && path != NULL) {
        file->has_been_read = true;
        warn_of_exposure(config, path, warn);
    }
    return status;
}

int config_file_read_again(struct config_file *file, struct config *config,
                           void (*warn)(const char *message))
{
    char usual[PATH_MAX];
    struct stat found;
    const char *path = find(file, usual);
    if (path == NULL || stat(path, &found) != 0 || S_ISREG(found.st_mode))
        return config_file_read(file, config, warn);
    *config = (struct config){0};
    return fail(SYNCPT_INVALID, "%s is not a regular file, and cannot be read again", path);
}
