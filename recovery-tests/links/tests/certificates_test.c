/* `syncpt cert`, a site's own authority, and what `syncpt ping` says of each fault. */
#include <sys/stat.h>

#include "recovery-tests/links/tests/sites.h"

static const char *with_files(char site, const char *files, const char *others)
{
    return text("LUADD ACBNAME(%c) NOSCHED BASE LISTEN ADDRESS(%s) %s\n%s", site,
                site_address(site), files, partners(others));
}

static void start_a_dialling_b(const char *a_files, const char *b_files)
{
    site_start_with('B', with_files('B', b_files, ""), NULL);
    site_start_with('A', with_files('A', a_files, "B"), NULL);
}

static const char *files(const char *certificate, const char *authority)
{
    sites_certify();
    return text("CERTIFICATE('../%s.pem') AUTHORITY('../%s.pem')", certificate, authority);
}

#define GOOD_A files("certs/NET.A", "certs/authority")
#define GOOD_B files("certs/NET.B", "certs/authority")

static void assert_refused(const char *cause)
{
    struct outcome ping = run("syncpt ping NET.B");
    assert_int_equal(ping.status, 1);
    assert_contains(ping.err, cause);
    assert_contains(ping.err, site_address('B'));
    syncpt_conversation conversation;
    assert_status(syncpt_allocate(&(syncpt_destination){.tp_name = "B", .partner_lu = "NET.B"},
                                  &conversation),
                  SYNCPT_REJECTED);
    assert_contains(syncpt_error(), cause);
    assert_contains(row_text(show("partners"), 0, "problem"), cause);
}

/* Writes NAME.pem and NAME.key, with the openssl command. */
static void sign(const char *name, const char *subject, const char *issuer, int days,
                 const char *extensions)
{
    write_file("extensions", extensions);
    assert_ok(
        run("exec 2>/dev/null; openssl req -new -newkey ec -pkeyopt ec_paramgen_curve:P-384 "
            "-noenc -keyout %1$s.key -subj '%2$s' -out request && openssl x509 -req -in request "
            "%3$s -days %4$d -extfile extensions -out %1$s.pem",
            name, subject,
            issuer != NULL ? text("-CA %1$s.pem -CAkey %1$s.key", issuer)
                           : text("-signkey %s.key", name),
            days)
            .status);
}

TEST(cert_makes_a_working_set_and_keeps_its_authority)
{
    assert_string_equal(run("syncpt cert certs net.a").out,
                        "certs/authority.key\ncerts/authority.pem\ncerts/NET.A.pem\n");
    const char *authority = read_file("certs/authority.pem");
    assert_null(strstr(authority, "PRIVATE"));
    assert_string_equal(run("syncpt cert certs 'NET.B,NET.$B#2' --days 90").out,
                        "certs/NET.B.pem\n");
    assert_string_equal(read_file("certs/authority.pem"), authority);
    assert_string_equal(run("stat -c %%a certs/*").out, "600\n600\n600\n644\n");
    assert_ok(
        run("openssl verify -x509_strict -CAfile certs/authority.pem certs/NET.?.pem").status);

    site_start_with('B', text("%s LUADD ACBNAME($B#2) NOSCHED", site_statements('B', "")), NULL);
    site_start_with('A',
                    text("%s%s PARTNER LU(NET.$B#2) ADDRESS(%s)", site_statements('A', ""),
                         partners("B"), site_address('B')),
                    NULL);
    assert_contains(run("syncpt ping b --count 2 | tail -n +2").out,
                    text("NET.B answers from %s in ", site_address('B')));
    assert_ok(run("syncpt ping 'NET.$B#2'").status);
    assert_string_equal(run("grep -c 'linked to' B.log").out, "1\n");
    assert_string_equal(run("syncpt ping A").out, "A is on this node, which answers\n");
    sites_finish();
}

TEST(cert_refuses_bad_names_and_half_an_authority)
{
    static const char *const bad[] = {"",       "LU1",      "NET.TOOLONGNAME",
                                      "NET.A,", "../NET.A", "NET.A --days 0"};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_int_equal(run("syncpt cert certs %s", bad[i]).status, 2);
    assert_int_not_equal(access("certs", F_OK), 0);
    assert_contains(run("syncpt cert certs NET.A; rm certs/*.key; syncpt cert certs NET.B").err,
                    "its key authority.key cannot be read");
}

