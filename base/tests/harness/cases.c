/* Runs each case in a process group and a directory of its own. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "harness.h"

enum { MOST_CASES = 512, CASE_LIMIT_S = 180, SLOW_CASE_LIMIT_S = 1500, EXIT_SKIPPED = 77 };
enum result { PASSED, FAILED, SKIPPED };

static struct test_case {
    const char *name;
    void (*run)(void);
    bool is_slow;
} cases[MOST_CASES];
static size_t case_count;

void add_case(const char *name, void (*body)(void), bool is_slow)
{
    cases[case_count++] = (struct test_case){name, body, is_slow};
}

bool testing_all(void)
{
    return getenv("SYNCPT_TEST_ALL") != NULL;
}

void skip_case(const char *why)
{
    write_file("skipped", why);
    _exit(EXIT_SKIPPED);
}

static void run_body(void **state)
{
    ((const struct test_case *)*state)->run();
    end_actors();
    node_stop_if_running();
}

static _Noreturn void run_in_child(struct test_case *test, const char *directory)
{
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    alarm(test->is_slow || testing_all() ? SLOW_CASE_LIMIT_S : CASE_LIMIT_S);
    int log = chdir(directory) == 0 ? open("case.log", O_WRONLY | O_CREAT | O_APPEND, 0600) : -1;
    int nothing = open("/dev/null", O_RDONLY);
    if (log < 0 || dup2(nothing, STDIN_FILENO) < 0 || dup2(log, STDOUT_FILENO) < 0 ||
        dup2(log, STDERR_FILENO) < 0)
        exit(2);
    close(log);
    close(nothing);
    setenv("SYNCPT_DIR", text("%s/node", directory), 1);
    setenv("PATH", text("%s:%s", BIN_DIR, getenv("PATH")), 1);
    /* An assertion may fail on any thread, or in an actor, from where cmocka cannot jump back. */
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    const struct CMUnitTest one[] = {
        {.name = test->name, .test_func = run_body, .initial_state = test}};
    exit(cmocka_run_group_tests_name(test->name, one, NULL, NULL));
}

/* A process that the case killed, or never waited for, can only have complained in its log. */
static bool logs_are_clean(const glob_t *logs)
{
    for (size_t i = 0; i < logs->gl_pathc; i++) {
        const char *log = read_file(logs->gl_pathv[i]);
        if (strstr(log, "Sanitizer") != NULL || strstr(log, "runtime error:") != NULL ||
            strstr(log, "error: Failure!") != NULL)
            return false;
    }
    return true;
}

static void print_logs(const glob_t *logs)
{
    enum { MOST_SHOWN = 12000 };
    for (size_t i = 0; i < logs->gl_pathc; i++) {
        const char *log = read_file(logs->gl_pathv[i]);
        size_t length = strlen(log);
        if (length > 0)
            printf("--- %s\n%s\n", logs->gl_pathv[i],
                   log + (length > MOST_SHOWN ? length - MOST_SHOWN : 0));
    }
}

/* This process inherits what a case leaves in other groups, such as scheduled programs. */
static void kill_orphans(void)
{
    for (int orphan = 1; orphan > 0;) {
        FILE *children = fopen("/proc/thread-self/children", "re");
        if (children == NULL || fscanf(children, "%d", &orphan) != 1)
            orphan = 0;
        if (children != NULL)
            fclose(children);
        if (orphan > 0)
            kill_and_wait(orphan);
    }
}

static enum result run_case(struct test_case *test)
{
    char directory[256];
    snprintf(directory, sizeof directory, "%s/syncpt-test-XXXXXX",
             getenv("TMPDIR") != NULL ? getenv("TMPDIR") : "/tmp");
    int64_t began = now_ms();
    fflush(stdout);
    pid_t child = mkdtemp(directory) != NULL ? fork() : -1;
    if (child < 0) {
        perror("cannot start a case");
        return FAILED;
    }
    if (child == 0)
        run_in_child(test, directory);
    int status = wait_for(child);
    kill(-child, SIGKILL);
    while (waitpid(-child, NULL, 0) > 0 || errno == EINTR)
        continue;
    kill_orphans();

    glob_t logs = {0};
    glob(text("%s/*.log", directory), 0, NULL, &logs);
    const char *excuse = status == EXIT_SKIPPED ? read_file(text("%s/skipped", directory)) : "";
    bool skipped = *excuse != 0;
    bool passed = skipped || (status == 0 && logs_are_clean(&logs));
    if (skipped)
        printf("skip   %s: %s\n", test->name, excuse);
    else
        printf("%s %s (%lld ms)\n",
               passed                    ? "ok    "
               : status == 128 + SIGALRM ? "HUNG  "
                                         : "FAILED",
               test->name, (long long)(now_ms() - began));
    if (passed)
        wait_for(start("rm -rf '%s'", directory));
    else
        print_logs(&logs);
    globfree(&logs);
    return skipped ? SKIPPED : passed ? PASSED : FAILED;
}

int main(int argc, char **argv)
{
    if (argc == 4 && strcmp(argv[1], "--actor") == 0) {
        run_actor(argv[2], argv[3]);
        return 0;
    }
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    int counts[3] = {0};
    for (size_t i = 0; i < case_count; i++) {
        bool is_wanted =
            argc > 1 ? strstr(cases[i].name, argv[1]) != NULL : !cases[i].is_slow || testing_all();
        counts[is_wanted ? run_case(&cases[i]) : SKIPPED]++;
    }
    printf("%d passed, %d failed, %d skipped\n", counts[PASSED], counts[FAILED], counts[SKIPPED]);
    return counts[FAILED] > 0 || case_count == 0;
}
