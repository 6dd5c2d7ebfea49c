#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/list.h"
#include "base/node/log.h"
#include "framework/cli/comeback.h"
#include "framework/cli/command.h"
#include "framework/node/daemon.h"
#include "rrs/node/units.h"

enum { EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127, EXIT_SIGNAL_BASE = 128 };

static const int forwarded_signals[] = {SIGTERM, SIGINT, SIGHUP, SIGQUIT};
static volatile sig_atomic_t command_pid;

static int wait_for(pid_t child)
{
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return WIFSIGNALED(status) ? EXIT_SIGNAL_BASE + WTERMSIG(status) : WEXITSTATUS(status);
}

/* Gives the node's process, or -1 if it did not start. */
static pid_t start_node(const char *directory, const char *config)
{
    int ready[2];
    pid_t node = pipe2(ready, O_CLOEXEC) == 0 ? fork() : -1;
    if (node < 0) {
        exit_status_for(fail_errno("cannot start the node"));
        return -1;
    }
    if (node == 0) {
        /* Out of the terminal's reach, so that Ctrl-C lets the command finish with its node. */
        setpgid(0, 0);
        signal(SIGTTOU, SIG_IGN);
        prctl(PR_SET_PDEATHSIG, SIGTERM);
        close(ready[0]);
        log_quietly();
        setenv("SYNCPT_DIR", directory, 1);
        comeback_arrange(config);
        exit(exit_status_for(daemon_run(directory, config, ready[1])));
    }
    close(ready[1]);
    char byte;
    bool is_ready = read(ready[0], &byte, 1) == 1;
    close(ready[0]);
    if (!is_ready) {
        kill(node, SIGTERM); /* it may have lost its journal, and be waiting as a standby */
        wait_for(node);
    }
    return is_ready ? node : -1;
}

static void forward(int signal, siginfo_t *info, void *context)
{
    (void)context;
    /* The terminal has already sent it to the command. */
    if (info->si_code != SI_KERNEL && command_pid > 0)
        kill(command_pid, signal);
}

static int run_child(char **command, const char *directory)
{
    sigset_t held;
    sigset_t before;
    sigemptyset(&held);
    for (size_t i = 0; i < COUNT_OF(forwarded_signals); i++)
        sigaddset(&held, forwarded_signals[i]);
    sigprocmask(SIG_BLOCK, &held, &before);
    pid_t child = fork();
    if (child == 0) {
        sigprocmask(SIG_SETMASK, &before, NULL);
        setenv("SYNCPT_DIR", directory, 1);
        execvp(command[0], command);
        int status = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
        exit_status_for(fail_errno("cannot run %s", command[0]));
        _exit(status);
    }
    if (child < 0)
        return exit_status_for(fail_errno("cannot run %s", command[0]));
    command_pid = child;
    for (size_t i = 0; i < COUNT_OF(forwarded_signals); i++)
        sigaction(forwarded_signals[i],
                  &(struct sigaction){.sa_sigaction = forward, .sa_flags = SA_SIGINFO}, NULL);
    sigprocmask(SIG_SETMASK, &before, NULL);
    int status = wait_for(child);
    command_pid = 0;
    return status;
}

static void remove_if_finished(const char *directory, const char *config)
{
    int status = storage_exists(directory) ? daemon_inspect(directory, config) : SYNCPT_NOT_FOUND;
    size_t unfinished = units_tally().unfinished;
    if (status != SYNCPT_OK && status != SYNCPT_NOT_FOUND)
        fprintf(stderr, "syncpt: %s is kept: %s\n", directory, syncpt_error());
    else if (unfinished > 0)
        fprintf(stderr,
                "syncpt: %s is kept, because it holds %zu unfinished unit%s: run again with --dir "
                "to finish\n",
                directory, unfinished, unfinished == 1 ? "" : "s");
    else if (!directory_remove(directory))
        exit_status_for(fail_errno("cannot remove %s", directory));
}

static int make_directory(const char *wanted, char absolute[PATH_MAX])
{
    char temporary[PATH_MAX];
    const char *parent = getenv("TMPDIR");
    int status = wanted != NULL
                     ? directory_create(wanted)
                     : path_join(temporary, parent != NULL && *parent != '\0' ? parent : "/tmp",
                                 "syncpt-XXXXXX");
    if (status != SYNCPT_OK)
        return status;
    if (wanted == NULL && mkdtemp(temporary) == NULL)
        return fail_errno("cannot create %s", temporary);
    const char *path = wanted != NULL ? wanted : temporary;
    return realpath(path, absolute) != NULL ? SYNCPT_OK
                                            : fail_errno("cannot use the directory %s", path);
}

static const struct command run_command;

static int run(int argc, char **argv)
{
    const char *config = NULL;
    const char *wanted = NULL;
    const struct command_option options[] = {{"config", &config, NULL}, {"dir", &wanted, NULL}};
    int first = command_parse(&run_command, argc, argv, options, COUNT_OF(options), true);
    if (first == argc)
        return usage_error(&run_command, "give a command to run");
    daemon_guard_descriptors();
    signal(SIGCHLD, SIG_DFL); /* were it ignored, the command's status would be lost */
    char directory[PATH_MAX];
    if (make_directory(wanted, directory) != SYNCPT_OK)
        return report_failure();
    int status = EXIT_FAILURE;
    pid_t node = start_node(directory, config);
    if (node > 0) {
        status = run_child(argv + first, directory);
        kill(node, SIGTERM);
        if (wait_for(node) != 0)
            fputs("syncpt: the node did not stop cleanly\n", stderr);
    }
    if (wanted == NULL)
        remove_if_finished(directory, config);
    return status;
}

static const struct command run_command = {
    "run",
    "[--config FILE] [--dir DIR] -- COMMAND...",
    "Run a command with a private node",
    "Starts a node, runs COMMAND with SYNCPT_DIR set, stops the node, and returns COMMAND's\n"
    "status. Without --dir the directory is temporary, and is kept only if it holds\n"
    "unfinished units.\n",
    run,
};
ADD_COMMAND(run_command)
