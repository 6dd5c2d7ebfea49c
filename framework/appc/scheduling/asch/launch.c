#include "framework/appc/scheduling/asch/launch.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <syncpt/constants/appc.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/node/log.h"
#include "framework/appc/scheduling/asch/unix_user.h"

#define LOGS_NAME "logs"
#define DIRECTORY_VARIABLE "SYNCPT_DIR="

enum { REPORT_DESCRIPTOR = 3, EXIT_CANNOT_RUN = 127 };

struct report {
    enum step { STEP_SET_UP, STEP_BECOME_USER, STEP_REACH_NODE, STEP_RUN } step;
    int error;
};

/* All that the child needs. The node has threads, so the child may only make system calls. */
struct plan {
    char path[PATH_MAX];
    char socket[PATH_MAX];
    char directory_variable[sizeof DIRECTORY_VARIABLE + PATH_MAX];
    char **environment;
    struct unix_groups groups; /* none if it stays the node's user */
    int log, report;
};

static const char *node_directory_name;

void launches_start(const char *directory)
{
    node_directory_name = directory;
}

static int32_t code_for(int error)
{
    return error == EAGAIN || error == ENOMEM || error == EMFILE || error == ENFILE ||
                   error == ENOSPC || error == EDQUOT || error == ETXTBSY
               ? ATB_TP_NOT_AVAILABLE_RETRY
               : ATB_TP_NOT_AVAILABLE_NO_RETRY;
}

static int32_t fail_to(const char *what, const char *name)
{
    int32_t code = code_for(errno);
    fail_errno("cannot %s %s", what, name);
    return code;
}

/* Not left to execvp(), which gives a file that the kernel cannot run to a shell. */
static int32_t find_program(const char *name, char path[PATH_MAX])
{
    if (strchr(name, '/') != NULL)
        return path_join(path, name, "") == SYNCPT_OK ? ATB_OK : ATB_TP_NOT_AVAILABLE_NO_RETRY;
    const char *folders = getenv("PATH");
    for (const char *at = folders != NULL ? folders : "/usr/bin:/bin"; *at != '\0';) {
        int length = (int)strcspn(at, ":");
        struct stat file;
        if (length > 0 && snprintf(path, PATH_MAX, "%.*s/%s", length, at, name) < PATH_MAX &&
            stat(path, &file) == 0 && S_ISREG(file.st_mode) && access(path, X_OK) == 0)
            return ATB_OK;
        at += length + (at[length] == ':');
    }
    return fail(ATB_TP_NOT_AVAILABLE_NO_RETRY, "there is no program %s in the node's PATH", name);
}

static char **environment_with(char *directory_variable)
{
    size_t count = 0;
    while (environ[count] != NULL)
        count++;
    char **environment = (char **)must_allocate((count + 2) * sizeof(char *));
    char **next = environment;
    for (size_t i = 0; i < count; i++)
        if (strncmp(environ[i], DIRECTORY_VARIABLE, strlen(DIRECTORY_VARIABLE)) != 0)
            *next++ = environ[i];
    *next = directory_variable;
    return environment;
}

/* The program writes to the file itself, so that its output does not depend on the node's life. */
static int32_t open_log(struct launch *launch, const struct job *job, const char *directory,
                        int *log)
{
    char name[TP_NAME_SIZE] = "";
    for (size_t i = 0; job->route.tp_name[i] != '\0'; i++)
        name[i] = isalnum((unsigned char)job->route.tp_name[i]) ? job->route.tp_name[i] : '_';
    char folder[PATH_MAX];
    if (path_join(folder, directory, LOGS_NAME) != SYNCPT_OK)
        return ATB_TP_NOT_AVAILABLE_NO_RETRY;
    if (mkdir(folder, 0700) != 0 && errno != EEXIST)
        return fail_to("create", folder);
    must_have_memory(asprintf(&launch->log, "%s/%s.%016" PRIx64 ".log", folder, name, job->tp_id) >
                     0);
    *log = open(launch->log, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0600);
    /* Only its owner can open it again as /dev/stdout. */
    if (*log < 0 || fchown(*log, job->unix_user, (gid_t)-1) != 0)
        return fail_to("create the message log", launch->log);
    return ATB_OK;
}

