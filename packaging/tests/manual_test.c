/* Keeps the manual in step with the code. */
#include "base/tests/harness/harness.h"

TEST(the_readme_shows_the_hello_server_as_it_is)
{
    assert_contains(read_file(SOURCE_DIR "/README.md"),
                    read_file(SOURCE_DIR "/examples/hello/server.c"));
}

TEST(the_whole_programs_in_the_manual_compile)
{
    assert_ok(run("awk '/^```c$/ { file = \"block\" ++n \".c\"; next } /^```/ { file = \"\" } file "
                  "{ print > file }' " SOURCE_DIR "/README.md " SOURCE_DIR "/docs/*.md")
                  .status);
    assert_ok(run("cmake --install " BIN_DIR "/.. --prefix $PWD/prefix").status);
    struct outcome outcome =
        run("grep -l '^#include' block*.c | xargs cc -Wall -Werror -Iprefix/include -fsyntax-only");
    assert_string_equal(outcome.err, "");
    assert_ok(outcome.status);
}

TEST(every_link_in_the_manual_leads_somewhere)
{
    struct outcome outcome = run(
        "cd " SOURCE_DIR
        "; for page in README.md docs/*.md; do grep -oP '\\]\\(\\K[^)#:]+(?=[)#])' $page | "
        "while read -r link; do test -e $(dirname $page)/$link || echo $page $link; done; done");
    assert_string_equal(outcome.out, "");
}
