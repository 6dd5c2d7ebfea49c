/* The benchmark runs, and its checks hold. Its figures are not looked at. */
#include "base/tests/harness/harness.h"

static const char *bench(const char *arguments)
{
    struct outcome outcome =
        run("syncpt-bench --dir . --rounds 1 --seconds 0.05 --small %s", arguments);
    assert_int_equal(outcome.status, 0);
    return outcome.out;
}

TEST(a_work_runs_with_what_it_is_compared_to)
{
    const char *report = bench("--only 'commit-1|^exchange'");
    assert_contains(report, "| Commit over two null managers, 1 client |");
    assert_contains(report, "| LMDB's own commit |");
    assert_contains(report, "| An exchange of 100 bytes |");
    assert_null(strstr(report, "Bitronix"));
    assert_int_equal(run("syncpt-bench --rounds 0").status, 2);
}

SLOW_TEST(all_of_it_runs_with_the_peers)
{
    assert_ok(run("chmod 711 .").status);
    const char *report = bench("--chart chart.svg");
    assert_contains(report, " pgbench (");
    assert_contains(report, "| Restart with 1000 unfinished units |");
    assert_ok(run("xmllint --noout chart.svg").status);
}
