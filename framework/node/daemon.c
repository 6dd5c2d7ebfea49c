#include "framework/node/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/node/log.h"
#include "contexts/node/registry.h"
#include "contexts/node/saved_contexts.h"
#include "framework/appc/node/accounting.h"
#include "framework/appc/node/passwords.h"
#include "framework/appc/node/queues.h"
#include "framework/appc/node/requests.h"
#include "framework/appc/trace/node/tracers.h"
#include "framework/node/config_resources.h"
#include "framework/node/operator.h"
#include "rrs/node/log_names.h"
#include "rrs/node/units.h"
#include "rrs/node/verdicts.h"
#include "rrs/resources/database/node/databases.h"

#define LOCK_NAME "node.lock"
#define CONFIG_NAME "syncpt.conf"

static struct config config;

static int load_record(enum table table, syncpt_bytes key, syncpt_bytes value)
{
    if (table == TABLE_UNITS)
        return units_load(key, value);
    if (table == TABLE_VERDICTS)
        return verdicts_load(key, value);
    if (table == TABLE_LOG_NAMES)
        return log_names_load(key, value);
    if (table == TABLE_CONTEXTS || table == TABLE_CONTEXT_COMMITS)
        return saved_contexts_load(table, key, value);
    return fail(SYNCPT_DAMAGED, "it has a record of the unknown kind %d", table);
}

static void prepare_to_load(void)
{
    units_init();
    saved_contexts_start(units_fate_of);
}

int daemon_inspect(const char *directory)
{
    prepare_to_load();
    return journal_read(directory, load_record);
}

static void warn(const char *message)
{
    log_warning("%s", message);
}

static bool has_passwords(void)
{
    return any_password_hash(&config.network.users.ids) != NULL ||
           config_has_secret_resource(&config);
}

static int configure(const char *directory, const char *path)
{
    char usual[PATH_MAX];
    struct stat file;
    if (path == NULL && path_join(usual, directory, CONFIG_NAME) == SYNCPT_OK &&
        lstat(usual, &file) == 0)
        path = usual;
    int status = config_read(&config, path, warn);
    permits_enforce(&config.permits);
    if (status == SYNCPT_OK && path != NULL && permits_admit_other_users() && has_passwords() &&
        stat(path, &file) == 0 && (file.st_mode & S_IROTH) != 0)
        log_warning("%s holds passwords or their hashes, and every user can read it: chmod o-r it",
                    path);
    return status;
}

/* Other users need to reach the socket, and can read none of the node's own files. */
static int set_directory_mode(const char *directory)
{
    const mode_t passable = S_IXGRP | S_IXOTH;
    struct stat folder;
    if (stat(directory, &folder) != 0)
        return fail_errno("cannot use the directory %s", directory);
    if ((folder.st_mode & S_IWOTH) != 0)
        log_warning("every user can write in %s, and so pose as the node: chmod o-w it", directory);
    if (permits_admit_other_users() && (folder.st_mode & passable) != passable &&
        chmod(directory, (folder.st_mode & ALLPERMS) | passable) != 0)
        return fail_errno("cannot let the permitted users into the directory %s", directory);
    return SYNCPT_OK;
}

/* The lock ends with the process, however that ends, so there is never anything to clean up. */
static int take_directory(const char *directory, int *folder)
{
    int status = directory_create(directory);
    if (status != SYNCPT_OK)
        return status;
    *folder = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
    int file = *folder >= 0 ? openat(*folder, LOCK_NAME, O_RDWR | O_CREAT | O_CLOEXEC, 0600) : -1;
    if (file < 0)
        return fail_errno("cannot use the directory %s", directory);
    for (;;) {
        struct flock lock = {.l_type = F_WRLCK};
        if (fcntl(file, F_SETLK, &lock) == 0)
            return SYNCPT_OK;
        if ((errno != EAGAIN && errno != EACCES) || fcntl(file, F_GETLK, &lock) != 0)
            return fail_errno("cannot lock the directory %s", directory);
        if (lock.l_type != F_UNLCK)
            return fail(SYNCPT_IN_USE, "a node is already running in %s, as process %d", directory,
                        lock.l_pid);
    }
}

/* Each queued allocate holds a descriptor. */
static void raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static void on_stop_signal(evutil_socket_t signal, short what, void *unused)
{
    (void)signal, (void)what, (void)unused;
    event_base_loopbreak(loop_base());
}

static void handle_signals(void)
{
    static struct event *stops[2];
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then a full disk like any other */
    stops[0] = loop_event(SIGTERM, EV_SIGNAL, on_stop_signal, NULL);
    stops[1] = loop_event(SIGINT, EV_SIGNAL, on_stop_signal, NULL);
    must_have_memory(event_add(stops[0], NULL) == 0 && event_add(stops[1], NULL) == 0);
}

void daemon_guard_descriptors(void)
{
    /* With standard error closed, a file of the node's would take its number and get the log. */
    int filler;
    while ((filler = open("/dev/null", O_RDWR)) >= 0 && filler <= STDERR_FILENO)
        continue;
    descriptor_close(&filler);
}

static int start(const char *directory, const char *config_path)
{
    int folder = -1;
    daemon_guard_descriptors();
    raise_descriptor_limit();
    handle_signals();
    prepare_to_load();
    int status = configure(directory, config_path);
    if (status == SYNCPT_OK)
        status = take_directory(directory, &folder);
    if (status == SYNCPT_OK)
        status = set_directory_mode(directory);
    if (status == SYNCPT_OK && config.accounting_file[0] != '\0')
        status = accounting_start(folder, config.accounting_file);
    if (status == SYNCPT_OK)
        status = journal_open(directory, load_record);
    if (status != SYNCPT_OK)
        return status;
    size_t recovered = units_unfinished();
    if (recovered > 0)
        log_info("the journal holds %zu decided unit%s to finish", recovered,
                 recovered == 1 ? "" : "s");
    registry_start(units_manager_unregistering);
    units_start(conversation_is_protected_end_of);
    databases_start(&config.sources);
    appc_start(&config.network);
    operator_start(&config.network);
    tracers_start(may_operate);
    return sessions_listen(folder, journal_identity(), journal_epoch(),
                           config.time_limit_s * INT64_C(1000));
}

static void stop(void)
{
    databases_stop();
    journal_catch_up();
    passwords_stop();
    queues_stop();
    sessions_stop();
    journal_catch_up();
    units_tidy();
    journal_close();
    size_t unfinished = units_unfinished();
    log_info("stopped with %zu unfinished unit%s", unfinished, unfinished == 1 ? "" : "s");
    units_stop();
}

int daemon_run(const char *directory, const char *config_path, int ready)
{
    int status = start(directory, config_path);
    if (status == SYNCPT_OK) {
        log_info("ready in %s, at epoch %u", directory, journal_epoch());
        if (ready >= 0)
            (void)!write(ready, "", 1);
        descriptor_close(&ready);
        event_base_dispatch(loop_base());
        stop();
    }
    config_free(&config);
    return status;
}
