/* The JOURNAL statement, with no database. */
#include "cluster.h"

TEST(a_password_in_open_is_shown_nowhere)
{
    static const char *const opens[] = {
        "host=/nowhere password=hunter2",
        "host=/nowhere password=hunter2 colour",
        "host=/nowhere password=my hunter2",
        "postgresql://shop:hunter2@%2Fnowhere/shop",
        "postgresql://shop:my@hunter2@%2Fnowhere/shop",
    };
    assert_ok(run("mkdir " HOST_A).status);
    for (size_t i = 0; i < sizeof opens / sizeof *opens; i++) {
        write_file(HOST_A "/syncpt.conf", text("JOURNAL TYPE(POSTGRESQL) OPEN('%s')", opens[i]));
        const char *said =
            run("exec 2>&1; syncpt check node/syncpt.conf; syncpt show units;"
                "syncpt run --dir node -- true; syncpt move-journal lmdb; cat node/j*")
                .out;
        assert_contains(said, "JOURNAL TYPE(POSTGRESQL) OPEN(");
        assert_contains(said,
                        i == 0 || i == 3 ? "cannot connect" : "not a libpq connection string");
        assert_null(strstr(said, "hunter2"));
    }
}

TEST(the_statement_is_checked)
{
    static const char *const cases[][2] = {
        {"JOURNAL TYPE(ORACLE)", "use LMDB or POSTGRESQL"},
        {"JOURNAL TYPE(POSTGRESQL)", "needs OPEN"},
        {"JOURNAL TYPE(LMDB) TAKEOVER(3)", "only TYPE(POSTGRESQL) takes this"},
        {"JOURNAL TYPE(LMDB) JOURNAL TYPE(LMDB)", "an earlier JOURNAL"},
        {"JOURNAL TYPE(POSTGRESQL) OPEN(x) TAKEOVER(0)", "TAKEOVER"},
        {"JOURNAL TYPE(POSTGRESQL) OPEN(x) NAME(NINELETTERS)", "NAME"},
        {"JOURNAL TYPE(POSTGRESQL) OPEN(x) SHARED_MANAGERS(A*B)", "may end in *"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        write_file("conf", cases[i][0]);
        assert_contains(run("syncpt check conf").err, cases[i][1]);
    }
    write_file("conf", "JOURNAL TYPE(postgresql) OPEN('host=/nowhere dbname=b') UNREPLICATED "
                       "SHARED_MANAGERS(a, b.*)");
    assert_contains(run("syncpt check conf >again && syncpt check again").out,
                    "JOURNAL TYPE(POSTGRESQL) OPEN('host=/nowhere dbname=b') NAME(MAIN) "
                    "TAKEOVER(10) SHARED_MANAGERS(A B.*) UNREPLICATED\n");
    node_start_with("", NULL);
    assert_contains(run("cp conf node/syncpt.conf; syncpt reload").err, "JOURNAL cannot change");
    assert_null(strstr(run("ldd \"$(command -v syncpt)\"").out, "libpq"));
}
