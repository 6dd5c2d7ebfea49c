/* Running cases side by side, each in a process of its own. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/directory.h"
#include "base/error.h"
#include "base/list.h"
#include "base/node/log.h"
#include "recovery-tests/kit/stage.h"
#include "recovery-tests/kit/sweep.h"
#include "recovery-tests/kit/trial.h"

enum {
    MOST_ATTEMPTS = 3, /* to reach a place that depends on timing */
    MOST_KEPT = 10,
    LOG_END_SIZE = 4000,
    TERMINAL_PROGRESS_MS = 100,
    LOGGED_PROGRESS_MS = 5000,
};

static const size_t largest_result = sizeof(struct result) + MOST_EVENTS * sizeof(struct event);

struct worker {
    pid_t process; /* or 0 */
    size_t index;
    struct result *result; /* shared with the process */
    char directory[PATH_MAX];
};

static sigset_t awaited_signals, signals_before;
static int stop_signal;

int workers_open(struct sweep *sweep)
{
    char pattern[PATH_MAX];
    const char *parent = getenv("TMPDIR");
    int status =
        path_join(pattern, parent != NULL && *parent != '\0' ? parent : "/tmp", "crashtest-XXXXXX");
    if (status != SYNCPT_OK)
        return status;
    if (access("/proc/thread-self/children", R_OK) != 0)
        return fail_errno("cannot follow processes without /proc/thread-self/children");
    if (mkdtemp(pattern) == NULL || realpath(pattern, sweep->directory) == NULL)
        return fail_errno("cannot create %s", pattern);

    /* The model of the disk holds two descriptors for each file. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    signal(SIGCHLD, SIG_DFL);
    static const int signals[] = {SIGCHLD, SIGINT, SIGTERM, SIGHUP};
    sigemptyset(&awaited_signals);
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction action;
        if (sigaction(signals[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&awaited_signals, signals[i]);
    }
    sigprocmask(SIG_BLOCK, &awaited_signals, &signals_before);
    return SYNCPT_OK;
}

void workers_close(struct sweep *sweep)
{
    if (isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
    if ((sweep->kept == 0 || stop_signal != 0) && remove_tree(sweep->directory) != SYNCPT_OK)
        fprintf(stderr, "syncpt: %s\n", syncpt_error());
    sigprocmask(SIG_SETMASK, &signals_before, NULL);
    if (stop_signal != 0)
        raise(stop_signal);
}

static int start(struct sweep *sweep, struct worker *worker, size_t index)
{
    static unsigned serial;
    char name[16];
    snprintf(name, sizeof name, "%u", serial++);
    int status = path_join(worker->directory, sweep->directory, name);
    if (status != SYNCPT_OK)
        return status;
    worker->index = index;
    worker->result =
        mmap(NULL, largest_result, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (worker->result == MAP_FAILED)
        return fail_memory();
    sweep->cases[index].attempts++;
    pid_t kit = getpid();
    pid_t process = fork();
    if (process == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        prctl(PR_SET_NAME, "syncpt case");
        if (getppid() == kit)
            trial_run(&sweep->scenario, &sweep->cases[index].plan, worker->directory,
                      worker->result);
        _exit(0);
    }
    if (process < 0) {
        munmap(worker->result, largest_result);
        return fail_errno("cannot start a case");
    }
    worker->process = process;
    return SYNCPT_OK;
}

/* Appends the last whole lines of a file. */
static void append_end_of(FILE *to, const char *directory, const char *name)
{
    char path[PATH_MAX];
    char text[LOG_END_SIZE];
    int file = path_join(path, directory, name) == SYNCPT_OK ? open(path, O_RDONLY) : -1;
    off_t size = file >= 0 ? lseek(file, 0, SEEK_END) : 0;
    off_t from = size > LOG_END_SIZE ? size - LOG_END_SIZE : 0;
    ssize_t count = size > 0 ? pread(file, text, sizeof text, from) : 0;
    const char *newline = from > 0 && count > 1 ? memchr(text, '\n', (size_t)count - 1) : NULL;
    for (ssize_t i = newline != NULL ? newline - text + 1 : 0; i < count; i++)
        fputc(text[i] != '\0' ? text[i] : '?', to);
    if (count > 0 && text[count - 1] != '\n')
        fputc('\n', to);
    descriptor_close(&file);
}

static char *end_of_log(const char *directory, int role)
{
    char *text = NULL;
    size_t size = 0;
    FILE *to = open_memstream(&text, &size);
    must_have_memory(to != NULL);
    char name[32];
    snprintf(name, sizeof name, "%s.log", role_name(role));
    if (role == ROLE_CLIENT)
        append_end_of(to, directory, CLIENT_OUTPUT_NAME);
    append_end_of(to, directory, name);
    must_have_memory(fclose(to) == 0);
    if (size > 0)
        return text;
    free(text);
    return NULL;
}

static void record(struct sweep *sweep, const struct worker *worker)
{
    struct sweep_case *done = &sweep->cases[worker->index];
    const struct result *result = worker->result;
    bool has_failed = outcome_is_failure(result->outcome);
    bool is_replay = sweep->options.case_to_replay != NULL && worker->index == sweep->count - 1 &&
                     done->plan.fault_count == sweep->options.case_to_replay->fault_count;
    bool is_for_planning = done->plan.fault_count < 2 && done->plan.faults[0].kind == FAULT_KILL;
    size_t event_count = has_failed || is_replay || is_for_planning ? result->event_count : 0;
    size_t size = sizeof *result + event_count * sizeof *result->events;
    done->result = memcpy(must_allocate(size), result, size);
    done->result->event_count = event_count;
    if (has_failed || is_replay || worker->index == 0)
        for (int role = 0; role < sweep->scenario.role_end; role++)
            done->logs[role] = end_of_log(worker->directory, role);
    if (has_failed && sweep->kept < MOST_KEPT) {
        must_have_memory((done->kept_in = strdup(worker->directory)) != NULL);
        sweep->kept++;
    }
    sweep->failures += has_failed;
    sweep->done++;
}

static void show_progress(struct sweep *sweep)
{
    bool is_terminal = isatty(STDERR_FILENO);
    if (sweep->expected == 0 ||
        !deadline_passed(sweep->shown_ms +
                         (is_terminal ? TERMINAL_PROGRESS_MS : LOGGED_PROGRESS_MS)))
        return;
    sweep->shown_ms = clock_now_ms();
    /* The second faults are known only when the first have run, so the total is an estimate. */
    fprintf(stderr, "%s%zu of about %zu cases run, %zu failed%s", is_terminal ? "\r" : "",
            sweep->done - 1, sweep->expected - 1, sweep->failures, is_terminal ? "\033[K" : "\n");
}

static int finish(struct sweep *sweep, struct worker *worker, bool is_abandoned)
{
    struct result *result = worker->result;
    struct sweep_case *done = &sweep->cases[worker->index];
    worker->process = 0;
    if (result->outcome == OUTCOME_NOT_RUN && !is_abandoned) {
        result->outcome = OUTCOME_BROKE;
        message_copy(result->reason, sizeof result->reason, "the process that ran the case died");
    }
    bool tries_again =
        result->outcome == OUTCOME_NOT_REACHED && done->attempts < MOST_ATTEMPTS && !is_abandoned;
    if (tries_again && done->attempts == MOST_ATTEMPTS - 1)
        sweep_choose_surer_place(sweep, done, result);
    if (!tries_again && result->outcome != OUTCOME_NOT_RUN)
        record(sweep, worker);
    munmap(result, largest_result);
    if (done->kept_in == NULL)
        remove_tree(worker->directory);
    show_progress(sweep);
    return tries_again ? start(sweep, worker, worker->index) : SYNCPT_OK;
}

/* Each keeper then kills its own processes, and is ours to wait for. */
static void abandon(struct sweep *sweep, struct worker *workers)
{
    for (int i = 0; i < sweep->options.jobs; i++)
        if (workers[i].process > 0)
            kill(workers[i].process, SIGKILL);
    while (wait(NULL) > 0 || errno == EINTR)
        continue;
    for (int i = 0; i < sweep->options.jobs; i++)
        if (workers[i].process > 0)
            finish(sweep, &workers[i], true);
}

static int await_any(struct sweep *sweep, struct worker *workers)
{
    int signal = sigwaitinfo(&awaited_signals, NULL);
    if (signal > 0 && signal != SIGCHLD) {
        stop_signal = signal;
        return fail(SYNCPT_CANCELLED, "interrupted");
    }
    int status = SYNCPT_OK;
    for (pid_t ended; status == SYNCPT_OK && (ended = waitpid(-1, NULL, WNOHANG)) > 0;)
        for (int i = 0; i < sweep->options.jobs; i++)
            if (workers[i].process == ended)
                status = finish(sweep, &workers[i], false);
    return status;
}

int workers_run(struct sweep *sweep)
{
    const struct sweep_options *options = &sweep->options;
    struct worker *workers = must_allocate((size_t)options->jobs * sizeof *workers);
    size_t next = sweep->done;
    int status = SYNCPT_OK;
    while (status == SYNCPT_OK && sweep->done < sweep->count &&
           !(options->stops_at_failure && sweep->failures > 0)) {
        for (int i = 0; status == SYNCPT_OK && i < options->jobs && next < sweep->count; i++)
            if (workers[i].process == 0)
                status = start(sweep, &workers[i], next++);
        if (status == SYNCPT_OK)
            status = await_any(sweep, workers);
    }
    if (sweep->done < sweep->count)
        abandon(sweep, workers);
    free(workers);
    for (size_t i = 0; i < sweep->count; i++)
        if (sweep->cases[i].result == NULL)
            sweep->cases[i].result = must_allocate(sizeof(struct result));
    return status;
}