static int32_t make_plan(struct plan *plan, struct launch *launch, const struct job *job)
{
    char directory[PATH_MAX];
    if (realpath(node_directory_name, directory) == NULL)
        return fail_to("use the directory", node_directory_name);
    if (path_join(plan->socket, directory, NODE_SOCKET_NAME) != SYNCPT_OK)
        return ATB_TP_NOT_AVAILABLE_NO_RETRY;
    snprintf(plan->directory_variable, sizeof plan->directory_variable, DIRECTORY_VARIABLE "%s",
             directory);
    plan->environment = environment_with(plan->directory_variable);
    if (job->unix_user != geteuid())
        plan->groups = unix_user_groups(job->unix_user);
    int ends[2];
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0)
        return fail_to("start", job->profile.arguments[0]);
    launch->report = ends[0];
    plan->report = ends[1];
    int32_t code = find_program(job->profile.arguments[0], plan->path);
    return code == ATB_OK ? open_log(launch, job, directory, &plan->log) : code;
}

static _Noreturn void give_up(int report, enum step step)
{
    (void)!write(report, &(struct report){step, errno}, sizeof(struct report));
    _exit(EXIT_CANNOT_RUN);
}

static _Noreturn void become_program(const struct plan *plan, const struct job *job)
{
    if (dup2(plan->log, STDOUT_FILENO) < 0 || dup2(plan->log, STDERR_FILENO) < 0 ||
        dup2(plan->report, REPORT_DESCRIPTOR) < 0)
        give_up(plan->report, STEP_SET_UP);
    closefrom(REPORT_DESCRIPTOR + 1);
    close(STDIN_FILENO);
    /* In a session of its own, it shares neither the node's terminal nor its group's signals. */
    if (setsid() < 0 || open("/dev/null", O_RDONLY) != STDIN_FILENO ||
        fcntl(REPORT_DESCRIPTOR, F_SETFD, FD_CLOEXEC) != 0)
        give_up(REPORT_DESCRIPTOR, STEP_SET_UP);
    const struct unix_groups *groups = &plan->groups;
    if (groups->count > 0 && (setgroups(groups->count, groups->ids) != 0 ||
                              setgid(groups->ids[0]) != 0 || setuid(job->unix_user) != 0))
        give_up(REPORT_DESCRIPTOR, STEP_BECOME_USER);
    if (access(plan->socket, W_OK) != 0)
        give_up(REPORT_DESCRIPTOR, STEP_REACH_NODE);
    sigset_t none;
    sigemptyset(&none);
    for (int number = 1; number < NSIG; number++)
        sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execve(plan->path, job->profile.arguments, plan->environment);
    give_up(REPORT_DESCRIPTOR, STEP_RUN);
}

/* Signals are held, because the node's handlers would take one for the child as the node's own. */
static int32_t start_process(struct launch *launch, const struct plan *plan, const struct job *job)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    signal(SIGCHLD, SIG_DFL); /* were it ignored, the program's status would be lost */
    pthread_sigmask(SIG_SETMASK, &all, &before);
    launch->pid = fork();
    if (launch->pid == 0)
        become_program(plan, job);
    int32_t code = launch->pid > 0 ? ATB_OK : fail_to("start", plan->path);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return code;
}

int32_t launch_begin(struct launch *launch, const struct job *job)
{
    struct plan plan = {.log = -1, .report = -1};
    *launch = (struct launch){.report = -1};
    int32_t code = make_plan(&plan, launch, job);
    if (code == ATB_OK)
        code = start_process(launch, &plan, job);
    descriptor_close(&plan.log);
    descriptor_close(&plan.report);
    free((void *)plan.environment);
    free(plan.groups.ids);
    if (code != ATB_OK) {
        launch_discard_log(launch);
        launch_free(launch);
    }
    return code;
}

int32_t launch_result(const struct launch *launch, const struct job *job)
{
    struct report report;
    if (read(launch->report, &report, sizeof report) != sizeof report)
        return ATB_OK;
    const char *program = job->profile.arguments[0];
    errno = report.error;
    if (report.step == STEP_BECOME_USER)
        fail_errno("cannot become Unix user %u for %s", job->unix_user, program);
    else if (report.step == STEP_REACH_NODE)
        fail_errno("Unix user %u must be able to pass through the folders above the node's "
                   "directory (chmod o+x)",
                   job->unix_user);
    else
        fail_errno("cannot run %s as Unix user %u", program, job->unix_user);
    return code_for(report.error);
}

void launch_discard_log(const struct launch *launch)
{
    if (launch->log != NULL)
        unlink(launch->log);
}

void launch_free(struct launch *launch)
{
    descriptor_close(&launch->report);
    free(launch->log);
    launch->log = NULL;
}
