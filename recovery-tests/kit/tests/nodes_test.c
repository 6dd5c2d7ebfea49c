/* Scenarios on several nodes. sweeps.sh has the whole sweeps. */
#include "kit.h"

#define EAST SOURCE_DIR "/recovery-tests/kit/tests/nodes/east.conf"
#define WEST SOURCE_DIR "/recovery-tests/kit/tests/nodes/west.conf"

/* The client is at the first node, and programs/vault.c at a second. */
static struct outcome vault(int status, const char *style, const char *options)
{
    return crashtest(status,
                     "--partner " EAST " --server 'vault %s' --client 'relay call VAULT@EAST mark' "
                     "--check 'found=$SYNCPT_CLIENT_STATUS:$(relay call VAULT@EAST read)\n"
                     "echo found $found; case $found in 0:mark/ | 1:/) ;; *) exit 1 ;; esac' %s",
                     style, options);
}

TEST(the_bank_holds_on_three_nodes_and_the_reports_name_them)
{
    const char *out =
        sweep("nodes", "--only node3:link.before_taking_outcome:1 --junit j.xml --report r.html");
    assert_contains(out, "node (NET.LOCAL): client, check\nnode2 (NET.EAST): server1\n"
                         "node3 (NET.WEST): server2\n");
    assert_contains(out, "held     kill\n");
    assert_contains(out, "kill, then kill at node");
    assert_contains(out, "held     power cut\n");
    assert_contains(out, "held     broken link\n");
    assert_contains(
        read_file("j.xml"),
        "classname=\"crashtest.node3\" name=\"break:node3:link.before_taking_outcome:1\"");
    assert_contains(read_file("r.html"), "<th>server2 at node3<td>");
    assert_contains(read_file("r.html"), "<th>Broken link");
}

TEST(a_chain_of_three_nodes_holds_when_the_middle_one_fails)
{
    assert_contains(sweep("chain", "--only node2:link.before_sending_outcome:1"), "4 cases");
}

TEST(a_manager_that_drops_an_interest_in_doubt_is_caught)
{
    const char *options = "--case cut:node2:link.before_taking_outcome:1 --report r.html";
    vault(0, "sound", options);
    const char *page = read_file("r.html");
    assert_contains(page, ">node2 (NET.EAST)</text>");
    assert_contains(strstr(page, ">DISK STOPS<"), ">POWER CUT<");
    const char *out = vault(1, "hasty", options).out;
    assert_contains(out, "check| found 0:/\n");
    assert_contains(out, " --partner " EAST " --server 'vault hasty' --client ");
}

TEST(a_missing_sync_at_another_node_is_caught)
{
    const char *out =
        vault(1, "no-fsync", "--case cut:server1:exit.before_commit:1 --junit j.xml").out;
    assert_contains(out, "check| found 0:/\n");
    assert_contains(out, "../node2/draft");
    assert_contains(read_file("j.xml"), "classname=\"crashtest.node2.server1\"");
}

TEST(a_power_cut_takes_one_machine_and_the_last_takes_all)
{
    const char *scenario = "--setup 'echo old | tee f ../node2/f ../node3/f' --partner " EAST
                           " --server 'test -e ../done || { echo new >f; : >../done; }\n"
                           "vault sound' --partner " WEST
                           " --client 'echo new | tee f ../node3/f; relay call VAULT@EAST mark' "
                           "--check 'echo $SYNCPT_CLIENT_STATUS $(cat f ../node?/f) >$HERE/seen'";
    crashtest(0, "%s --case cut:server1:exit.before_prepare:1", scenario);
    assert_string_equal(read_file("seen"), "1 new old new\n");
    crashtest(0, "%s --case cut:node:link.before_taking_vote:1", scenario);
    assert_string_equal(read_file("seen"), "137 old new new\n");
    crashtest(0, "%s --case cut:end", scenario);
    assert_string_equal(read_file("seen"), "0 old old old\n");
}

TEST(a_broken_link_loses_the_vote_and_kills_nothing)
{
    vault(0, "sound", "--case break:node2:link.before_sending_vote:1 --report r.html");
    const char *page = read_file("r.html");
    assert_contains(page, "found 1:/\n");
    assert_contains(page, ">link.before_sending_question<");
    assert_null(strstr(strstr(page, ">LINKS BREAK<"), "node2 starts"));
}

TEST(a_unit_that_is_unfinished_at_another_node_is_caught)
{
    const char *out =
        crashtest(1, "--partner " EAST " --check true --client 'export SYNCPT_DIR=../node2/.node\n"
                     "ledger post never-durable'")
            .out;
    assert_contains(out, "1 unfinished after the check");
    assert_contains(out, " at node2 is committed, and waits for ");
}

TEST(the_kits_links_take_the_place_of_a_files_own)
{
    write_file("home.conf", "NODE NETID(OTHER)\n"
                            "LUADD ACBNAME(A) NOSCHED\n"
                            "LUADD ACBNAME(B#) NOSCHED BASE\n"
                            "LISTEN CERTIFICATE(missing.pem) AUTHORITY(missing.pem)\n"
                            "PARTNER LU(NET.EAST) TRUST_USERID(YES)\n"
                            "PARTNER LU(NET.FAR)\n");
    write_file("west.conf", "LUADD ACBNAME(WEST) NOSCHED BASE\nLUADD ACBNAME(WEST2) NOSCHED\n");
    assert_int_equal(run("mkdir \"Bob's files\"").status, 0);
    struct outcome outcome =
        run("HERE=$PWD TMPDIR=\"$PWD/Bob's files\" syncpt crashtest --case none --config home.conf "
            "--partner " EAST " --server 'vault sound' --partner west.conf "
            "--client 'relay call VAULT@EAST mark' --check 'test $SYNCPT_CLIENT_STATUS = 0 && "
            "syncpt reload && syncpt show partners --json >$HERE/seen'");
    assert_contains(outcome.out, "node (OTHER.B#): client, check\n");
    assert_int_equal(outcome.status, 0);
    json_t *rows = json_load_file("seen", 0, NULL);
    static const char *const lus[] = {"NET.EAST", "NET.WEST", "NET.WEST2"};
    assert_int_equal(json_array_size(rows), 3);
    for (size_t i = 0; i < 3; i++) {
        assert_string_equal(row_text(rows, i, "lu"), lus[i]);
        assert_int_equal(json_is_true(json_object_get(json_array_get(rows, i), "trust_userid")),
                         i == 0);
    }
    json_decref(rows);
}

TEST(wrong_nodes_are_refused_before_anything_runs)
{
    write_file("bad.conf", "NONSENSE\n");
    run("seq 65 | sed 's/.*/LUADD ACBNAME(L&) NOSCHED/' >many.conf");
    assert_contains(vault(1, "sound", "--partner missing").err, "cannot read missing");
    assert_contains(vault(1, "sound", "--partner bad.conf").err, "bad.conf:1: ");
    assert_contains(vault(1, "sound", "--partner many.conf").err, "node3 has more than the 64 LUs");
    assert_contains(vault(1, "sound", "--partner " EAST).err,
                    "node2 and node3 both have the LU NET.EAST");
    assert_contains(vault(2, "sound", "$(yes -- --partner=bad.conf | head -7)").err, "at most 7");
    static const char *const names[] = {"kill:node3:link.before_taking_vote:1",
                                        "break:server1:link.before_taking_vote:1",
                                        "break:node2:node.before_vote:1"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        assert_contains(vault(2, "sound", text("--case %s", names[i])).err, "is not a case");
}
