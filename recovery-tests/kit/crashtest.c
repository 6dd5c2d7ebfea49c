/* `syncpt crashtest`: its arguments, the environment that every case gets, and its reports. */
#include <fcntl.h>
#include <getopt.h>
#include <libgen.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/error.h"
#include "base/list.h"
#include "base/node/log.h"
#include "framework/cli/command.h"
#include "recovery-tests/kit/cluster.h"
#include "recovery-tests/kit/report.h"
#include "recovery-tests/kit/stage.h"

/* A case spends much of its time waiting. */
enum { JOBS_PER_CORE = 3, MOST_JOBS = 256, LONGEST_TIMEOUT_S = 86400 };

static const struct command crashtest_command;

struct output {
    const char *path;
    void (*write)(const struct sweep *sweep, FILE *to);
    FILE *file;
};

static int read_number(const char *option, const char *text, int most, int usual)
{
    if (text == NULL)
        return usual;
    char *end;
    long number = strtol(text, &end, 10);
    if (*end != '\0' || number < 1 || number > most)
        exit(usage_error(&crashtest_command, "%s takes a number from 1 to %d", option, most));
    return (int)number;
}

static int usual_jobs(void)
{
    cpu_set_t cores;
    int count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
    return count * JOBS_PER_CORE < MOST_JOBS ? count * JOBS_PER_CORE : MOST_JOBS;
}

static void set_config(struct scenario *scenario, int node, const char *path)
{
    static char paths[MOST_NODES][PATH_MAX];
    scenario->commands[node] = realpath(path, paths[node - ROLE_NODE]);
    if (scenario->commands[node] == NULL)
        exit(exit_status_for(fail_errno("cannot read %s", path)));
}

static void add_node(struct scenario *scenario, const char *config)
{
    if (scenario->node_end == FIRST_SERVER)
        exit(usage_error(&crashtest_command, "there can be at most %d partners", MOST_NODES - 1));
    int node = scenario->node_end++;
    scenario->node_of[node] = node;
    set_config(scenario, node, config);
}

static void add_server(struct scenario *scenario, const char *command)
{
    if (scenario->role_end == MOST_ROLES)
        exit(usage_error(&crashtest_command, "there can be at most %d servers", MOST_SERVERS));
    scenario->node_of[scenario->role_end] = scenario->node_end - 1;
    scenario->commands[scenario->role_end++] = command;
}

/* command_parse() has vetted the options, but keeps only the last value of each. */
static void read_repeats(int argc, char **argv, const struct command_option *options, size_t count,
                         struct scenario *scenario)
{
    struct option *known = must_allocate((count + 1) * sizeof *known);
    for (size_t i = 0; i < count; i++)
        known[i] = (struct option){options[i].name, options[i].value != NULL, NULL, (int)i + 1};
    for (int role = 0; role <= ROLE_NODE; role++)
        scenario->node_of[role] = ROLE_NODE;
    scenario->node_end = ROLE_NODE + 1;
    scenario->role_end = FIRST_SERVER;
    unsigned seen = 0;
    optind = 0;
    for (int found; (found = getopt_long(argc, argv, ":", known, NULL)) > 0; seen |= 1U << found) {
        const char *name = options[found - 1].name;
        if (strcmp(name, "server") == 0)
            add_server(scenario, optarg);
        else if (strcmp(name, "partner") == 0)
            add_node(scenario, optarg);
        else if ((seen & 1U << found) != 0)
            exit(usage_error(&crashtest_command, "--%s is given twice", name));
    }
    free(known);
}

