/* `syncpt node`, `run` and `show`, and the manners of every command. */
#include <fcntl.h>
#include <sys/stat.h>

#include "framework/appc/tests/queue_calls.h"

static void assert_fails(struct outcome outcome, int status, const char *complaint)
{
    assert_contains(outcome.err, complaint);
    assert_string_equal(outcome.out, "");
    assert_int_equal(outcome.status, status);
}

TEST(every_command_has_help_and_refuses_unknown_options)
{
    char *names = (char *)run("syncpt --help | awk '/^  [a-z]/ {print $1}'").out;
    assert_contains(names, "check\n");
    for (const char *name; (name = strsep(&names, "\n")) != NULL && *name != '\0';) {
        struct outcome help = run("syncpt %s --help", name);
        assert_int_equal(help.status, 0);
        assert_contains(help.out, text("usage: syncpt %s", name));
        assert_string_equal(help.err, "");
        assert_fails(run("syncpt %s --nonsense", name), 2, "--nonsense");
    }
    assert_int_not_equal(access("node", F_OK), 0);
}

TEST(a_usage_error_has_status_2)
{
    static const char *const wrong[] = {"",          "nonsense", "node extra",    "node --config",
                                        "run",       "run --",   "run --dir",     "check",
                                        "check a b", "show",     "show nonsense", "show lus units"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_fails(run("syncpt %s", wrong[i]), 2, "usage: syncpt");
}

TEST(output_that_cannot_be_written_is_a_failure)
{
    assert_fails(run("syncpt check /dev/null >/dev/full"), 1, "cannot write");
}

TEST(a_node_needs_no_configuration_and_keeps_its_files_private)
{
    pid_t node = start("umask 0; exec syncpt node 2>node.log");
    WAIT_UNTIL(access("node/node.sock", F_OK) == 0);
    assert_string_equal(run("syncpt show lus").out, "NAME   QUALIFIED_NAME  SCHEDULER  BASE\n"
                                                    "LOCAL  NET.LOCAL       -          yes\n");
    assert_string_equal(run("find node -perm /077").out, "");
    assert_fails(run("syncpt node"), 1, text("as process %d", node));
    assert_int_equal(show_count("lus"), 1);
    assert_ok(kill(node, SIGINT));
    assert_ok(wait_for(node));
}

TEST(the_default_directory_is_under_the_state_directory)
{
    pid_t node = start("SYNCPT_DIR= XDG_STATE_HOME=$PWD/home/.local/state exec syncpt node");
    WAIT_UNTIL(access("home/.local/state/syncpt/node.sock", F_OK) == 0);
    assert_ok(run("env -u SYNCPT_DIR -u XDG_STATE_HOME HOME=$PWD/home syncpt show lus").status);
    terminate(node);
}

TEST(a_bad_configuration_stops_the_start)
{
    write_file("bad", "LUADD");
    assert_fails(run("syncpt node --config bad"), 1, "bad:1: LUADD needs");
    assert_fails(run("syncpt node --config missing"), 1, "cannot open missing");
    assert_fails(run("mkdir node; ln -s gone node/syncpt.conf; syncpt node"), 1, "syncpt.conf");
    assert_fails(run("SYNCPT_DIR=bad syncpt node"), 1, "Not a directory");
    assert_fails(run("mkdir tmp; TMPDIR=tmp syncpt run --config bad -- echo ran"), 1, "bad:1:");
    assert_string_equal(run("ls tmp").out, "");
}

TEST(closed_standard_descriptors_do_not_reach_the_journal)
{
    pid_t node = start("exec syncpt node <&- >&- 2>&-");
    WAIT_UNTIL(access("node/node.sock", F_OK) == 0);
    assert_string_equal(run("readlink /proc/%d/fd/[012] | uniq", node).out, "/dev/null\n");
    terminate(node);
}

TEST(a_directory_may_have_a_long_path_and_any_characters)
{
    setenv("FAR", text("%0200d/it's \"$(here)\" %%s\n/%0200d", 1, 2), 1);
    assert_contains(run("syncpt run --dir \"$FAR\" -- sh -c 'cd / && syncpt show lus'").out,
                    "NET.LOCAL");
    assert_string_equal(run("SYNCPT_DIR=$FAR syncpt show units --json").out, "[]\n");
    assert_fails(run("SYNCPT_DIR=%05000d syncpt node", 1), 1, "too long");
}

TEST(run_gives_the_status_of_its_command_and_leaves_nothing)
{
    assert_ok(mkdir("tmp", 0700));
    setenv("TMPDIR", "tmp", 1);
    write_file("conf", "NODE NETID(MINE)");
    struct outcome ran = run("syncpt run --config conf -- syncpt show lus --json");
    assert_contains(ran.out, "MINE.LOCAL");
    assert_string_equal(ran.err, "");
    assert_int_equal(ran.status, 0);
    assert_int_equal(run("syncpt run -- sh -c 'exit 7'").status, 7);
    assert_int_equal(run("trap '' CHLD; exec syncpt run -- sh -c 'exit 7'").status, 7);
    assert_int_equal(run("syncpt run -- sh -c 'kill -9 $$'").status, 137);
    assert_fails(run("syncpt run -- no-such-program"), 127, "cannot run no-such-program");
    assert_fails(run("syncpt run -- ./conf"), 126, "cannot run ./conf");
    assert_string_equal(run("echo in | syncpt run cat").out, "in\n");
    assert_string_equal(run("syncpt run -- printf '[%%s]' --help '$(a); b' ''").out,
                        "[--help][$(a); b][]");
    assert_string_equal(run("ls tmp").out, "");
}

TEST(run_passes_a_signal_on_and_keeps_the_node_for_the_command)
{
    write_file("script", "trap 'syncpt show lus >shown; exit 3' TERM; : >ready.flag\n"
                         "while :; do sleep 0.01; done");
    pid_t runner = start("exec syncpt run --dir kept -- sh script");
    await_flag("ready");
    assert_fails(run("syncpt run --dir kept -- echo ran"), 1, "already running");
    assert_ok(kill(runner, SIGTERM));
    assert_int_equal(wait_for(runner), 3);
    assert_contains(read_file("shown"), "NET.LOCAL");
    assert_int_not_equal(access("kept/node.sock", F_OK), 0);
}

TEST(the_node_of_run_does_not_outlive_it)
{
    pid_t runner = start("exec syncpt run --dir node -- sh -c ': >ready.flag; exec sleep 600'");
    await_flag("ready");
    kill_and_wait(runner);
    WAIT_UNTIL(access("node/node.sock", F_OK) != 0);
}

static void commit_and_die(const char *unused)
{
    (void)unused;
    syncpt_store *store;
    assert_ok(syncpt_store_open("store", NULL, &store));
    assert_ok(syncpt_store_put(store, syncpt_text("key"), syncpt_text("value")));
    syncpt_commit();
}

TEST(run_keeps_a_temporary_directory_that_holds_unfinished_units)
{
    assert_ok(mkdir("tmp", 0700));
    pid_t runner = start("TMPDIR=tmp exec syncpt run -- sh -c 'ln -s $SYNCPT_DIR node;"
                         "until [ -e done.flag ]; do sleep 0.01; done' 2>said");
    WAIT_UNTIL(access("node", F_OK) == 0);
    assert_int_equal(
        wait_for(spawn_with("SYNCPT_CRASH_AT=commit.after_outcome", commit_and_die, NULL)), 137);
    raise_flag("done");
    assert_ok(wait_for(runner));
    assert_contains(read_file("said"), "holds 1 unfinished unit");
    assert_int_equal(show_count("units"), 1);
}

TEST(show_needs_the_node_only_for_what_the_journal_lacks)
{
    static const char *const topics[] = {"queues", "conversations", "managers", "contexts",
                                         "units"};
    assert_int_equal(run("syncpt show units").status, 1);
    node_start();
    for (size_t i = 0; i < 5; i++)
        assert_string_equal(run("syncpt show --json %s", topics[i]).out, "[]\n");
    node_kill();
    for (size_t i = 0; i < 3; i++)
        assert_fails(run("syncpt show %s", topics[i]), 1, "no node is running");
    for (size_t i = 3; i < 5; i++)
        assert_int_equal(show_count(topics[i]), 0);
}

TEST(users_text_stays_text_in_what_is_shown)
{
    static const char tp[] = "%s\"'<a>&;", value[] = "a\"\n\x1B[2J\xC2\x9B";
    node_start();
    serve_as((struct wanted){.tp = tp, .lu = "LOCAL", .user = "\xFF\n"});
    assert_string_equal(row_text(show("queues"), 0, "tp_name"), tp);
    assert_string_equal(row_text(show("queues"), 0, "user"), "0xff0a");
    allocate_to(tp);
    assert_string_equal(row_text(show("conversations"), 0, "tp_name"), tp);
    assert_contains(run("syncpt show conversations").out, tp);

    syncpt_manager *owner;
    syncpt_id context;
    assert_ok(syncpt_manager_register("OWNER", &owner));
    assert_ok(syncpt_context_begin(owner, &context));
    assert_ok(syncpt_context_put(&context, "k\ty", syncpt_text(value)));
    WAIT_UNTIL(strstr(run("syncpt show contexts").out, "k\\x09y=a\"\\x0a\\x1b[2J\\x9b") != NULL);
    assert_string_equal(json_string_value(json_object_get(
                            json_object_get(json_array_get(show("contexts"), 0), "data"), "k\ty")),
                        value);
    assert_int_equal(row_number(show("managers"), 0, "pid"), getpid());
}

TEST(passwd_refuses_what_allocate_could_never_send)
{
    static const char *const wrong[] = {"", "\\n", "elevenchars\\n", "blank \\n"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_fails(run("printf '%s' | syncpt passwd", wrong[i]), 1, "1 to 10 bytes");
    assert_fails(run("syncpt passwd </dev/zero"), 1, "NUL");
    struct outcome misused = run("syncpt passwd hunter2");
    assert_fails(misused, 2, "standard input");
    assert_null(strstr(misused.err, "hunter2"));
}

static int type_at_passwd(const char *first, const char *second, const char **screen)
{
    int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC | O_NONBLOCK);
    assert_ok(unlockpt(terminal));
    pid_t passwd =
        start("exec setsid -w syncpt passwd <%s >hash 2>%s", ptsname(terminal), ptsname(terminal));
    const char *const prompts[] = {"Password: ", "Again: "}, *const answers[] = {first, second};
    char shown[256] = "";
    for (int i = 0; i < 2; i++) {
        WAIT_UNTIL(
            ((void)!read(terminal, shown + strlen(shown), 32), strstr(shown, prompts[i]) != NULL));
        dprintf(terminal, "%s\n", answers[i]);
    }
    int status = wait_for(passwd);
    close(terminal);
    *screen = text("%s", shown);
    return status;
}

TEST(passwd_asks_twice_at_a_terminal_without_echo)
{
    const char *screen;
    assert_int_equal(type_at_passwd("hunter2", "hunter3", &screen), 1);
    assert_string_equal(read_file("hash"), "");
    assert_int_equal(type_at_passwd("hunter2", "hunter2", &screen), 0);
    assert_int_equal(read_file("hash")[0], '$');
    assert_null(strstr(screen, "hunter"));
}
