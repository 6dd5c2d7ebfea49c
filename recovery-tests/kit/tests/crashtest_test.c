/* That the kit passes sound programs, catches unsound ones, and says so usefully. */
#include <glob.h>

#include "kit.h"

#define HELLO "--client 'hello-client' --check 'hello-client | grep \"Visit [12]\"'"

static size_t count_files(const char *pattern)
{
    glob_t found = {0};
    glob(pattern, 0, NULL, &found);
    size_t count = found.gl_pathc;
    globfree(&found);
    return count;
}

TEST(a_sound_manager_holds_under_each_fault)
{
    struct outcome outcome = ledger(0, "fsync", "--only client:exit.after_commit:1 --junit j.xml");
    assert_contains(outcome.err, "The scenario passes");
    assert_contains(outcome.out, "client exit.after_commit #1  held     kill\n");
    assert_contains(outcome.out, "held     kill, then kill at check restart.");
    assert_contains(outcome.out, "held     power cut\n");
    assert_contains(read_file("j.xml"), "tests=\"3\" failures=\"0\"");
    assert_int_equal(count_files("crashtest-*"), 0);
}

SLOW_TEST(a_sound_manager_holds_under_every_pair_of_faults)
{
    assert_contains(ledger(0, "rename", "--strict --thorough --only client:exit.after_commit").out,
                    "kill, then power cut at check exit.after_commit #1");
}

TEST(a_failing_check_is_reported_with_a_command_that_replays_it)
{
    const char *out = ledger(1, "early", "--only kill:client:exit.after_prepare:1").out;
    assert_contains(out, "FAILED: check");
    assert_contains(out, "check| the client's status is 137, and 1 files have the entry");
    assert_int_equal(count_files("crashtest-*/*/scratch/A"), 1);

    const char *command = strstr(out, "replay: ") + strlen("replay: ");
    struct outcome again = run("TMPDIR=$PWD %.*s", (int)strcspn(command, "\n"), command);
    assert_int_equal(again.status, 1);
    assert_contains(again.out, "FAILED kill:client:exit.after_prepare:1\n");
}

TEST(a_second_kill_finds_a_recovery_that_cannot_be_repeated)
{
    ledger(0, "recover-once", "--case kill:client:commit.after_outcome:1");
    const char *name = "kill:client:commit.after_outcome:1+kill:check:exit.before_commit:1";
    assert_contains(ledger(1, "recover-once", text("--case %s", name)).out, "a second recovery");
}

TEST(a_hang_is_caught)
{
    const char *out =
        ledger(1, "hang", "--timeout 8 --case kill:client:commit.after_outcome:1").out;
    assert_contains(out, "FAILED: hang");
    assert_contains(out, "commit.after_outcome:1\n  the check did not end within 8 s");
}

TEST(a_unit_that_the_check_leaves_unfinished_is_caught)
{
    const char *out = crashtest(1, "--client 'ledger post fsync' --check true "
                                   "--case kill:client:exit.before_commit:2")
                          .out;
    assert_contains(out, "FAILED: unfinished unit");
    assert_contains(out, "is committed, and waits for ");
    assert_contains(ledger(1, "never-durable", "").out, "with no fault at all, 1 unfinished");
}

TEST(a_scenario_that_is_wrong_without_faults_is_not_swept)
{
    const struct {
        const char *arguments, *reason;
    } mistakes[] = {
        {"--client 'ledger post fsync' --check false", "the check ended with status 1"},
        {"--client true --check true", "there is nothing to test"},
        {"--client ./missing --check true", "give each program's full path"},
        {"--setup 'exit 4' --client true --check true", "the setup ended with status 4"},
        {"--server 'exit 5' --client true --check true", "server1 ended with status 5"},
        {"--server true --client true --check true", "before it had registered"},
        {"--config bad.conf --client true --check true", "NONSENSE"},
    };
    write_file("bad.conf", "NONSENSE\n");
    for (size_t i = 0; i < sizeof mistakes / sizeof *mistakes; i++) {
        const char *out = crashtest(1, "%s", mistakes[i].arguments).out;
        assert_contains(out, "FAILED none");
        assert_contains(out, mistakes[i].reason);
    }
}

TEST(a_place_that_is_never_reached_is_not_a_success)
{
    struct outcome outcome = ledger(1, "fsync", "--case kill:client:exit.after_commit:3");
    assert_contains(outcome.out, "0 held, 0 failed, 1 not reached");
    assert_contains(ledger(1, "fsync", "--only nowhere").err, "no case has \"nowhere\"");
}