static void read_arguments(int argc, char **argv, struct sweep *sweep, struct output outputs[2])
{
    static struct plan plan;
    struct scenario *scenario = &sweep->scenario;
    struct {
        const char *config, *repeated, *name, *jobs, *timeout;
    } given = {0};
    const struct command_option options[] = {
        {"config", &given.config, NULL},
        {"setup", &scenario->commands[ROLE_SETUP], NULL},
        {"server", &given.repeated, NULL},
        {"partner", &given.repeated, NULL},
        {"client", &scenario->commands[ROLE_CLIENT], NULL},
        {"check", &scenario->commands[ROLE_CHECK], NULL},
        {"junit", &outputs[0].path, NULL},
        {"report", &outputs[1].path, NULL},
        {"case", &given.name, NULL},
        {"only", &sweep->options.only, NULL},
        {"jobs", &given.jobs, NULL},
        {"timeout", &given.timeout, NULL},
        {"strict", NULL, &scenario->has_strict_names},
        {"thorough", NULL, &sweep->options.is_thorough},
        {"fail-fast", NULL, &sweep->options.stops_at_failure},
    };
    int first = command_parse(&crashtest_command, argc, argv, options, COUNT_OF(options), false);
    if (first < argc)
        exit(usage_error(&crashtest_command, "unexpected argument %s: put each command in quotes",
                         argv[first]));
    read_repeats(argc, argv, options, COUNT_OF(options), scenario);
    if (scenario->commands[ROLE_CLIENT] == NULL || scenario->commands[ROLE_CHECK] == NULL)
        exit(usage_error(&crashtest_command, "give both --client and --check"));
    sweep->options.jobs = read_number("--jobs", given.jobs, MOST_JOBS, usual_jobs());
    scenario->timeout_s =
        read_number("--timeout", given.timeout, LONGEST_TIMEOUT_S, DEFAULT_TIMEOUT_S);
    if (given.name != NULL && !plan_parse(given.name, scenario, &plan))
        exit(usage_error(&crashtest_command,
                         "%s is not a case: one looks like kill:client:commit.after_request:1",
                         given.name));
    sweep->options.case_to_replay = given.name != NULL ? &plan : NULL;
    if (given.config != NULL)
        set_config(scenario, ROLE_NODE, given.config);
}

/* Beside an installed command, or else in the build tree. */
static int find_shim(const char *bin, char shim[PATH_MAX])
{
    static const char *const places[] = {BIN_TO_LIB "/syncpt/" SHIM_NAME,
                                         "../lib/syncpt/" SHIM_NAME};
    char path[PATH_MAX];
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        if (path_join(path, bin, places[i]) != SYNCPT_OK || realpath(path, shim) == NULL)
            continue;
        /* LD_PRELOAD has no way to quote these. */
        if (strpbrk(shim, " :$") != NULL)
            snprintf(shim, PATH_MAX, "/proc/%d/fd/%d", getpid(), open(path, O_RDONLY | O_CLOEXEC));
        return SYNCPT_OK;
    }
    return fail(SYNCPT_NOT_FOUND, "%s/%s is missing: install syncpt again", bin, places[0]);
}

static void add_to_list(const char *variable, const char *item, bool at_front)
{
    const char *old = getenv(variable);
    char *value = NULL;
    if (old != NULL && *old != '\0')
        must_have_memory(asprintf(&value, "%s:%s", at_front ? item : old, at_front ? old : item) >
                         0);
    must_have_memory(setenv(variable, value != NULL ? value : item, 1) == 0);
    free(value);
}

static int prepare_environment(struct scenario *scenario)
{
    char path[PATH_MAX];
    char shim[PATH_MAX];
    if (realpath("/proc/self/exe", scenario->syncpt) == NULL)
        return fail_errno("cannot find this program's file");
    message_copy(path, sizeof path, scenario->syncpt);
    const char *bin = dirname(path);
    int status = find_shim(bin, shim);
    if (status != SYNCPT_OK)
        return status;
    add_to_list("LD_PRELOAD", shim, false);
    if (getenv("PATH") == NULL)
        add_to_list("PATH", "/usr/bin:/bin", false);
    add_to_list("PATH", bin, false);
    /* AddressSanitizer would otherwise refuse to start after a preloaded library. */
    add_to_list("ASAN_OPTIONS", "verify_asan_link_order=0", true);
    unsetenv("SYNCPT_CRASH_AT");
    unsetenv(LINKS_VARIABLE);
    return SYNCPT_OK;
}

