/* What `cmake --install` gives, as a user's project finds it. */
#include "packaging/tests/installed.h"

#define HELLO SOURCE_DIR "/examples/hello"
#define ORDERS SOURCE_DIR "/examples/orders"

static void install(void)
{
    install_in("prefix");
    const char *library = must("dirname $(find $PWD/prefix -name libsyncpt.a) | tr -d '\\n'");
    setenv("PKG_CONFIG_PATH", text("%s/pkgconfig", library), 1);
    setenv("LD_LIBRARY_PATH", library, 1);
}

static void assert_hello_runs(void)
{
    write_file("both", "./server & until ./client 2>/dev/null; do kill -0 $! || exit; done; "
                       "kill $!; wait $!");
    assert_string_equal(must("rm -rf hello.store; syncpt run -- sh both"),
                        "Hello, world! Visit 1.\n");
}

TEST(pkg_config_links_shared_and_static)
{
    install();
    must("for p in server client; do cc " HELLO "/$p.c -o $p $(pkg-config --cflags --libs syncpt); "
         "done");
    assert_contains(must("readelf -d server"), "[libsyncpt.so.0]");
    assert_hello_runs();
    unsetenv("LD_LIBRARY_PATH");
    /* Its own buffer_append() must not meet the library's. */
    write_file("clash.c", "int buffer_append(void) { return 0; } int fail(void) { return 0; }");
    must("for p in server client; do cc -static " HELLO
         "/$p.c clash.c -o $p $(pkg-config --static --cflags --libs syncpt); done");
    assert_hello_runs();
}

TEST(pkg_config_links_the_database_modules)
{
    install();
    must("cc " ORDERS "/book.c -o book $(pkg-config --cflags --libs syncpt-postgres)\n"
         "cc " ORDERS "/stock.c -o stock $(pkg-config --cflags --libs syncpt-mariadb)");
}

static struct outcome find_package(const char *environment, const char *arguments)
{
    write_file("CMakeLists.txt", text("cmake_minimum_required(VERSION 3.20)\nproject(user NONE)\n"
                                      "set(CMAKE_LIBRARY_ARCHITECTURE ${machine})\n"
                                      "find_package(syncpt %s NO_CMAKE_SYSTEM_PATH)\n",
                                      arguments));
    return run("rm -rf out; %s cmake -B out -DCMAKE_PREFIX_PATH=$PWD/prefix -Dmachine=$(cc "
               "-dumpmachine)",
               environment);
}

/* template_test.c builds and runs projects that use the targets. */
TEST(find_package_says_what_it_cannot_give)
{
    install();
    const char *no_clients = "PKG_CONFIG_LIBDIR=$PWD/nothing";
    assert_ok(find_package(no_clients, "0.1 REQUIRED COMPONENTS xa").status);
    assert_contains(find_package(no_clients, "REQUIRED COMPONENTS postgres").err,
                    "needs pkg-config and the headers of libpq");
    assert_contains(find_package("", "REQUIRED COMPONENTS oracle").err,
                    "built without the module oracle");
    assert_contains(find_package("", "99 REQUIRED").err, "requested version \"99\"");
}

static void assert_headers_compile(const char *compiler)
{
    must("%s -fsyntax-only -pedantic-errors -Wall -Wextra -Wconversion -Wshadow -Wcast-qual "
         "-Wundef -Wwrite-strings -Werror -Iprefix/include "
         "$(pkg-config --cflags libpq libmariadb | sed 's/-I/-isystem /g') use-*.c",
         compiler);
}

/* A file for each header, which includes it twice. */
static void install_and_use_headers(void)
{
    install();
    must("for h in $(find prefix/include -name '*.h' -printf '%%P\\n'); do\n"
         "printf '#include <%%s>\\n' $h $h >use-${h//\\//-}.c\n"
         "echo 'typedef int not_empty;' >>use-${h//\\//-}.c; done\n"
         "ls use-atbpbc.h.c use-syncpt-syncpt.h.c use-syncpt-postgres.h.c");
}

TEST(each_public_header_compiles_alone)
{
    install_and_use_headers();
    assert_headers_compile("gcc -std=c99 -Wstrict-prototypes");
    assert_headers_compile("gcc -std=c11 -Wstrict-prototypes");
    assert_headers_compile("g++ -x c++ -std=c++11");
}

SLOW_TEST(each_public_header_compiles_alone_in_other_ways)
{
    install_and_use_headers();
    assert_headers_compile("gcc -std=c99 -DSYNCPT_LONG_INT");
    assert_headers_compile("g++ -x c++ -std=c++20 -DSYNCPT_LONG_INT");
    assert_headers_compile("clang -std=c99");
    assert_headers_compile("clang -std=c11");
    assert_headers_compile("clang -x c++ -std=c++17");
}

TEST(each_command_has_a_manual_page_with_all_of_its_help)
{
    install();
    must("words() { tr -d ' \\n'; }\n"
         "for c in '' $(syncpt --help | awk '/^  / { print $1 }'); do\n"
         "  groff -man -ww -Tascii -P-cbou prefix/share/man/man1/syncpt${c:+-$c}.1 2>>warnings |\n"
         "    sed /^DESCRIPTION/d | words >page\n"
         "  grep -qF -- \"$(syncpt $c --help | sed 1s/^usage:// | words)\" page\n"
         "done");
    assert_string_equal(read_file("warnings"), "");
    assert_contains(read_file("prefix/share/man/man1/syncpt-crashtest.1"),
                    ".TP\n\\fB\\-\\-jobs N\\fR\n");
}

/* What bash offers at the end of the line. */
static const char *completions(const char *line)
{
    return must("set +e; source prefix/share/bash-completion/completions/syncpt\n"
                "read -ra COMP_WORDS <<<'%s.'; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))\n"
                "COMP_WORDS[-1]=${COMP_WORDS[-1]%%.}\n"
                "_syncpt syncpt \"${COMP_WORDS[-1]}\" \"${COMP_WORDS[-2]}\"\n"
                "printf %%s \"${COMPREPLY[*]}\"",
                line);
}

TEST(bash_completes_commands_options_and_choices)
{
    install();
    assert_string_equal(completions("syncpt cr"), "crashtest");
    assert_string_equal(completions("syncpt show un"), "units");
    assert_string_equal(completions("syncpt show units --j"), "--json");
    assert_string_equal(completions("syncpt crashtest --fail"), "--fail-fast");
    assert_string_equal(completions("syncpt new shop --api "), "callable native");
    assert_string_equal(completions("syncpt resolve 1F "), "backout commit forget");
    /* These are left to the names of files. */
    assert_string_equal(completions("syncpt new "), "");
    assert_string_equal(completions("syncpt show --config "), "");
    assert_string_equal(completions("syncpt run -- ls --"), "");
    assert_string_equal(completions("syncpt nonsense --"), "");
}
