/* Which LUs a program may serve at and allocate from: the manuals' three tables. */
#include "alternate.h"

/* For each LU: Y or N to a server, and to an allocate Y or its return code. Then the default LU. */
static const char *survey(const char *lus)
{
    const char *result = "";
    char lu[9];
    for (int used; sscanf(lus, "%8s%n", lu, &used) == 1; lus += used) {
        int reason = reason_to_serve_at(lu);
        const char *from = allocates_from(lu);
        assert_true(reason == 0 || reason == 15);
        result =
            text("%s%c%s ", result, reason == 0 ? 'Y' : 'N', strcmp(from, lu) == 0 ? "Y" : from);
    }
    return text("%s%s", result, allocates_from(NULL));
}

#define ALL "LOCAL FREE SCH ALT1 ALT2 THIRD"
#define MORE "LUADD ACBNAME(FREE) NOSCHED\nLUADD ACBNAME(THIRD) SCHED(OTHER) BASE\n"

static void prohibit(pid_t process, int designation)
{
    assert_ok(CODE_OF(atbsasa, &process, &designation));
}

TEST(it_goes_by_the_scheduler_and_by_set_as_attributes)
{
    start_as_alt(MORE);
    pid_t process = puppet_start();
    assert_string_equal(puppet_do(process, survey, ALL), "YY YY N19 N19 N19 N19 LOCAL");
    assert_status(CODE_OF(atbsasa, &process, INT(2)), 8);
    prohibit(process, ATBCSS_PROHIBIT_DEFAULT_LU);
    assert_string_equal(puppet_do(process, survey, ALL), "N20 N20 N20 N20 N20 N20 20");
    WAIT_UNTIL(show_count("conversations") == 0);
    assert_ok(CODE_OF(atbconn, &process));
    assert_string_equal(puppet_do(process, survey, ALL), "N19 N19 N19 YY YY N19 ALT1");
    prohibit(process, ATBCSS_ALLOW_DEFAULT_LU);
    assert_string_equal(puppet_do(process, survey, "LOCAL FREE SCH THIRD"), "YY YY N19 N19 ALT1");
}

TEST(a_scheduler_without_a_base_lu_falls_back_on_a_nosched_one_alone)
{
    const char *lus = "LUADD ACBNAME(SCH) BASE\nLUADD ACBNAME(ALT1) SCHED(ALT)\n";
    node_start_with(lus, NULL);
    assert_status(identify("ALT", 0, 0), 4);
    pid_t process = connected_puppet();
    assert_string_equal(puppet_do(puppet_start(), survey, "SCH ALT1"), "NY N19 SCH");
    assert_string_equal(puppet_do(process, survey, "SCH ALT1"), "N19 YY 20");
    reload(text("%sLUADD ACBNAME(LOCAL) NOSCHED BASE", lus));
    assert_string_equal(puppet_do(process, survey, ""), "LOCAL");
    prohibit(process, ATBCSS_PROHIBIT_DEFAULT_LU);
    assert_string_equal(puppet_do(process, survey, ""), "20");
}

static void survey_for_caller(const char *unused)
{
    (void)unused;
    report_to_case();
    const char *result = survey(ALL " SCH2");
    syncpt_conversation conversation = accept_one();
    hear(conversation);
    say_last(conversation, result);
}

TEST(a_program_of_asch_has_its_lus_and_by_default_the_one_that_it_was_called_at)
{
    node_start_with(text(ALT_LUS MORE "LUADD ACBNAME(SCH2)\nCLASSADD CLASSNAME(A)\n%s",
                         profile("P", "CLASS(A)", survey_for_caller, NULL)),
                    NULL);
    assert_string_equal(answer_to(allocate_at("SCH2", "P")), "YY YY YY N19 N19 N19 YY SCH2");
}