/* Before the sweep, so that a wrong path is not found out after it. */
static int open_output(struct output *output)
{
    if (output->path != NULL && (output->file = fopen(output->path, "we")) == NULL)
        return fail_errno("cannot write %s", output->path);
    return SYNCPT_OK;
}

static int close_output(struct output *output, const struct sweep *sweep, int status)
{
    if (output->file == NULL)
        return status;
    if (status == SYNCPT_OK)
        output->write(sweep, output->file);
    bool has_failed = ferror(output->file);
    if ((fclose(output->file) != 0 || has_failed) && status == SYNCPT_OK)
        return fail_errno("cannot write %s", output->path);
    return status;
}

static int run(int argc, char **argv)
{
    static struct sweep sweep;
    struct output outputs[] = {{.write = report_junit}, {.write = report_page}};
    read_arguments(argc, argv, &sweep, outputs);
    int status = prepare_environment(&sweep.scenario);
    if (status == SYNCPT_OK)
        status = cluster_read(&sweep.scenario);
    for (size_t i = 0; status == SYNCPT_OK && i < COUNT_OF(outputs); i++)
        status = open_output(&outputs[i]);
    if (status == SYNCPT_OK)
        status = sweep_run(&sweep);
    bool has_run = status == SYNCPT_OK;
    for (size_t i = 0; i < COUNT_OF(outputs); i++)
        status = close_output(&outputs[i], &sweep, status);
    if (has_run)
        report_text(&sweep, stdout);
    /* If no fault was ever injected, nothing has been shown to hold. */
    if (status == SYNCPT_OK && sweep.failures == 0 && sweep_count(&sweep, OUTCOME_HELD) == 0)
        status = fail(SYNCPT_NOT_FOUND, "no run came to the place of its fault");
    sweep_free(&sweep);
    cluster_free(sweep.scenario.cluster);
    return status == SYNCPT_OK ? sweep.failures > 0 : report_failure();
}

static const struct command crashtest_command = {
    "crashtest",
    "[--config FILE] [--setup CMD] [--server CMD]... --client CMD --check CMD [OPTION...]",
    "Crash a scenario at every point of commit and recovery",
    "Runs the scenario once to learn its crash points. Then, for each, it kills the process\n"
    "there, kills again during recovery, and cuts the power, so that unsynced writes are lost.\n"
    "Each case has a node and a fresh scratch directory, in which the shell commands run.\n"
    "The status is 0 if every case held, and 1 if not.\n"
    "\n"
    "  --config FILE  the node's configuration\n"
    "  --setup CMD    runs first, before the node; what it writes is durable\n"
    "  --server CMD   is started, and restarted, before the client and the check\n"
    "  --partner FILE adds a node with this configuration, on a machine of its own, and links\n"
    "                 it to the others. The servers that follow run there, in ../node2 and so on\n"
    "  --client CMD   does the work\n"
    "  --check CMD    ends with 0 if all is consistent. SYNCPT_CLIENT_STATUS has the client's\n"
    "                 exit status (137 if killed), and SYNCPT_CLIENT_OUTPUT names a file with\n"
    "                 what it printed\n"
    "  --junit FILE   write the results as JUnit XML\n"
    "  --report FILE  write a page with the matrix, and a diagram of each failure\n"
    "  --case NAME    run one case, as a failure's replay command does\n"
    "  --only TEXT    run the cases with TEXT in their names, such as cut: or :server1:\n"
    "  --fail-fast    stop at the first failure\n"
    "  --strict       a power cut also loses a synced new file whose directory was not synced\n"
    "  --thorough     after each kill, try a kill and a power cut at every point of recovery\n"
    "  --timeout S    call a step hung after this many seconds (default 30)\n"
    "  --jobs N       run this many cases at once (default 3 for each core)\n",
    run,
};
ADD_COMMAND(crashtest_command)
