/* An installed copy, as a user's project finds it. */
#include "base/tests/harness/harness.h"

#define HELLO SOURCE_DIR "/examples/hello"
#define ORDERS SOURCE_DIR "/examples/orders"

/* It is moved after the install, to show that nothing in it names its place. */
static void install(void)
{
    assert_int_equal(
        run("cmake --install " BIN_DIR "/.. --prefix $PWD/first && mv first prefix").status, 0);
    const char *library = run("dirname $(find $PWD/prefix -name libsyncpt.a) | tr -d '\\n'").out;
    setenv("PKG_CONFIG_PATH", text("%s/pkgconfig", library), 1);
    setenv("LD_LIBRARY_PATH", library, 1);
}

static void assert_hello_runs(const char *directory)
{
    write_file("both", text("%s/server & until %s/client 2>/dev/null; do kill -0 $! || exit; done; "
                            "kill $!; wait $!",
                            directory, directory));
    struct outcome outcome = run("rm -rf hello.store; prefix/bin/syncpt run -- sh both");
    assert_int_equal(outcome.status, 0);
    assert_string_equal(outcome.out, "Hello, world! Visit 1.\n");
}

TEST(pkg_config_links_shared_and_static)
{
    install();
    assert_int_equal(run("for p in server client; do cc " HELLO
                         "/$p.c -o $p $(pkg-config --cflags --libs syncpt) || exit; done")
                         .status,
                     0);
    assert_hello_runs(".");
    unsetenv("LD_LIBRARY_PATH");
    /* Its own buffer_append() must not meet the library's. */
    write_file("clash.c", "int buffer_append(void) { return 0; } int fail(void) { return 0; }");
    assert_int_equal(
        run("for p in server client; do cc -static " HELLO
            "/$p.c clash.c -o $p $(pkg-config --static --cflags --libs syncpt) || exit; done")
            .status,
        0);
    assert_hello_runs(".");
}

TEST(find_package_gives_the_library_and_the_command)
{
    install();
    unsetenv("LD_LIBRARY_PATH");
    write_file(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.20)\nproject(user C)\nfind_package(syncpt 0.1 REQUIRED)\n"
        "foreach(p server client)\n  add_executable(${p} " HELLO "/${p}.c)\n"
        "  target_link_libraries(${p} syncpt::syncpt)\nendforeach()\n"
        "add_custom_target(version ALL syncpt::cli --version)\n");
    assert_int_equal(
        run("cmake -S . -B out -DCMAKE_PREFIX_PATH=$PWD/prefix && cmake --build out").status, 0);
    assert_hello_runs("out");
}

TEST(a_database_module_is_found_by_programs_and_by_the_node)
{
    install();
    assert_int_equal(
        run("cc " ORDERS "/book.c -o book $(pkg-config --cflags --libs syncpt-postgres) && "
            "cc " ORDERS "/stock.c -o stock $(pkg-config --cflags --libs syncpt-mariadb)")
            .status,
        0);
    unsetenv("LD_LIBRARY_PATH");
    write_file(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.20)\nproject(user C)\nfind_package(syncpt REQUIRED)\n"
        "add_executable(book " ORDERS "/book.c)\ntarget_link_libraries(book syncpt::postgres)\n");
    assert_int_equal(
        run("cmake -S . -B out -DCMAKE_PREFIX_PATH=$PWD/prefix && cmake --build out").status, 0);
    write_file("conf", "RESOURCE NAME(A) TYPE(POSTGRESQL) OPEN(host=/nonexistent)");
    assert_contains(run("prefix/bin/syncpt run --config conf -- sh -c "
                        "'until syncpt show resources | grep down; do :; done'")
                        .out,
                    "connection to server on socket");
}

TEST(each_public_header_compiles_alone)
{
    install();
    struct outcome outcome =
        run("for h in $(find prefix/include -name '*.h'); do for c in 'gcc -x c -std=c99' 'gcc -x "
            "c -std=c11' 'g++ -x c++'; do "
            "echo 'typedef int unit;' | $c -pedantic -Wall -Wextra -Werror -Iprefix/include "
            "$(pkg-config --cflags libpq libmariadb | sed 's/-I/-isystem /g') "
            "-include $h -fsyntax-only - || exit; done; done");
    assert_string_equal(outcome.err, "");
    assert_int_equal(outcome.status, 0);
}

TEST(the_library_exports_its_own_names_and_needs_little)
{
    const char *symbols =
        "nm -D --defined-only --format=just-symbols " BIN_DIR "/../lib/libsyncpt.so";
    assert_string_equal(run("%s | grep -viE '^(syncpt_|atb|cm|crg|ctx|atr|srr)'", symbols).out, "");
    assert_contains(run("%s", symbols).out, "SRRCMIT\n");
    /* Each callable service is there in both cases. */
    assert_string_equal(run("%s | grep -v ^syncpt_ | tr A-Z a-z | sort | uniq -u", symbols).out,
                        "");
    assert_string_equal(run("readelf -d " BIN_DIR "/../lib/libsyncpt.so | grep NEEDED | grep -vE "
                            "'lib(lmdb|uuid|c|pthread)\\.so|ld-linux'")
                            .out,
                        "");
}
