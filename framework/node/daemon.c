#include "framework/node/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/node/journal/postgres_owner.h"
#include "base/node/links/certificates.h"
#include "base/node/listener.h"
#include "base/node/log.h"
#include "base/node/loop.h"
#include "base/node/service_manager.h"
#include "contexts/node/registry.h"
#include "contexts/node/saved_contexts.h"
#include "framework/appc/node/accounting.h"
#include "framework/appc/node/passwords.h"
#include "framework/appc/node/queues.h"
#include "framework/appc/node/remote.h"
#include "framework/appc/node/requests.h"
#include "framework/appc/node/streams.h"
#include "framework/appc/scheduling/node/scheduling.h"
#include "framework/appc/trace/node/tracers.h"
#include "framework/node/config_file.h"
#include "framework/node/config_journal.h"
#include "framework/node/drain.h"
#include "framework/node/monitor.h"
#include "framework/node/operator.h"
#include "rrs/node/log_names.h"
#include "rrs/node/units.h"
#include "rrs/node/verdicts.h"
#include "rrs/resources/database/node/databases.h"

#define LOCK_NAME "node.lock"

static struct config_file config_file;
static struct config config;
static unsigned stop_signals;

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

int daemon_inspect(const char *directory, const char *config_path)
{
    prepare_to_load();
    int status = config_choose_journal(directory, config_path);
    return status == SYNCPT_OK ? journal_read(directory, load_record) : status;
}

static void log_as_warning(const char *message)
{
    log_warning("%s", message);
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
int daemon_take_directory(const char *directory, int *folder)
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
    stop_signals++;
    loop_stop();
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

/* Everything that could make a reload fail is tried here, before anything changes. */
static int check_change(const struct config *wanted)
{
    if (strcmp(wanted->network.netid, config.network.netid) != 0)
        return fail(SYNCPT_INVALID, "NETID cannot change from %s to %s while the node runs",
                    config.network.netid, wanted->network.netid);
    if (config_check_journal_change(&config, wanted) != SYNCPT_OK)
        return SYNCPT_INVALID;
    int status = accounting_check(wanted->accounting_file);
    /* Last, because each holds a port until the switch. */
    if (status == SYNCPT_OK)
        status = monitor_prepare(wanted->metrics_address);
    if (status == SYNCPT_OK)
        status = partners_prepare(&wanted->links);
    if (status != SYNCPT_OK)
        monitor_cancel();
    return status;
}

static void reconfigure(void (*warn)(const char *message))
{
    if (listener_reconfigure() != SYNCPT_OK ||
        set_directory_mode(config_file.directory) != SYNCPT_OK)
        warn(syncpt_error());
    sessions_set_time_limit(config.time_limit_s * INT64_C(1000));
    passwords_reconfigure();
    databases_reconfigure(&config.sources);
    partners_switch(&config.links);
    monitor_switch();
    appc_reconfigure();
    accounting_configure(config.accounting_file);
}

static void swap_config(struct config *other)
{
    struct config old = config;
    config = *other;
    *other = old;
}

/* The old contents last until every module has seen the new. */
static int reload(void (*warn)(const char *message))
{
    struct config other;
    int status = config_file_read_again(&config_file, &other, warn);
    if (status == SYNCPT_OK)
        status = check_change(&other);
    if (status == SYNCPT_OK) {
        swap_config(&other);
        reconfigure(warn);
    }
    config_free(&other);
    return status;
}

/* A standby takes no links, but should not first learn at its takeover that it cannot link. */
static int check_before_standing_by(void)
{
    if (!storage_is_shared() || config.links.credentials.certificate[0] == '\0')
        return SYNCPT_OK;
    SSL_CTX *context = certificates_load(&config.links.credentials);
    int status = context != NULL ? SYNCPT_OK : SYNCPT_INVALID;
    SSL_CTX_free(context);
    return status;
}

/* A standby read the file when it began to wait, which may have been long ago. */
static int catch_up_with_file(void)
{
    struct config other;
    if (config_file_read_again(&config_file, &other, log_as_warning) == SYNCPT_OK &&
        config_check_journal_change(&config, &other) == SYNCPT_OK &&
        accounting_check(other.accounting_file) == SYNCPT_OK &&
        monitor_prepare(other.metrics_address) == SYNCPT_OK) {
        swap_config(&other);
        monitor_switch();
    } else {
        log_warning("the node keeps the configuration that it started with: %s", syncpt_error());
    }
    config_free(&other);
    return set_directory_mode(config_file.directory);
}

static int start_monitor(void)
{
    int status = monitor_prepare(config.metrics_address);
    if (status == SYNCPT_OK)
        monitor_switch();
    return status;
}

static int start(const char *directory, const char *config_path)
{
    int folder = -1;
    daemon_guard_descriptors();
    raise_descriptor_limit();
    handle_signals();
    prepare_to_load();
    config_file = (struct config_file){.path = config_path, .directory = directory};
    int status = config_file_read(&config_file, &config, log_as_warning);
    permits_enforce(&config.permits);
    storage_choose(&config.journal);
    if (status == SYNCPT_OK)
        status = daemon_take_directory(directory, &folder);
    if (status == SYNCPT_OK)
        status = set_directory_mode(directory);
    if (status == SYNCPT_OK)
        status = accounting_check(config.accounting_file);
    if (status == SYNCPT_OK)
        status = check_before_standing_by();
    if (status == SYNCPT_OK)
        status = start_monitor();
    if (status == SYNCPT_OK)
        status = journal_open(directory, load_record);
    if (status == SYNCPT_OK && ownership_has_waited())
        status = catch_up_with_file();
    if (status == SYNCPT_OK)
        status = partners_prepare(&config.links);
    if (status != SYNCPT_OK)
        return status;
    size_t recovered = units_tally().unfinished;
    if (recovered > 0)
        log_info("the journal holds %zu decided unit%s to finish", recovered,
                 recovered == 1 ? "" : "s");
    units_log_unfinished();
    registry_start(units_manager_unregistering);
    units_start(&protected_ends);
    databases_start(&config.sources);
    accounting_configure(config.accounting_file);
    appc_start(&config.network, directory);
    remote_start(&config.network);
    partners_switch(&config.links);
    operator_start(&config.network, reload);
    tracers_start(may_operate);
    return sessions_listen(folder, journal_identity(), journal_epoch(),
                           config.time_limit_s * INT64_C(1000));
}

static void stop(void)
{
    monitor_set_state(NODE_STOPPING);
    drain(stop_signals > 1 ? 0 : config.drain_s);
    monitor_stop();
    databases_stop();
    journal_catch_up();
    passwords_stop();
    queues_stop();
    scheduling_stop();
    sessions_stop();
    partners_stop();
    streams_stop();
    journal_catch_up();
    units_tidy();
    journal_close();
    units_log_unfinished();
    size_t unfinished = units_tally().unfinished;
    log_info("stopped with %zu unfinished unit%s", unfinished, unfinished == 1 ? "" : "s");
    units_stop();
}

int daemon_run(const char *directory, const char *config_path, int ready)
{
    int status = start(directory, config_path);
    if (status == SYNCPT_OK) {
        monitor_set_state(NODE_ACTIVE);
        service_manager_tell("READY=1\nSTATUS=Active, at epoch %u", journal_epoch());
        log_info("ready in %s, at epoch %u", directory, journal_epoch());
        if (ready >= 0)
            (void)!write(ready, "", 1);
        descriptor_close(&ready);
        loop_run();
        stop();
    }
    config_free(&config);
    return status;
}
