/* What the shared libraries export. Programs link to the names in packaging/symbols, so a line may
 * be added there but never removed. Those that begin with syncpt_private_ pass only between the
 * parts of one release, and are not listed. */
#include "packaging/tests/installed.h"

#define LISTS SOURCE_DIR "/packaging/symbols"
#define PUBLIC "sed /^syncpt_private_/d | sort"

TEST(each_library_exports_what_its_list_has)
{
    const char *differences =
        run("cd " BUILD_DIR "/lib; export LC_ALL=C\n"
            "for name in $({ ls " LISTS "; ls libsyncpt*.so; } | cut -d. -f1 | sort -u); do\n"
            "  diff <(sort " LISTS "/$name.txt) <(nm -D --defined-only -j $name.so.0 | " PUBLIC
            ") |\n"
            "    sed -n \"s/^</$name has lost/p; s/^>/packaging\\/symbols\\/$name.txt lacks/p\"\n"
            "done 2>&1")
            .out;
    assert_string_equal(differences, "");
    assert_contains(read_file(LISTS "/libsyncpt.txt"), "\nSRRCMIT\n");
}

TEST(the_names_are_syncpts_own_or_services_in_both_cases)
{
    assert_string_equal(
        run("grep -hviE '^(syncpt_|atb|cm|crg|ctx|atr|srr|ax_reg$|ax_unreg$)' " LISTS "/*").out,
        "");
    assert_string_equal(
        must("grep -v ^syncpt_ " LISTS "/libsyncpt.txt | tr A-Z a-z | sort | uniq -u"), "");
}

TEST(the_static_library_has_the_same_names)
{
    must("diff <(nm --extern-only --defined-only -j " BUILD_DIR "/lib/libsyncpt.a | " PUBLIC ") "
         "<(sort " LISTS "/libsyncpt.txt)");
}

TEST(the_library_needs_little)
{
    assert_string_equal(must("readelf -d " BUILD_DIR "/lib/libsyncpt.so | sed -nE '/NEEDED/ { "
                             "/lib(lmdb|uuid|c|pthread)\\.so|ld-linux/!p }'"),
                        "");
}
