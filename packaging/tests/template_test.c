/* The projects that `syncpt new` writes, built and tested against an installed copy. */
#include "packaging/tests/installed.h"

enum { SWEEP_LIMIT_S = 1500 };

/* Written as a shell takes it. */
#define PROJECT "'my shop'"

/* Does what `syncpt new` says to do next, with these options for ctest, and gives what it printed.
 * Under root it is another user who does it, unless told otherwise. */
static const char *follow_the_steps(const char *variant, const char *ctest_options,
                                    bool may_be_root)
{
    const char *as_user = "";
    if (geteuid() == 0 && !may_be_root) {
        must("chown nobody .; chmod -R a+rX .");
        as_user = "setpriv --reuid=nobody --regid=nogroup --clear-groups";
    }
    write_file("steps", text("export HOME=$PWD TMPDIR=$PWD CFLAGS=-Werror\n"
                             "steps=$(syncpt new " PROJECT " %s | grep '^  ')\n"
                             "eval \"$steps %s\"\n",
                             variant, ctest_options));
    return must("rm -rf " PROJECT "; chmod a+r steps; %s sh -e steps", as_user);
}

static void assert_passes_its_tests(const char *variant)
{
    alarm(SWEEP_LIMIT_S); /* in place of the case's own limit */
    assert_contains(follow_the_steps(variant, "", false), "0 tests failed out of 2");
    printf("%s: %s", variant, must("grep -h 'cases in' " PROJECT "/build/Testing/*/LastTest.log"));
}

TEST(the_usual_project_passes_its_tests)
{
    install_in("with a blank");
    assert_passes_its_tests("");
}

TEST(the_project_that_differs_most_commits_and_backs_out)
{
    install_in("prefix");
    assert_contains(follow_the_steps("--model directed --api callable --data postgresql",
                                     "-R commit_and_backout", true),
                    "0 tests failed out of 1");
}

/* The block under "Run", in which a condition takes the place of each pause. */
static void assert_runs_as_its_readme_says(void)
{
    write_file("patience", "sleep() {\n"
                           "  local topic=lus; [ $((++pauses)) = 1 ] || topic=queues\n"
                           "  until syncpt show $topic 2>/dev/null | grep -q LU1; do :; done\n"
                           "}\n");
    const char *printed =
        must("export BASH_ENV=$PWD/patience; cd " PROJECT "\n"
             "sed -n '/^## Run/,/^```$/p' README.md | sed '1,/^```sh/d; $d' | bash 2>&1");
    assert_contains(printed, "insufficient funds in bob");
    assert_contains(printed, "alice 70\nbob 30\n");
}

/* The server outlives its node, and after its own crash leaves no context in the journal. */
static void assert_survives_restarts(void)
{
    const char *configuration = must("cat " PROJECT "/syncpt.conf");
    node_start_with(configuration, NULL);
    pid_t server = start(PROJECT "/build/server BALANCES");
    await_queue("ACCOUNTS");
    must(PROJECT "/build/client add alice 1");
    node_kill();
    node_start();
    await_queue("ACCOUNTS");
    must("for i in $(seq 20); do " PROJECT "/build/client add alice 1 & all+=($!); done\n"
         "for pid in ${all[@]}; do wait $pid; done");
    WAIT_UNTIL(show_count("units") == 0);
    kill_and_wait(server);
    WAIT_UNTIL(show_count("queues") + show_count("managers") == 0);
    server = start(PROJECT "/build/server BALANCES");
    await_queue("ACCOUNTS");
    assert_string_equal(must(PROJECT "/build/client show alice"), "alice 21\n");
    terminate(server);
    WAIT_UNTIL(show_count("contexts") == 0);
}

static void test_variant(const char *model, const char *api, const char *data)
{
    install_in("prefix");
    assert_passes_its_tests(text("--model %s --api %s --data %s", model, api, data));
    assert_runs_as_its_readme_says();
    if (strcmp(data, "store") == 0)
        assert_survives_restarts();
}

#define VARIANT(model, api, data)                                                                  \
    SLOW_TEST(variant_##model##_##api##_##data)                                                    \
    {                                                                                              \
        test_variant(#model, #api, #data);                                                         \
    }
#define VARIANTS(model)                                                                            \
    VARIANT(model, native, store)                                                                  \
    VARIANT(model, native, postgresql)                                                             \
    VARIANT(model, callable, store)                                                                \
    VARIANT(model, callable, postgresql)

VARIANTS(empowerment)
VARIANTS(directed)
VARIANTS(unmanaged)
