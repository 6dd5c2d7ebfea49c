/* A node whose children are both resolvers and scheduled programs. */
#include "base/tests/harness/harness.h"

TEST(each_kind_of_child_is_reaped_by_its_own)
{
    pid_t node = node_start_with("RESOURCE NAME(RM) TYPE(XA) SWITCH(plain_switch) OPEN('')\n"
                                 "         LIBRARY('" BIN_DIR "/../lib/libscripted_switch.so')\n"
                                 "LUADD ACBNAME(SCH) BASE\nCLASSADD CLASSNAME(A)\n"
                                 "TPADD TPNAME(P) CLASS(A) COMMAND('sh -c \"exit 42\"')",
                                 NULL);
    for (int round = 1; round <= 2; round++) {
        pid_t resolver;
        WAIT_UNTIL((resolver = atoi(run("pgrep -P %d -f resolver", node).out)) > 0);
        assert_ok(kill(resolver, SIGKILL));
        syncpt_conversation conversation;
        assert_ok(
            syncpt_allocate(&(syncpt_destination){.tp_name = "P", .sync_level = SYNCPT_UNPROTECTED},
                            &conversation));
        assert_status(syncpt_call(conversation, syncpt_text("hello"), NULL), SYNCPT_BROKEN);
        assert_int_equal(atoi(run("grep -c 'ended with status 42' node.log").out), round);
        WAIT_UNTIL(kill(resolver, 0) != 0);
    }
}
