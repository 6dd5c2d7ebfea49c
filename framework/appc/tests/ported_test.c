/* Programs with the habits of those written for z/OS, built as their owners would build them. */
#include "ends.h"

#define PORTED SOURCE_DIR "/framework/appc/tests/ported/"
#define INCLUDES                                                                                   \
    "-I" BIN_DIR "/../generated/include $(printf ' -I" SOURCE_DIR "/%%s/include' base contexts "   \
    "rrs framework/appc)"

static const char *const compilers[] = {"gcc", "clang"};

static struct outcome build(const char *compiler, const char *options, const char *source)
{
    return run("%s %s " INCLUDES " %s -o program -L" BIN_DIR "/../lib -lsyncpt "
               "-Wl,-rpath," BIN_DIR "/../lib",
               compiler, options, source);
}

TEST(a_program_that_declares_long_int_runs_under_the_switch)
{
    for (int i = 0; i < 2; i++) {
        assert_int_equal(
            build(compilers[i], "-O2 -Wall -Werror -DSYNCPT_LONG_INT", PORTED "long_int.c").status,
            0);
        assert_string_equal(run("syncpt run -- ./program").out, "all held\n");
    }
}

TEST(without_the_switch_each_header_fails_its_build)
{
    const char *const uses[][2] = {{"atbpbc.h", "atbflus(\"\", &n, &n)"},
                                   {"atbctc.h", "ATBURA2(&n, \"\", &n, &n)"},
                                   {"atbatp.h", "atbvers(&n, &n)"},
                                   {"cpic.h", "cmallc(\"\", &n)"},
                                   {"crgc.h", "crgdrm(&n, \"\")"},
                                   {"ctxc.h", "ctxrcc(&n, &n)"},
                                   {"atrrc.h", "srrcmit(&n)"}};
    for (size_t i = 0; i < sizeof uses / sizeof *uses; i++) {
        write_file("use.c", text("#include <%s>\nint main(void) { long int n = 0; return %s; }\n",
                                 uses[i][0], uses[i][1]));
        const char *compiler = compilers[i % 2];
        assert_contains(build(compiler, "-fsyntax-only", "use.c").err, "error: ");
        assert_int_equal(build(compiler, "-fsyntax-only -DSYNCPT_LONG_INT", "use.c").status, 0);
    }
}

TEST(every_service_has_its_upper_case_name_and_its_wrapper)
{
    const char *exported = "nm -D --defined-only -j " BIN_DIR "/../lib/libsyncpt.so";
    const char *lower = run("%s | grep -E '^(atb|cm|crg|ctx|atr|srr)' | sort", exported).out;
    assert_contains(lower, "cmtrts\n");
    assert_string_equal(run("%s | sed -n 's/^syncpt_long_//p' | sort", exported).out, lower);
    assert_string_equal(run("%s | grep '^[A-Z]' | tr A-Z a-z | sort", exported).out, lower);
}

TEST(a_cpic_client_commits_and_its_partner_hears_that_it_ended)
{
    struct end *server = pair_start(FACE_CPIC).server;
    for (int i = 0; i < 2; i++) {
        const char *options = text("-std=c99 -Wall -Werror %s", i == 0 ? "" : "-DSYNCPT_LONG_INT");
        assert_int_equal(build("gcc", options, PORTED "cpic_client.c").status, 0);
        pid_t client = start("exec ./program >reply");
        expect_ok(server, ACT(ACT_ACCEPT));
        expect_data(server, RECEIVE, "order", CM_COMPLETE_DATA_RECEIVED, CM_SEND_RECEIVED);
        expect_ok(server, SEND(CM_BUFFER_DATA, "taken"));
        expect_data(server, RECEIVE, "", CM_NO_DATA_RECEIVED, CM_TAKE_COMMIT);
        expect_ok(server, ACT(ACT_COMMIT));
        expect_code(server, RECEIVE, CM_DEALLOCATED_ABEND_BO);
        expect_ok(server, ACT(ACT_BACKOUT));
        assert_int_equal(wait_for(client), 0);
        assert_string_equal(read_file("reply"), "taken");
    }
}

TEST(the_headers_leave_common_names_alone_and_suit_old_c_and_cpp)
{
    write_file("names.c", "#include <atbctc.h>\n#include <atbpbc.h>\n#include <cpic.h>\n"
                          "enum { FALSE, TRUE };\ntypedef char BOOL;\n"
                          "int main(void) { CM_INT32 v, rc; atbvers(&v, &rc); return v - 6; }\n");
    assert_int_equal(build("gcc", "-std=gnu89 -Wall -Werror", "names.c").status, 0);
    assert_int_equal(build("g++", "-Wall -Werror -DSYNCPT_LONG_INT -x c++", "names.c").status, 0);
    assert_int_equal(run("./program").status, 0);
}
