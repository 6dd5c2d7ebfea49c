/* The example of orders: its demo, its crash sweep, and a soak. */
#include "base/tests/harness/harness.h"

#define HERE SOURCE_DIR "/recovery-tests/databases/tests"

static void assert_succeeds(struct outcome outcome, const char *closing_words)
{
    fputs(outcome.out, stdout);
    assert_int_equal(outcome.status, 0);
    assert_contains(outcome.out, closing_words);
}

TEST(the_demo_runs)
{
    assert_succeeds(run(SOURCE_DIR "/examples/orders/demo " BIN_DIR),
                    "A1 3\nA3 7\nlamps in stock: 0");
}

TEST(the_sweep_holds_round_each_database_call)
{
    assert_succeeds(run(HERE "/sweep " BIN_DIR " --only :database."), " 0 failed");
}

SLOW_TEST(the_whole_sweep_holds)
{
    assert_succeeds(run(HERE "/sweep " BIN_DIR), " 0 failed");
}

TEST(random_kills_leave_all_three_in_agreement)
{
    assert_succeeds(run(HERE "/soak " BIN_DIR " %d", testing_all() ? 60 : 12), "all three agree");
}
