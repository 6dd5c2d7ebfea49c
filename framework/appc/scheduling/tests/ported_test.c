/* Scheduled programs in COBOL and in C with long integers, built against the shared library. */
#include "scheduled.h"

#define PORTED SOURCE_DIR "/framework/appc/scheduling/tests/ported/"
#define LIBRARIES BIN_DIR "/../lib"

static const char *answer_of(const char *build, const char *keywords)
{
    assert_ok(run("%s -o program -I" BIN_DIR "/../generated/include -I" SOURCE_DIR
                  "/base/include -I" SOURCE_DIR "/framework/appc/include -L" LIBRARIES " -lsyncpt",
                  build)
                  .status);
    node_start_with(text(TWO_LUS "CLASSADD CLASSNAME(A)\n"
                                 "TPADD TPNAME(P) CLASS(A) COMMAND('../program') %s",
                         keywords),
                    "LD_LIBRARY_PATH=" LIBRARIES);
    answer_to(ask("P", ""));
    return answer_to(ask("P", ""));
}

TEST(a_cobol_program_runs_as_multi_trans)
{
    assert_string_equal(answer_of("cobc -x -fstatic-call " PORTED "shell.cob",
                                  "TPSCHED_TYPE(MULTI_TRANS) GENERIC_ID(GENERIC)"),
                        "ASCH    A       GENERIC MULTI34");
    assert_int_equal(class_number("programs_started"), 1);
}

TEST(a_program_that_declares_long_int_is_scheduled)
{
    assert_string_equal(answer_of("cc -Wall -Werror -DSYNCPT_LONG_INT " PORTED "long_int.c", ""),
                        "16 34 0 1 0");
}

TEST(each_service_is_exported_in_both_cases)
{
    assert_string_equal(
        run("nm -D --defined-only " LIBRARIES "/libsyncpt.so | grep -ciE ' atb(gtrn|rtrn|ter1|tea1|"
            "teu1|jgp1|migrp|iden|unid|uid1|conn|dcon|cntl|asoc|dftp|sasa|cmas|cas1|cmtp|ctp1)$'")
            .out,
        "40\n");
}