TEST(a_partner_from_a_wrong_authority_is_refused)
{
    run("syncpt cert other NET.B");
    start_a_dialling_b(GOOD_A, files("other/NET.B", "certs/authority"));
    assert_refused("the other node's certificate is refused: it is from an authority that this "
                   "node's AUTHORITY file does not hold");
    WAIT_UNTIL(strstr(site_log('B'), "refuses this node's certificate: it is from an authority") !=
               NULL);
    sites_finish();
}

TEST(a_caller_from_a_wrong_authority_is_refused)
{
    run("syncpt cert other NET.A");
    start_a_dialling_b(files("other/NET.A", "certs/authority"), GOOD_B);
    assert_refused("the other node refuses this node's certificate: it is from an authority");
    assert_contains(site_log('B'), "certificate is refused: it is from an authority");
    sites_finish();
}

TEST(a_partner_with_a_wrong_lu_name_is_refused_until_it_has_the_right_one)
{
    start_a_dialling_b(GOOD_A, files("certs/NET.C", "certs/authority"));
    assert_refused("the certificate there names NET.C, and not NET.B");
    site_reload('B', with_files('B', GOOD_B, ""));
    WAIT_UNTIL(is_linked('A', 'B'));
    assert_ok(run("syncpt ping B").status);
    sites_finish();
}

TEST(a_caller_with_a_wrong_lu_name_is_refused)
{
    start_a_dialling_b(files("certs/NET.C", "certs/authority"), GOOD_B);
    syncpt_conversation conversation;
    assert_status(
        syncpt_allocate(&(syncpt_destination){.tp_name = "B", .partner_lu = "B"}, &conversation),
        SYNCPT_REJECTED);
    assert_contains(syncpt_error(),
                    "NET.A cannot call another node: this node's certificate names only NET.C");
    sites_finish();
}

TEST(an_expired_certificate_is_refused_at_either_end_until_it_is_renewed)
{
    sites_certify();
    sign("old-a", "/CN=NET.A", "certs/authority", -1, "");
    sign("old-b", "/CN=NET.B", "certs/authority", -1, "");
    start_a_dialling_b(GOOD_A, text("%s KEY('../old-b.key')", files("old-b", "certs/authority")));
    assert_contains(site_log('B'), "old-b.pem has expired");
    assert_refused("the other node's certificate is refused: it has expired");
    site_reload(
        'A',
        with_files('A', text("%s KEY('../old-a.key')", files("old-a", "certs/authority")), "B"));
    site_reload('B', with_files('B', GOOD_B, ""));
    assert_refused("the other node refuses this node's certificate: it has expired");
    site_reload('A', with_files('A', GOOD_A, "B"));
    assert_ok(run("syncpt ping B").status);
    sites_finish();
}

/* Each node's AUTHORITY holds only the other's root, so it is not used on its own certificate. */
TEST(a_sites_own_authority_works_with_a_chain_and_a_dns_name)
{
    sign("root", "/O=Shop/CN=Root", NULL, 99, "basicConstraints=CA:TRUE");
    sign("branch", "/O=Shop/CN=Branch", "root", 99, "basicConstraints=CA:TRUE");
    sign("leaf", "/O=Shop/CN=b.shop.example", "branch", 99,
         "subjectAltName=DNS:b.shop.example,DNS:net.b");
    run("cat leaf.key leaf.pem branch.pem | sed 's/$/\\r/' >chain.pem; chmod 600 chain.pem");
    start_a_dialling_b(files("certs/NET.A", "root"), files("chain", "certs/authority"));
    assert_ok(run("syncpt ping B").status);
    assert_null(strstr(site_log('B'), "warning"));
    sites_finish();
}

