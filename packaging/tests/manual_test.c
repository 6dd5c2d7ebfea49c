/* Keeps the manual in step with the code. Each fenced block is checked by the rule for its
 * language, and one that names none is a node's configuration. */
#include <glob.h>

#include "packaging/tests/installed.h"

#define PAGES SOURCE_DIR "/README.md " SOURCE_DIR "/docs/*.md"
#define SURROUNDINGS SOURCE_DIR "/packaging/tests/surroundings"

/* A block is a whole file, or whole functions, or statements. The last two may use what the
 * surroundings declare. */
static void check_c(const char *file)
{
    const char *code = read_file(file);
    if (strstr(code, "#include") == NULL)
        write_file(file, text(strstr(code, ")\n{\n") != NULL ? "#include <names.h>\n%s"
                                                             : "#include <names.h>\n"
                                                               "void shown(void) {\n%s}\n",
                              code));
    must("cc -Wall -Wno-unused-function -Werror -Iprefix/include -I" SURROUNDINGS
         " $(pkg-config --cflags libpq) -fsyntax-only %s",
         file);
}

static void check_cobol(const char *file)
{
    must("cat " SURROUNDINGS "/program.cob %s - <<<'STOP RUN.' >%s.cob\n"
         "cobc -free -fsyntax-only -Wall -Werror -I prefix/include %s.cob",
         file, file, file);
}

/* Fetching takes a whole build, which fetch_test.c makes. Here the sources stand in for it. */
static void check_cmake(const char *file)
{
    must("mkdir in-%1$s; cd in-%1$s; cp " SOURCE_DIR "/examples/hello/*.c .\n"
         "cat " SURROUNDINGS "/project.cmake ../%1$s >CMakeLists.txt\n"
         "cmake -B build -G Ninja -DCMAKE_PREFIX_PATH=$OLDPWD/prefix "
         "-DFETCHCONTENT_SOURCE_DIR_SYNCPT=" SOURCE_DIR "\n"
         "if grep -q FetchContent CMakeLists.txt; then ninja -C build "
         "CMakeFiles/server.dir/server.c.o; else ninja -C build; fi",
         file);
}

static void check_configuration(const char *file)
{
    const char *statements = read_file(file);
    if (strstr(statements, "PARTNER ") != NULL && strstr(statements, "LISTEN ") == NULL)
        must("cat " SURROUNDINGS "/listen.conf >>%s", file);
    struct outcome outcome = run("syncpt check %s", file);
    if (outcome.status != 0)
        fail_msg("%sIf it is no configuration, mark the block as text.", outcome.err);
}

static void check_shell(const char *file)
{
    must("bash -n %s", file);
}

static void check_block(const char *file)
{
    static const struct {
        const char *language;
        void (*check)(const char *file);
    } rules[] = {
        {"c", check_c},
        {"cobol", check_cobol},
        {"cmake", check_cmake},
        {"sh", check_shell},
        {"", check_configuration},
        {"console", NULL},
        {"text", NULL},
        {"ini", NULL},
        {"yaml", NULL},
    };
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++) {
        if (strcmp(strrchr(file, '.') + 1, rules[i].language) != 0)
            continue;
        if (rules[i].check != NULL)
            rules[i].check(file);
        return;
    }
    fail_msg("there is no rule for the language of %s", file);
}

TEST(each_block_in_the_manual_is_sound)
{
    install_in("prefix");
    /* Each goes to a file such as block-porting.md-64.c, after its page, line and language. */
    must("awk '/^ *(```|~~~)/ { page = FILENAME; sub(\".*/\", \"\", page); gsub(/[ `~]/, \"\")\n"
         "                      file = file ? \"\" : \"block-\" page \"-\" FNR \".\" $0; next }\n"
         "     file { print >file }\n"
         "     END { exit file != \"\" }' " PAGES);
    glob_t blocks;
    assert_ok(glob("block-*", 0, NULL, &blocks));
    for (size_t i = 0; i < blocks.gl_pathc; i++)
        check_block(blocks.gl_pathv[i]);
    globfree(&blocks);
}

TEST(no_block_is_indented_in_place_of_a_fence)
{
    assert_string_equal(
        must("awk '/^ *```/ { fenced = !fenced }\n"
             "     !fenced && before == \"\" && /^(    |\\t)/ { print FILENAME, FNR }\n"
             "     { before = $0 }' " PAGES),
        "");
}

TEST(the_readme_shows_the_hello_server_as_it_is)
{
    assert_contains(read_file(SOURCE_DIR "/README.md"),
                    read_file(SOURCE_DIR "/examples/hello/server.c"));
}

TEST(every_link_in_the_manual_leads_somewhere)
{
    struct outcome outcome = run(
        "cd " SOURCE_DIR
        "; for page in README.md docs/*.md; do grep -oP '\\]\\(\\K[^)#:]+(?=[)#])' $page | "
        "while read -r link; do test -e $(dirname $page)/$link || echo $page $link; done; done");
    assert_string_equal(outcome.out, "");
}
