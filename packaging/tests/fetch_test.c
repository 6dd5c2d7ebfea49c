/* syncpt as a part of another project's build, by the lines that docs/installing.md shows. */
#include "packaging/tests/installed.h"

/* A repository of the sources as they are now, committed or not. */
static void make_repository(void)
{
    must("mkdir origin; tar -C " SOURCE_DIR " --exclude=./.git --exclude='./build*' -c . | "
         "tar -C origin -x --no-same-owner\n"
         "cd origin; export GIT_CONFIG_GLOBAL=/dev/null; git init -q -b main; git add .\n"
         "git -c user.name=test -c user.email= commit -q -m Sources");
}

SLOW_TEST(a_generated_project_builds_syncpt_and_is_otherwise_undisturbed)
{
    make_repository();
    must("syncpt new shop --data postgresql; cp -r shop alone; cd shop\n"
         "sed -n '/^include(FetchContent)/,/^FetchContent_MakeAvailable/p' " SOURCE_DIR
         "/docs/installing.md >fetch.cmake\n"
         "sed -i \"s,/srv/git/syncpt,file://$OLDPWD/origin,\" fetch.cmake\n"
         "sed -i 's/^find_package(syncpt.*/include(fetch.cmake)/' CMakeLists.txt\n"
         "sed -i '/^find_package(syncpt/,$d' ../alone/CMakeLists.txt");
    use_programs_in("nowhere");
    must("for p in shop alone; do cmake -S $p -B $p/build -G Ninja "
         "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON; done; cmake --build shop/build");
    assert_contains(must("ctest --test-dir shop/build --output-on-failure -R commit_and_backout"),
                    "0 tests failed out of 1");

    assert_contains(must("ctest --test-dir shop/build --show-only"), "Total Tests: 2\n");
    assert_string_equal(must("ls shop/build/_deps/syncpt-build/bin"), "syncpt\n");
    assert_string_equal(run("grep -E '\"file\".*/(tests|examples|bench)/' "
                            "shop/build/compile_commands.json")
                            .out,
                        "");
    must("cmake --install shop/build --prefix $PWD/prefix; test ! -e prefix");

    const char *command = must("grep 'command.*shop/accounts.c' shop/build/compile_commands.json");
    assert_null(strstr(command, "-Wconversion"));
    assert_null(strstr(command, "-fvisibility"));
    assert_null(strstr(command, "_GNU_SOURCE"));
    must("settings() { grep -E '^(CMAKE|CPACK|BUILD)_' $1/build/CMakeCache.txt | "
         "grep -vE '_(DIR|DIRECTORY|MAKEFILES):|_HAVE_'; }\n"
         "diff <(settings alone) <(settings shop)");
}