TEST(servers_are_restarted_however_the_shell_runs_them)
{
    static const char *const servers[] = {"sleep 0.3; hello-server | cat", "setsid hello-server &"};
    for (size_t i = 0; i < sizeof servers / sizeof *servers; i++)
        crashtest(0, "--server '%s' " HELLO " --case kill:server1:commit.after_outcome:1",
                  servers[i]);
}

TEST(servers_that_do_not_return_to_a_new_node_are_started_afresh)
{
    ledger(0, "fsync",
           "--server directed-server --server 'relay idle DEAF queue' "
           "--case kill:node:journal.after_forced_write:1 --report r.html");
    assert_contains(read_file("r.html"), ">ends with status 1<");
    assert_contains(read_file("r.html"), ">it did not register again<");
}

TEST(a_server_that_ends_after_each_conversation_is_back_for_the_check)
{
    crashtest(0, "--server 'directed-server 1' --client directed-client --check directed-client "
                 "--only :client:commit.after_");
}

TEST(a_server_may_be_only_a_resource_manager)
{
    ledger(0, "fsync",
           "--server 'relay idle quiet store' --case cut:server1:restart.after_begin:1");
}

TEST(a_server_that_crashes_in_recovery_fails_the_case)
{
    assert_contains(crashtest(1, "--server 'mkdir once || kill -SEGV $$; hello-server' " HELLO
                                 " --case kill:server1:commit.after_vote:1")
                        .out,
                    "server1 ended with status 139");
}

TEST(a_tree_of_servers_holds_when_the_node_dies_after_deciding)
{
    sweep("tree", "--only node:journal.after_forced_write:1");
}

TEST(the_reports_keep_users_text_as_text)
{
    write_file("hostile", "<script>alert(\"&\")</script> ]]> \x1b[2J \xff caf\xc3\xa9\n");
    const char *out = crashtest(1, "--junit j.xml --report r.html --case cut:end "
                                   "--client 'ledger post no-fsync; : >\"<b>\"' "
                                   "--check 'cat $HERE/hostile; ledger check no-fsync'")
                          .out;
    assert_null(strchr(out, '\x1b'));
    struct outcome failure = run("xmllint --xpath 'string(//testcase/failure)' j.xml");
    assert_int_equal(failure.status, 0);
    assert_contains(failure.out,
                    "<script>alert(\"&\")</script> ]]> \xef\xbf\xbd[2J \xef\xbf\xbd café");
    const char *page = read_file("r.html");
    assert_null(strstr(page, "<script"));
    assert_null(strstr(page, "<b>"));
    assert_contains(page, "<a class=\"failed\" href=\"#case-1\">");
    assert_contains(page, ">POWER CUT</text>");
    assert_contains(page, ">asks for the decision</text>");
    assert_contains(page, "loses unsynced changes to &#60;b&#62;");
}

TEST(no_process_outlives_the_kit)
{
    static const int signals[] = {SIGTERM, SIGKILL};
    for (size_t i = 0; i < 2; i++) {
        unlink("pid");
        pid_t kit = start("HERE=$PWD TMPDIR=$PWD exec syncpt crashtest --check true "
                          "--client 'setsid sleep 600 & echo $! >$HERE/pid; wait'");
        WAIT_UNTIL(strchr(read_file("pid"), '\n') != NULL);
        kill(kit, signals[i]);
        assert_int_equal(wait_for(kit), 128 + signals[i]);
        pid_t stray = atoi(read_file("pid"));
        WAIT_UNTIL(kill(stray, 0) != 0);
        if (signals[i] == SIGTERM)
            assert_int_equal(count_files("crashtest-*"), 0);
    }
}

TEST(wrong_arguments_are_refused_before_anything_runs)
{
    assert_contains(crashtest(2, "--client true").err, "give both");
    assert_contains(ledger(2, "fsync", "--check true").err, "--check is given twice");
    assert_contains(ledger(2, "fsync", "stray").err, "unexpected argument stray");
    assert_contains(ledger(2, "fsync", "--jobs 0").err, "from 1 to");
    assert_contains(ledger(2, "fsync", "--case kill:server1:x:1").err, "is not a case");
    assert_contains(ledger(2, "fsync", "$(yes -- --server=x | head -33)").err, "at most 32");
    assert_contains(ledger(1, "fsync", "--config missing").err, "cannot read missing");
    assert_contains(ledger(1, "fsync", "--report no/where").err, "cannot write no/where");
}