TEST(files_that_cannot_be_used_stop_a_start_and_fail_a_reload)
{
    sites_start("AB");
    sign("nameless", "/CN=www.shop.example", NULL, 99, "");
    write_file("empty.pem", "");
    run("openssl pkey -in nameless.key -aes128 -passout pass:secret -out locked.key");
    const char *const cases[][2] = {
        {files("missing", "certs/authority"), "missing.pem: No such file"},
        {files("certs/NET.A", "missing"), "missing.pem: No such file"},
        {files("empty", "certs/authority"), "empty.pem: it holds no certificate"},
        {files("certs/NET.A", "empty"), "empty.pem: it holds no certificate"},
        {files("nameless", "certs/authority"), "it holds no private key"},
        {text("%s KEY('../locked.key')", files("nameless", "certs/authority")), "pass phrase"},
        {text("%s KEY('../nameless.key')", GOOD_A), "mismatch"},
        {text("%s KEY('../nameless.key')", files("nameless", "certs/authority")), "names no LU"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        write_file("node/syncpt.conf", with_files('A', cases[i][0], ""));
        assert_contains(run("syncpt reload").err, cases[i][1]);
        assert_contains(run("syncpt run --config node/syncpt.conf -- true").err, cases[i][1]);
    }
    write_file("node/syncpt.conf", with_files('B', GOOD_A, ""));
    assert_contains(run("syncpt reload").err,
                    text("cannot listen at %s: Address already in use", site_address('B')));
    assert_ok(run("syncpt ping B").status);
    sites_finish();
}

TEST(ping_says_why_not)
{
    site_start_with('C',
                    text("LUADD ACBNAME(OTHER) NOSCHED LISTEN ADDRESS(%s) %s", site_address('C'),
                         files("certs/NET.C", "certs/authority")),
                    NULL);
    site_start_with('A',
                    text("%s%s PARTNER LU(NET.D) PARTNER LU(NET.SELF) ADDRESS(%s)",
                         site_statements('A', ""), partners("BC"), site_address('A')),
                    NULL);
    static const char *const cases[][2] = {
        {"B", "nothing listens there"},
        {"C", "its NODE and LUADD statements do not define that LU"},
        {"D", "NET.D has not linked to this node, and no PARTNER statement gives its ADDRESS"},
        {"E", "no LUADD or PARTNER statement defines the LU E"},
        {"SELF", "the other end is this node itself"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct outcome ping = run("syncpt ping %s", cases[i][0]);
        assert_int_equal(ping.status, 1);
        assert_contains(ping.err, cases[i][1]);
    }
    assert_int_equal(run("syncpt ping 9LU").status, 2);
    sites_finish();
}

TEST(statements_are_checked_and_read_back)
{
    static const char *const bad[][2] = {
        {"PARTNER LU(NET.B) ADDRESS(b:1)", "needs a LISTEN statement"},
        {"LISTEN ADDRESS(a:1) AUTHORITY(x)", "CERTIFICATE"},
        {"LISTEN ADDRESS(a) CERTIFICATE(x) AUTHORITY(x)", "use HOST:PORT"},
        {"LISTEN ADDRESS(a:65536) CERTIFICATE(x) AUTHORITY(x)", "use HOST:PORT"},
        {"LISTEN ADDRESS(::1:80) CERTIFICATE(x) AUTHORITY(x)", "in brackets"},
        {"LISTEN CERTIFICATE(x) AUTHORITY(x) LISTEN CERTIFICATE(x) AUTHORITY(x)", "its second"},
        {"PARTNER LU(B)", "use NETID.LUNAME"},
        {"PARTNER LU(N.B) ADDRESS(a:1,b)", "use HOST:PORT"},
        {"PARTNER LU(N.B) ADDRESS(a:1,a:2,a:3,a:4,a:5,a:6,a:7,a:8,a:9)", "at most 8"},
        {"PARTNER LU(N.B) PARTNER LU(N.B)", "an earlier PARTNER"},
        {"LISTEN CERTIFICATE(x) AUTHORITY(x) PARTNER LU(NET.LOCAL)", "this node's own LUs"},
    };
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        write_file("conf", bad[i][0]);
        assert_contains(run("syncpt check conf").err, bad[i][1]);
    }
    write_file("conf",
               "listen certificate(c) authority(a)\n"
               "partner lu(n.b) address(b.example:1, [::1]:2\n 10.0.0.1:3) trust_userid(yes)");
    assert_contains(run("syncpt check conf | tee normal").out,
                    "ADDRESS(b.example:1,[::1]:2,10.0.0.1:3) TRUST_USERID(YES)");
    assert_string_equal(run("syncpt check normal").out, read_file("normal"));
}
