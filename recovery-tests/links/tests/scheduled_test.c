/* An allocate from another node that starts a program. */
#include <sys/stat.h>

#include "recovery-tests/links/tests/sites.h"

static void start_both(const char *profile)
{
    assert_ok(run("syncpt cert certs NET.A NET.B,NET.C").status);
    site_start_with('B',
                    text("%s%sLUADD ACBNAME(C) SCHED(ASCH)\nCLASSADD CLASSNAME(ONE)\n"
                         "TPADD TPNAME(TICKET) CLASS(ONE) %s",
                         site_statements('B', ""), partners("A"), profile),
                    NULL);
    site_start_with('A',
                    text("%sPARTNER LU(NET.C) ADDRESS(%s)\n"
                         "SIADD DESTNAME(TICKET) TPNAME(TICKET) PARTNER_LU(NET.C)",
                         site_statements('A', ""), site_address('B')),
                    NULL);
}

TEST(a_scheduled_program_commits_with_a_client_on_another_node)
{
    start_both(geteuid() == 0 ? "COMMAND('ticket-server') GENERIC_ID(ROOT)"
                              : "COMMAND('ticket-server')");
    assert_string_equal(run("ticket-client").out, "ticket 1\n");
    assert_string_equal(run("ticket-client").out, "ticket 2\n");
    sites_finish();
}

TEST(another_node_cannot_have_a_program_run_as_root)
{
    if (geteuid() != 0)
        skip_case("only root can run programs as a second user");
    assert_ok(chmod(".", 0711));
    start_both("COMMAND('id -u')");
    assert_contains(run("ticket-client").err, "CMRCV gave 130");
    assert_string_equal(run("cat node-B/logs/TICKET.*").out, "65534\n");
    sites_finish();
}
