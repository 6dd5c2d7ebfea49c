#include "recovery-tests/kit/program.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/channel.h"
#include "base/error.h"

enum { EXIT_CANNOT_RUN = 126, EXIT_SIGNAL_BASE = 128, PROC_FILE_SIZE = 4096 };

/* Gives "" for a thread that has gone. */
static void read_about(pid_t thread, const char *subject, char text[PROC_FILE_SIZE])
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d/%s", thread, thread, subject);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size = file >= 0 ? read(file, text, PROC_FILE_SIZE - 1) : 0;
    text[size > 0 ? size : 0] = '\0';
    descriptor_close(&file);
}

/* Steps through a "children" file. Each number ends in a blank, unless it was cut off. */
static pid_t next_child(char **list)
{
    pid_t child = (pid_t)strtol(*list, list, 10);
    return **list == ' ' ? child : 0;
}

static const char *field_of(const char *status, const char *name)
{
    const char *found = strstr(status, name);
    return found != NULL ? found + strlen(name) : "";
}

/* ---- The keeper ---- */

/* Parents die first, so that a shell never goes on to its next command. */
static void kill_children(void)
{
    char children[PROC_FILE_SIZE];
    read_about(getpid(), "children", children);
    char *list = children;
    for (pid_t child; (child = next_child(&list)) > 0;)
        kill(child, SIGKILL);
}

/* In a group of its own, so that a script's `kill 0` spares the keeper. */
static pid_t spawn(const char *const *arguments)
{
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP);
    union {
        const char *const *given;
        char *const *wanted;
    } words = {arguments};
    pid_t command = -1;
    errno = posix_spawn(&command, arguments[0], NULL, &attributes, words.wanted, environ);
    if (errno != 0)
        perror(arguments[0]);
    return command;
}

static bool redirect(int descriptor, const char *path, int flags)
{
    int file = open(path, flags | O_CLOEXEC, 0600);
    return file >= 0 && dup2(file, descriptor) >= 0;
}

static _Noreturn void keep(pid_t command, const sigset_t *signals, int news)
{
    bool is_killing = false;
    for (;;) {
        int status;
        pid_t ended;
        while ((ended = waitpid(-1, &status, WNOHANG)) > 0) {
            status =
                WIFSIGNALED(status) ? EXIT_SIGNAL_BASE + WTERMSIG(status) : WEXITSTATUS(status);
            if (ended == command)
                (void)!write(news, &status, sizeof status);
        }
        if (ended < 0)
            _exit(0);
        if (is_killing)
            kill_children();
        /* The list of children can miss one that is just being handed over. */
        const struct timespec look_again = {.tv_nsec = 10000000};
        is_killing |= sigtimedwait(signals, NULL, is_killing ? &look_again : NULL) == SIGTERM;
    }
}

static _Noreturn void run_keeper(const char *const *arguments, const char *output,
                                 const char *errors, int news, const sigset_t *signals)
{
    enum { NEWS = 3, APPEND = O_WRONLY | O_CREAT | O_APPEND };
    setsid();
    prctl(PR_SET_NAME, "syncpt keeper");
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    if (!redirect(STDIN_FILENO, "/dev/null", O_RDONLY) ||
        !redirect(STDOUT_FILENO, output, APPEND) ||
        (errors != NULL && !redirect(STDERR_FILENO, errors, APPEND)) || dup2(news, NEWS) < 0)
        _exit(1);
    fcntl(NEWS, F_SETFD, FD_CLOEXEC);
    closefrom(NEWS + 1);
    keep(spawn(arguments), signals, NEWS);
}

int program_start(struct program *program, const char *const *arguments, const char *output,
                  const char *errors)
{
    int news[2];
    if (pipe2(news, O_CLOEXEC) != 0)
        return fail_errno("cannot start a command");
    sigset_t signals;
    sigset_t before;
    sigemptyset(&signals);
    sigaddset(&signals, SIGCHLD);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGPIPE);
    sigprocmask(SIG_BLOCK, &signals, &before);
    pid_t kit = getpid();
    pid_t keeper = fork();
    if (keeper == 0) {
        prctl(PR_SET_PDEATHSIG, SIGTERM);
        if (getppid() != kit)
            _exit(1);
        run_keeper(arguments, output, errors, news[1], &signals);
    }
    int status = keeper > 0 ? SYNCPT_OK : fail_errno("cannot start a command");
    sigprocmask(SIG_SETMASK, &before, NULL);
    close(news[1]);
    if (status == SYNCPT_OK)
        *program = (struct program){.keeper = keeper, .news = news[0], .status = EXIT_CANNOT_RUN};
    else
        close(news[0]);
    return status;
}

/* ---- The kit's side ---- */

void program_take_news(struct program *program)
{
    program->has_ended = true;
    if (TEMP_FAILURE_RETRY(read(program->news, &program->status, sizeof program->status)) > 0)
        return;
    TEMP_FAILURE_RETRY(waitpid(program->keeper, NULL, 0));
    descriptor_close(&program->news);
    program->keeper = 0;
}

void program_doom(const struct program *program)
{
    if (program->keeper > 0)
        kill(program->keeper, SIGTERM);
}

void program_kill(struct program *program)
{
    program_doom(program);
    while (program->keeper > 0)
        program_take_news(program);
}

bool program_has_process(const struct program *program, pid_t process)
{
    while (process > 1 && process != program->keeper && process != getpid()) {
        char status[PROC_FILE_SIZE];
        read_about(process, "status", status);
        process = (pid_t)strtol(field_of(status, "\nPPid:"), NULL, 10);
    }
    return program->keeper > 0 && process == program->keeper;
}

static bool process_is_asleep(pid_t process, uint64_t *naps);

// NOLINTNEXTLINE(misc-no-recursion): it follows the tree of processes.
static bool thread_is_asleep(pid_t thread, uint64_t *naps)
{
    char text[PROC_FILE_SIZE];
    read_about(thread, "status", text);
    char state = *field_of(text, "\nState:\t");
    if (state == 'R' || state == 'D' || state == '\0')
        return false;
    *naps += strtoull(field_of(text, "\nvoluntary_ctxt_switches:"), NULL, 10);
    read_about(thread, "children", text);
    char *list = text;
    for (pid_t child; (child = next_child(&list)) > 0;)
        if (!process_is_asleep(child, naps))
            return false;
    return true;
}

// NOLINTNEXTLINE(misc-no-recursion)
static bool process_is_asleep(pid_t process, uint64_t *naps)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/task", process);
    DIR *threads = opendir(path);
    if (threads == NULL)
        return false;
    bool is_asleep = true;
    for (const struct dirent *entry; is_asleep && (entry = readdir(threads)) != NULL;)
        if (entry->d_name[0] != '.')
            is_asleep = thread_is_asleep((pid_t)strtol(entry->d_name, NULL, 10), naps);
    closedir(threads);
    return is_asleep;
}

bool program_is_asleep(const struct program *program, uint64_t *naps)
{
    /* A keeper that has ended looks asleep, but then there is news. */
    struct pollfd news = {.fd = program->news, .events = POLLIN};
    return program->keeper == 0 ||
           (process_is_asleep(program->keeper, naps) && poll(&news, 1, 0) == 0);
}
