/* The bank on three nodes, under faults. */
#include "recovery-tests/links/tests/sites.h"

static void soak(const char *settings, int rounds)
{
    const char *address = site_address('A');
    struct outcome outcome =
        run("%s LOOPBACK=%.*s " SOURCE_DIR "/recovery-tests/links/tests/bank-on-three-nodes %d",
            settings, (int)strcspn(address, ":"), address, rounds);
    fputs(outcome.out, stdout);
    assert_int_equal(outcome.status, 0);
    assert_contains(outcome.out, "audit holds");
    assert_contains(outcome.out, "nothing is in doubt");
}

TEST(the_audit_holds_through_partitions_and_kills_of_every_node)
{
    soak("", testing_all() ? 8 : 1);
}

SLOW_TEST(and_likewise_on_plain_loopback)
{
    soak("LOOPBACK_ONLY=1", 2);
}
