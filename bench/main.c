/* syncpt-bench: the list of works, and the rounds in which they are measured. */
#include <getopt.h>
#include <libgen.h>
#include <limits.h>
#include <linux/magic.h>
#include <regex.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "report.h"

#define USAGE                                                                                      \
    "usage: syncpt-bench [OPTION...]\n"                                                            \
    "\n"                                                                                           \
    "  --only PATTERN  just the works whose key matches, with what they are compared to\n"         \
    "  --rounds N      5 by default\n"                                                             \
    "  --seconds S     for which each work is timed in each round; 1 by default\n"                 \
    "  --small         a hundredth of the counts in the works named scale-*\n"                     \
    "  --chart FILE    draw the commit rates, in SVG\n"                                            \
    "  --dir DIR       a directory on the disk to measure; /var/tmp by default\n"

#define BANK(model, clients, word, target)                                                         \
    WORK("bank-" model "-" #clients, "Bank transfer, " model ", " #clients " " word, measure_bank, \
         ((struct setting){clients, model, false}), {"F", target})
#define WORK(work_key, work_title, function, work_setting, ...)                                    \
    {                                                                                              \
        .key = (work_key), .title = (work_title), .measure = (function),                           \
        .setting = (work_setting), .comparisons = {                                                \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }
#define YARDSTICK(work_key, work_title, function)                                                  \
    {                                                                                              \
        .key = (work_key), .title = (work_title), .measure = (function), .setting.clients = 1,     \
        .is_yardstick = true                                                                       \
    }
#define CLIENTS(count) ((struct setting){count, NULL, false})
#define LINKED(count) ((struct setting){count, "empowerment", true})

struct options {
    regex_t only;
    int rounds, divisor;
    const char *chart, *directory;
};

static struct work *works;
static size_t work_count;

static struct work *work_named(const char *key)
{
    struct work *work = works;
    while (strcmp(work->key, key) != 0)
        work++;
    return work;
}

static void enter_empty_directory(void)
{
    if (mkdir("work", 0711) != 0 || chdir("work") != 0)
        die("cannot make a directory: %m");
}

static void leave_directory(void)
{
    if (chdir("..") != 0)
        die("cannot leave the directory: %m");
    shell("rm -r work && sync .");
}

static struct sample take_sample(struct work *work)
{
    if (work->measure == measure_pgbench || work->measure == measure_postgres)
        postgres_start();
    double seconds = load_seconds;
    load_seconds /= work->is_yardstick ? 2 : 1;
    enter_empty_directory();
    struct sample sample = work->measure(work->setting);
    leave_directory();
    load_seconds = seconds;
    work->latest_rate = sample.rate;
    fprintf(stderr, "%-22s %9.0f a second, %lu in all\n", work->key, sample.rate, sample.total);
    return sample;
}

// NOLINTNEXTLINE(misc-no-recursion): a work is compared to one that is compared to a yardstick.
static void measure(struct work *work, int round)
{
    for (int i = MOST_COMPARISONS; i-- > 0;) {
        const char *key = work->comparisons[i].key;
        if (key != NULL && (work_named(key)->is_yardstick || work_named(key)->count <= round))
            measure(work_named(key), round);
    }
    work->samples[round] = take_sample(work);
    work->count = round + 1;
    for (int i = 0; i < MOST_COMPARISONS && work->comparisons[i].key != NULL; i++)
        work->ratios[i][round] =
            work->latest_rate / work_named(work->comparisons[i].key)->latest_rate;
}

static bool is_wanted(const struct options *options, const char *key)
{
    return regexec(&options->only, key, 0, NULL, 0) == 0;
}

static void measure_scale(const struct options *options)
{
    static const struct {
        const char *key;
        void (*measure)(int divisor);
    } scales[] = {{"scale-conversations", measure_open_conversations},
                  {"scale-units", measure_many_units},
                  {"scale-restart", measure_restart}};
    bool has_heading = false;
    for (size_t i = 0; i < COUNT_OF(scales); i++) {
        if (!is_wanted(options, scales[i].key))
            continue;
        if (!has_heading)
            puts("\n| Size | Cost |\n|---|---|");
        has_heading = true;
        enter_empty_directory();
        scales[i].measure(options->divisor);
        leave_directory();
    }
}

static void draw(FILE *file)
{
    const struct work *ours[] = {work_named("commit-1"), work_named("commit-8"),
                                 work_named("commit-64")};
    const struct work *peer[] = {work_named("Bitronix-1"), work_named("Bitronix-8"),
                                 work_named("Bitronix-64")};
    for (int i = 0; i < 3; i++)
        if (ours[i]->count == 0 || peer[i]->count == 0)
            die("the chart needs %s and %s", ours[i]->key, peer[i]->key);
    chart_write(file, ours, peer);
    if (fclose(file) != 0)
        die("cannot write the chart: %m");
}

static struct options parse(int argc, char **argv)
{
    static const struct option names[] = {{"only", 1, NULL, 'o'},    {"rounds", 1, NULL, 'r'},
                                          {"seconds", 1, NULL, 's'}, {"small", 0, NULL, 'm'},
                                          {"chart", 1, NULL, 'c'},   {"dir", 1, NULL, 'd'},
                                          {"help", 0, NULL, 'h'},    {0}};
    struct options options = {.rounds = 5, .divisor = 1, .directory = "/var/tmp"};
    const char *pattern = "";
    int letter;
    while ((letter = getopt_long(argc, argv, "", names, NULL)) > 0 && letter != '?' &&
           letter != 'h') {
        pattern = letter == 'o' ? optarg : pattern;
        options.rounds = letter == 'r' ? (int)strtol(optarg, NULL, 10) : options.rounds;
        load_seconds = letter == 's' ? strtod(optarg, NULL) : load_seconds;
        options.divisor = letter == 'm' ? 100 : options.divisor;
        options.chart = letter == 'c' ? optarg : options.chart;
        options.directory = letter == 'd' ? optarg : options.directory;
    }
    if (letter > 0 || optind < argc || options.rounds < 1 || options.rounds > MOST_ROUNDS ||
        !(load_seconds > 0) || regcomp(&options.only, pattern, REG_EXTENDED | REG_NOSUB) != 0) {
        fputs(USAGE, letter == 'h' ? stdout : stderr);
        exit(letter == 'h' ? 0 : 2);
    }
    return options;
}

/* The other programs of this build lie beside this one. */
static void set_up(char scratch[PATH_MAX], const char *directory)
{
    char self[PATH_MAX] = "";
    struct statfs disk;
    snprintf(scratch, PATH_MAX, "%s/syncpt-bench-XXXXXX", directory);
    if (readlink("/proc/self/exe", self, sizeof self - 1) < 0 || mkdtemp(scratch) == NULL ||
        chmod(scratch, 0711) != 0 || chdir(scratch) != 0 || statfs(".", &disk) != 0 ||
        getcwd(scratch, PATH_MAX) == NULL)
        die("cannot work in %s: %m", directory);
    if (disk.f_type == TMPFS_MAGIC)
        fprintf(stderr, "syncpt-bench: %s is in memory, so its syncs mean nothing\n", directory);
    char *path = NULL;
    if (asprintf(&path, "%s:%s", dirname(self), getenv("PATH")) < 0)
        die("out of memory");
    setenv("PATH", path, 1);
    free(path);
    setenv("SYNCPT_DIR", "node", 1);
    setenv("LC_ALL", "C", 1);
}

int main(int argc, char **argv)
{
    // clang-format off
    struct work list[] = {
        YARDSTICK("F", "**F**: a page overwritten and synced", measure_syncs),
        WORK("LMDB", "LMDB's own commit", measure_lmdb, CLIENTS(1), {"F", 0}),
        WORK("commit-1", "Commit over two null managers, 1 client", measure_commits, CLIENTS(1), {"F", 0.33}, {"LMDB", 0.8}),
        WORK("commit-8", "The same, 8 clients", measure_commits, CLIENTS(8), {"F", 1.1}, {"Bitronix-8", 3}),
        WORK("commit-64", "The same, 64 clients", measure_commits, CLIENTS(64), {"F", 2}, {"Bitronix-64", 5}),
        WORK("Bitronix-1", "Bitronix, 1 thread", measure_bitronix, CLIENTS(1), {"F", 0}),
        WORK("Bitronix-8", "Bitronix, 8 threads", measure_bitronix, CLIENTS(8), {"F", 0}),
        WORK("Bitronix-64", "Bitronix, 64 threads", measure_bitronix, CLIENTS(64), {"F", 0}),
        BANK("empowerment", 1, "client", 0.15), BANK("empowerment", 64, "clients", 0.5),
        BANK("directed", 1, "client", 0.15),    BANK("directed", 64, "clients", 0.5),
        BANK("unmanaged", 1, "client", 0.15),   BANK("unmanaged", 64, "clients", 0.5),
        YARDSTICK("U", "**U**: 100 bytes there and back on a Unix socket", measure_round_trips),
        WORK("exchange", "An exchange of 100 bytes", measure_exchanges, CLIENTS(1), {"U", 1.25}),
        WORK("allocate", "Allocate, one exchange, deallocate", measure_allocates, CLIENTS(1), {"U", 0.4}),
        YARDSTICK("S", "**S**: 64 KiB sent on a Unix socket", measure_bare_stream),
        WORK("bulk", "A record of 64 KiB", measure_bulk, CLIENTS(1), {"S", 0.8}),
        WORK("link-exchange", "An exchange over a TLS link", measure_exchanges, LINKED(1), {"U", 0}),
        WORK("link-bulk", "A record of 64 KiB over a link", measure_bulk, LINKED(1), {"S", 0}),
        WORK("link-bank-1", "Bank transfer over a link, 1 client", measure_bank, LINKED(1), {"F", 0}),
        WORK("link-bank-64", "The same, 64 clients", measure_bank, LINKED(64), {"F", 0}),
        WORK("pgbench-1", "pgbench: update, prepare and commit, 1 client", measure_pgbench, CLIENTS(1), {"F", 0}),
        WORK("pgbench-8", "The same, 8 clients", measure_pgbench, CLIENTS(8), {"F", 0}),
        WORK("postgres-1", "That update in a unit with a null manager, 1 client", measure_postgres, CLIENTS(1), {"F", 0}, {"pgbench-1", 0}),
        WORK("postgres-8", "The same, 8 clients", measure_postgres, CLIENTS(8), {"F", 0}, {"pgbench-8", 0}),
    };
    // clang-format on
    works = list;
    work_count = COUNT_OF(list);
    struct options options = parse(argc, argv);
    FILE *chart = options.chart != NULL ? fopen(options.chart, "we") : NULL;
    if (options.chart != NULL && chart == NULL)
        die("cannot write %s: %m", options.chart);
    char scratch[PATH_MAX];
    set_up(scratch, options.directory);

    for (int round = 0; round < options.rounds; round++)
        for (struct work *work = works; work < works + work_count; work++)
            if (is_wanted(&options, work->key) && work->count <= round)
                measure(work, round);
    postgres_stop();
    report_print(works, work_count);
    if (chart != NULL)
        draw(chart);
    measure_scale(&options);
    regfree(&options.only);
    await_child(start_shell("rm -r \"$PWD\""));
    return 0;
}
