/* What a power cut keeps and what it loses. */
#include "kit.h"

static void assert_survives(const char *style)
{
    assert_contains(ledger(0, style, "--strict --case cut:end").out, "1 held");
}

static void assert_is_lost(const char *style, const char *options)
{
    const char *out = ledger(1, style, text("%s --case cut:end", options)).out;
    assert_contains(out, "FAILED cut:end\n  the check ended with status 1\n  the power cut lost");
    assert_contains(out, "the client's status is 0, and 0 files have the entry");
}

TEST(each_way_to_sync_is_seen)
{
    static const char *const styles[] = {"fsync", "dsync", "stdio", "mmap", "rename"};
    for (size_t i = 0; i < sizeof styles / sizeof *styles; i++)
        assert_survives(styles[i]);
}

TEST(a_missing_fsync_is_caught_by_a_power_cut_and_not_by_a_kill)
{
    ledger(0, "no-fsync", "--case kill:node:journal.after_deferred_write:1");
    assert_is_lost("no-fsync", "");
}

TEST(syncs_that_do_not_cover_the_data_are_caught)
{
    assert_is_lost("no-fflush", "");
    assert_is_lost("no-msync", "");
    assert_is_lost("rename-alone", "");
}

TEST(a_new_name_needs_its_directory_synced_only_when_strict)
{
    ledger(0, "file-alone", "--case cut:end");
    assert_is_lost("file-alone", "--strict");
}

/* Runs the script after a commit, cuts the power, and gives what `look` then prints. */
static const char *after_cut(const char *setup, const char *script, const char *look)
{
    write_file("setup.sh", setup);
    write_file("script.sh", script);
    write_file("look.sh", look);
    crashtest(0, "--strict --case cut:end --setup 'sh -e $HERE/setup.sh' "
                 "--client 'ledger post fsync && sh -e $HERE/script.sh' "
                 "--check 'sh $HERE/look.sh >$HERE/seen; test $SYNCPT_CLIENT_STATUS = 0'");
    return read_file("seen");
}

TEST(a_file_is_as_its_last_sync_left_it)
{
    assert_string_equal(after_cut("for f in kept over cut grown shrunk; do printf old >$f; done",
                                  "printf new >kept; sync kept; printf er >>kept\n"
                                  "printf new >over; : >cut; truncate -s 100 grown\n"
                                  "truncate -s 1 shrunk; sync -d shrunk",
                                  "for f in kept over cut grown shrunk; do cat $f; echo; done"),
                        "new\nold\nold\nold\no\n");
}

TEST(a_synchronous_write_keeps_only_its_own_bytes)
{
    assert_string_equal(after_cut("printf 123456 >f; printf 12 >log",
                                  "printf abcdef | dd of=f conv=notrunc\n"
                                  "printf X | dd of=f bs=1 seek=2 conv=notrunc oflag=dsync\n"
                                  "printf 34 | dd of=log conv=notrunc oflag=sync,append",
                                  "cat f log"),
                        "12X4561234");
}

TEST(a_directory_is_as_its_last_sync_left_it)
{
    assert_string_equal(
        after_cut(
            "mkdir lazy synced; for d in lazy synced; do echo 1 >$d/gone; echo 2 >$d/old; done",
            "for d in lazy synced; do\n"
            "  rm $d/gone; mv $d/old $d/moved; echo 3 >$d/made; mkdir $d/sub\n"
            "done; sync synced; sync lazy/made",
            "echo lazy/* synced/*; cat lazy/* synced/m*"),
        "lazy/gone lazy/old synced/made synced/moved synced/sub\n1\n2\n2\n");
}

TEST(a_sync_of_everything_keeps_links_modes_and_holes)
{
    assert_string_equal(
        after_cut("",
                  "mkdir d; echo x >d/f; chmod 751 d/f; ln d/f hard; ln -s d/f soft\n"
                  "mkfifo pipe; truncate -s 100G huge; chmod 555 d; sync; rm hard",
                  "cat soft; stat -c '%a %h' d/f; stat -c %a d; stat -c %F pipe\n"
                  "stat -c '%s %b' huge"),
        "x\n751 2\n555\nfifo\n107374182400 0\n");
}
