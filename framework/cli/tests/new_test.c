/* `syncpt new`. packaging/tests/template_test.c builds and tests what it writes. */
#include "base/tests/harness/harness.h"

TEST(it_fills_in_the_name_and_the_model)
{
    struct outcome outcome = run("syncpt new \"deep/Bob's (shop)/\" --model unmanaged");
    assert_int_equal(outcome.status, 0);
    assert_contains(outcome.out, "cd 'deep/Bob'\\''s (shop)/'\n");
    assert_int_equal(chdir("deep/Bob's (shop)"), 0);
    assert_contains(read_file("CMakeLists.txt"), "project(Bob_s__shop_ LANGUAGES C)");
    assert_contains(read_file("serve.c"), ".model = SYNCPT_UNMANAGED,");
    assert_contains(read_file("README.md"), "the unmanaged model");
    assert_int_equal(access("tests/commit_and_backout.sh", X_OK), 0);
    assert_int_equal(run("syncpt check syncpt.conf").status, 0);
}

TEST(each_variant_gets_its_own_parts_and_no_others)
{
    assert_ok(run("syncpt new plain && syncpt new other --api callable --data postgresql "
                  "--model directed")
                  .status);
    assert_contains(read_file("other/serve.c"), "CTXBEGC(");
    assert_contains(read_file("other/ask.c"), "SRRCMIT(");
    assert_contains(read_file("other/balances.c"), "syncpt_postgres_connection(");
    assert_contains(run("syncpt check other/syncpt.conf").out, "TYPE(POSTGRESQL)");
    assert_string_equal(run("grep -rliE 'postgres|callable|ATB[A-Z]' plain").out, "");
    assert_string_equal(run("grep -rlE 'syncpt_(store|serve)' other").out, "");
    assert_string_equal(run("grep -rE '@(if|end|[A-Z]+@)' plain other").out, "");
}

TEST(it_never_overwrites_a_file)
{
    run("mkdir -p mine/tests linked; echo precious >mine/tests/commit_and_backout.sh\n"
        "ln -s ../elsewhere linked/server.c");
    struct outcome outcome = run("syncpt new mine");
    assert_int_equal(outcome.status, 1);
    assert_contains(outcome.err, "mine/tests/commit_and_backout.sh already exists");
    assert_int_equal(run("syncpt new linked").status, 1);
    assert_string_equal(run("find mine linked elsewhere -type f -exec cat {} +").out, "precious\n");
}

TEST(it_writes_beside_other_files)
{
    run("mkdir mine; echo precious >mine/notes");
    assert_int_equal(run("cd mine && syncpt new .").status, 0);
    assert_contains(read_file("mine/CMakeLists.txt"), "project(mine ");
    assert_contains(read_file("mine/serve.c"), ".model = SYNCPT_EMPOWERMENT,");
    assert_string_equal(read_file("mine/notes"), "precious\n");
}

TEST(a_failed_write_leaves_no_file)
{
    struct outcome outcome = run("(trap '' XFSZ; ulimit -f 1; syncpt new mine)");
    assert_int_equal(outcome.status, 1);
    assert_contains(outcome.err, "cannot write mine/");
    assert_string_equal(run("find mine -type f").out, "");
}

TEST(wrong_arguments_write_nothing)
{
    assert_int_equal(run("syncpt new").status, 2);
    assert_int_equal(run("syncpt new ''").status, 2);
    assert_int_equal(run("syncpt new a b").status, 2);
    struct outcome outcome = run("syncpt new a --model managed");
    assert_int_equal(outcome.status, 2);
    assert_contains(outcome.err, "choose empowerment, directed or unmanaged");
    assert_contains(run("syncpt new a --api store").err, "--api takes native or callable");
    assert_contains(run("syncpt new a --data postgres").err, "--data takes store or postgresql");
    assert_int_not_equal(access("a", F_OK), 0);
}
