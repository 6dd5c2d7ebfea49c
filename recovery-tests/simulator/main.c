/* Runs seeds, in child processes: a run that fails aborts, and any run may leak a little. */
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/node/log.h"
#include "recovery-tests/simulator/marks.h"
#include "recovery-tests/simulator/run.h"

enum { SEEDS_PER_CHILD = 1000, MOST_JOBS = 256, MOST_CPU_SECONDS = 10 };

static const char usage[] =
    "usage: simulator [--seeds N] [--from SEED] [--jobs N] [--trace] [--marks]\n"
    "\n"
    "  --seeds N    how many seeds to run (1)\n"
    "  --from SEED  the first of them (1)\n"
    "  --jobs N     how many processes run them (1)\n"
    "  --trace      tell what happens in each\n"
    "  --marks      count the rare cases, and fail if one was never reached\n";

struct options {
    uint64_t seeds, from, jobs;
    bool traces, wants_marks;
};

struct job {
    pid_t child;   /* or 0 */
    uint64_t seed; /* that it is running */
};

static bool read_number(const char *text, uint64_t *number)
{
    char *end;
    *number = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && *end == '\0' && *number <= INT64_MAX;
}

static bool read_options(int argc, char **argv, struct options *options)
{
    static const struct option known[] = {
        {"seeds", required_argument, NULL, 's'}, {"from", required_argument, NULL, 'f'},
        {"jobs", required_argument, NULL, 'j'},  {"trace", no_argument, NULL, 't'},
        {"marks", no_argument, NULL, 'm'},       {0},
    };
    *options = (struct options){.seeds = 1, .from = 1, .jobs = 1};
    bool is_valid = true;
    for (int option; is_valid && (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        options->traces |= option == 't';
        options->wants_marks |= option == 'm';
        if (option == 's')
            is_valid = read_number(optarg, &options->seeds);
        else if (option == 'f')
            is_valid = read_number(optarg, &options->from);
        else if (option == 'j')
            is_valid = read_number(optarg, &options->jobs);
        else
            is_valid = option != '?';
    }
    return is_valid && optind == argc && options->jobs > 0 && options->jobs <= MOST_JOBS;
}

static void *allocate_shared(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    must_have_memory(memory != MAP_FAILED);
    return memory;
}

static void start_job(struct job *job, uint64_t first, uint64_t end, bool traces)
{
    pid_t child = fork();
    must_have_memory(child >= 0);
    if (child > 0) {
        job->child = child;
        return;
    }
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    for (job->seed = first; job->seed < end; job->seed++) {
        /* Ends a loop that never gives way. */
        setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_sec = MOST_CPU_SECONDS}, NULL);
        run_seed(job->seed, traces);
    }
    exit(0);
}

/* Gives the job that is free again. */
static struct job *await_job(struct job *jobs, const char *program, bool *has_failed)
{
    int status;
    pid_t child = wait(&status);
    struct job *job = jobs;
    while (job->child != child)
        job++;
    job->child = 0;
    if (status != 0) {
        if (WIFSIGNALED(status) && WTERMSIG(status) != SIGABRT)
            printf("seed %" PRIu64 ": %s\n", job->seed, strsignal(WTERMSIG(status)));
        printf("FAILED. To replay it: %s --from %" PRIu64 " --trace\n", program, job->seed);
        fflush(stdout);
        *has_failed = true;
    }
    return job;
}

static bool run_seeds(const struct options *options, const char *program)
{
    struct job *jobs = allocate_shared(MOST_JOBS * sizeof *jobs);
    uint64_t end = options->from + options->seeds;
    uint64_t running = 0;
    bool has_failed = false;
    for (uint64_t first = options->from; first < end; first += SEEDS_PER_CHILD) {
        struct job *job = &jobs[running];
        if (running == options->jobs) {
            job = await_job(jobs, program, &has_failed);
            running--;
        }
        if (has_failed)
            break;
        start_job(job, first, end - first < SEEDS_PER_CHILD ? end : first + SEEDS_PER_CHILD,
                  options->traces);
        running++;
    }
    for (; running > 0; running--)
        await_job(jobs, program, &has_failed);
    return !has_failed;
}

int main(int argc, char **argv)
{
    struct options options;
    if (!read_options(argc, argv, &options)) {
        fputs(usage, stderr);
        return 2;
    }
    marks = allocate_shared(sizeof *marks);
    if (!run_seeds(&options, argv[0]) || (options.wants_marks && !marks_report()))
        return 1;
    printf("%" PRIu64 " seeds held: %lu transactions, %lu faults, %lu steps\n", options.seeds,
           marks->transactions, marks->faults, marks->steps);
    return 0;
}
