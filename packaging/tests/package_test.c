/* The Debian package. It is only unpacked, so nothing on this machine changes. */
#include "packaging/tests/installed.h"

#define UNIT "root/usr/lib/systemd/system/syncpt.service"
#define CONFIGURATION "/etc/syncpt/syncpt.conf"

static void make_and_unpack(void)
{
    if (run("command -v dpkg-shlibdeps").status != 0)
        skip_case("this needs Debian's packaging tools");
    must("umask 077; cpack -G DEB --config " BUILD_DIR "/CPackConfig.cmake -B \"$PWD\"\n"
         "dpkg-deb --raw-extract syncpt_*.deb root");
    use_programs_in("root/usr/bin");
}

static void assert_is_well_formed(void)
{
    const char *needs = must("dpkg-deb --field syncpt_*.deb Depends");
    const char *const expected[] = {"adduser", "liblmdb0", "libevent-core", "libssl3", "libpq5"};
    for (size_t i = 0; i < sizeof expected / sizeof *expected; i++)
        assert_contains(needs, expected[i]);
    assert_null(strstr(needs, "syncpt"));
    assert_string_equal(read_file("root/DEBIAN/conffiles"), CONFIGURATION "\n");
    assert_contains(read_file("root/DEBIAN/shlibs"), "libsyncpt 0 syncpt (>= ");
    must("cd root; md5sum --check --quiet DEBIAN/md5sums\n"
         "test -x DEBIAN/postinst -a -x DEBIAN/prerm -a -x DEBIAN/postrm\n"
         "ls usr/share/man/man1/syncpt{,-node}.1.gz usr/share/bash-completion/completions/syncpt");
    assert_string_equal(
        must("dpkg-deb --contents syncpt_*.deb | sed -E '/^(l.{9}|.rw.r-.r-.) root\\/root /d'"),
        "");
}

/* Runs the unit's own commands, with the unpacked files in place of the system's. */
static void assert_the_service_runs(void)
{
    must("sed -E \"s,([= ])/(usr/bin|etc)/,\\1$PWD/root/\\2/,g\" " UNIT " >syncpt.service");
    if (run("command -v systemd-analyze").status == 0)
        assert_string_equal(
            run("systemd-analyze verify --man=no $PWD/syncpt.service 2>&1 | grep syncpt").out, "");
    pid_t node = start("exec $(sed -n s/^ExecStart=//p syncpt.service) 2>node.log");
    WAIT_UNTIL(run("syncpt show lus").status == 0);
    /* The examples in the configuration's comments work too. */
    must("sed -i -E 's,^/\\* ([A-Z]{5}.*\\)) \\*/$,\\1,' root" CONFIGURATION "\n"
         "grep ^PERMIT root" CONFIGURATION "\n"
         "syncpt check root" CONFIGURATION " | grep METRICS; sed -i /^METRICS/d root" CONFIGURATION
         "\n"
         "echo 'LUADD ACBNAME(ADDED) NOSCHED' >>root" CONFIGURATION "\n"
         "$(sed -n s/^ExecReload=//p syncpt.service)");
    assert_contains(must("syncpt show lus"), "ADDED");
    terminate(node);
}

SLOW_TEST(the_package_has_a_working_service_and_builds_a_project)
{
    make_and_unpack();
    assert_is_well_formed();
    assert_the_service_runs();
    assert_contains(
        must("syncpt new shop --data postgresql; cd shop\n"
             "cmake -B build -DCMAKE_PREFIX_PATH=$PWD/../root/usr; cmake --build build\n"
             "ctest --test-dir build --output-on-failure -R commit_and_backout"),
        "0 tests failed out of 1");
}
