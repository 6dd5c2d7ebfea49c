/* Configuration files, through `syncpt check`. */
#include "base/tests/harness/harness.h"

#define DEFAULT_NODE "NODE NETID(NET) TIME_LIMIT(60) QUEUE_LIMIT(10000) DRAIN(30)\n"

static const char sample[] = "/* The shop */\n"
                             "node netid(shop) time_limit(5)\n"
                             "LUADD ACBNAME(LU2)\n"
                             "      SCHED(ASCH), BASE /* for scheduled programs */\n"
                             "LUADD ACBNAME( lu1 ) NOSCHED BASE\n"
                             "SIADD DESTNAME(ORDERS) TPNAME('It''s(new)') PARTNER_LU(SHOP.LU1)\n"
                             "      MODENAME(#INTER)\n";
static const char normal[] =
    "NODE NETID(SHOP) TIME_LIMIT(5) QUEUE_LIMIT(10000) DRAIN(30)\n"
    "LUADD ACBNAME(LU1) NOSCHED BASE\n"
    "LUADD ACBNAME(LU2) SCHED(ASCH) BASE\n"
    "SIADD DESTNAME(ORDERS) TPNAME('It''s(new)') PARTNER_LU(SHOP.LU1) MODENAME(#INTER)\n";

static struct outcome check(const char *contents)
{
    write_file("a.conf", contents);
    return run("syncpt check a.conf");
}

static void assert_reads_as(const char *contents, const char *expected)
{
    struct outcome checked = check(contents);
    assert_string_equal(checked.out, expected);
    assert_int_equal(checked.status, 0);
    assert_string_equal(check(expected).out, expected);
}

TEST(the_normal_form_reads_back_as_itself)
{
    assert_reads_as(sample, normal);
    assert_reads_as("metrics address('[::1]:9262')", DEFAULT_NODE
                    "LUADD ACBNAME(LOCAL) NOSCHED BASE\nMETRICS ADDRESS([::1]:9262)\n");
    assert_reads_as("", DEFAULT_NODE "LUADD ACBNAME(LOCAL) NOSCHED BASE\n");
}

TEST(a_file_reads_the_same_however_it_was_saved)
{
#define NUMBERED "awk '{printf \"%-72s%08d\\n\", $0, NR * 100}'"
#define CARDS "awk '{printf \"%-80s\", $0}'"
    static const char *const ways[] = {
        "sed 's/$/\\r/'",
        "tr '\\n' '\\r'",
        "printf '\\xEF\\xBB\\xBF'; cat",
        "echo ' # (a note)'; cat",
        "cat; printf '\\x1A'",
        "iconv -t UTF-16",
        "iconv -t UTF-16BE",
        "iconv -t UTF-32",
        "sed 's/ /\\t/g'",
        "sed 's/ /\\xC2\\xA0/g'",
        "sed 's/The shop/Caf\\xE9/'",
        NUMBERED,
        NUMBERED " | sed 's/$/  \\r/'",
        NUMBERED " | sed 's/0000\\(....\\)$/APPC\\1/'",
        NUMBERED " | sed 's/The shop/The sh\\xC3\\xB6p/'",
        NUMBERED " | sed 's/The shop/The sh\\xB0p/'",
        NUMBERED " | tr -d '\\n'",
        "awk '{printf \"%72s%08d\\n\", $0, NR}'",
        CARDS,
        CARDS " | iconv -t IBM1047",
        "awk '{printf \"%80s\", $0}' | iconv -t IBM037",
        NUMBERED " | tr -d '\\n' | iconv -t IBM037",
        "iconv -t IBM1047",
        "iconv -t IBM1047 | tr '\\045' '\\025'",
    };
    write_file("sample", sample);
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        puts(ways[i]);
        assert_string_equal(run("(%s) <sample >saved && syncpt check saved", ways[i]).out, normal);
    }
    struct outcome torn =
        run("%s <sample | iconv -t IBM1047 | head -c -1 >saved; syncpt check saved", CARDS);
    assert_int_equal(torn.status, 1);
    assert_contains(torn.err, "EBCDIC");
}

TEST(a_long_line_with_no_sequence_number_is_never_cut)
{
    FILE *file = fopen("long.conf", "we");
    assert_non_null(file);
    for (int blanks = 1; blanks <= 150; blanks++) {
        fprintf(file, "SIADD DESTNAME(A%d)%*sTPNAME(T123456789012)\n", blanks, blanks, "");
        fprintf(file, "SIADD DESTNAME(B%d)%*sTPNAME(T123456789012\n)\n", blanks, blanks, "");
    }
    fclose(file);
    assert_string_equal(run("syncpt check long.conf | grep -c '(T123456789012)'").out, "300\n");
    /* One line of 160 bytes, with a name across the 80th. */
    assert_contains(check(text("%85s%75s", "SIADD TPNAME(T123456789012)", "DESTNAME(D)")).out,
                    "(T123456789012)");
}

TEST(what_only_z_os_needs_is_ignored_with_a_warning)
{
    struct outcome checked = check("LUADD ACBNAME(A) TPDATA(SYS1.APPCTP) NQN\n"
                                   "LUADD ACBNAME(B) TPDATA(SYS1.APPCTP)\n"
                                   "SIDEINFO DATASET(SYS1.APPCSI)");
    assert_int_equal(checked.status, 0);
    assert_string_equal(checked.err,
                        "syncpt: warning: a.conf:1: TPDATA has no meaning here, and is ignored\n"
                        "syncpt: warning: a.conf:1: NQN has no meaning here, and is ignored\n"
                        "syncpt: warning: a.conf:3: DATASET has no meaning here, and is ignored\n");
}

TEST(an_error_names_its_line_and_its_cause)
{
    static const char *const cases[][2] = {
        {"\nLUAD ACBNAME(A)", "a.conf:2: LUAD is not a statement; the nearest is LUADD"},
        {"LUADD\n\n ACBNAM(A)",
         "a.conf:3: ACBNAM is not a keyword of LUADD; the nearest is ACBNAME"},
        {"LUADD NOSCHED\nNODE", "a.conf:1: LUADD needs ACBNAME"},
        {"LUADD\nACBNAME(NINECHARS)\n", "a.conf:2: ACBNAME(NINECHARS): use 1 to 8"},
        {"LUADD ACBNAME()", "a.conf:1: ACBNAME(): use 1 to 8"},
        {"LUADD ACBNAME('\x1B[2J')", "ACBNAME(?[2J)"},
        {"LUADD ACBNAME(A\nNODE", "a.conf:1: ACBNAME( needs a closing parenthesis"},
        {"LUADD ACBNAME('A)\n", "a.conf:1: this quoted value has no closing quote"},
        {"LUADD ACBNAME(A) ACBNAME(B)", "ACBNAME is given twice"},
        {"LUADD ACBNAME(A) BASE(YES)", "BASE takes no value"},
        {"LUADD ACBNAME(A) SCHED", "SCHED needs a value"},
        {"LUADD ACBNAME(A) SCHED(B) NOSCHED", "cannot be NOSCHED too"},
        {"LUADD ACBNAME(A) BASE\nLUADD ACBNAME(B) BASE",
         "a.conf:2: A and B cannot both be the base"},
        {"LUADD ACBNAME(A)\nLUADD ACBNAME(A) NOSCHED", "another scheduler"},
        {"SIADD DESTNAME(A) TPNAME(B)\nSIADD DESTNAME(A) TPNAME(C)",
         "a.conf:2: DESTNAME(A): an earlier"},
        {"NODE DRAIN(86401)", "from 0 to 86400"},
        {"METRICS ADDRESS(9262)", "use HOST:PORT"},
        {"METRICS ADDRESS(a:1) METRICS ADDRESS(b:1)", "an earlier METRICS"},
        {"NODE QUEUE_LIMIT(0)", "from 1 to 1000000"},
        {"NODE TIME_LIMIT(18446744073709551617)", "from 0 to 31536000"},
        {"NODE TIME_LIMIT(1.5)", "whole number"},
        {"NODE NETID(A) NODE NETID(B)", "an earlier NODE"},
        {"NODE\n/* never closed\n\n", "a.conf:2: this comment has no closing"},
        {"NODE # a comment", "comments go between"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct outcome checked = check(cases[i][0]);
        assert_contains(checked.err, cases[i][1]);
        assert_string_equal(checked.out, "");
        assert_int_equal(checked.status, 1);
    }
}

TEST(what_is_not_a_configuration_is_refused)
{
    assert_contains(run("syncpt check /dev/zero").err, "larger than 16 MiB");
    assert_contains(run("syncpt check .").err, "Is a directory");
    assert_contains(run("syncpt check missing").err, "cannot open missing");
    assert_contains(run("printf 'NODE\\n\\0NODE' >a; syncpt check a").err, "line 2 holds a NUL");
    assert_contains(check(text("NODE NETID(%05000d)", 1)).err, "at most 4096");
}

TEST(a_large_file_is_read_whole)
{
    assert_string_equal(
        run("seq -f 'SIADD DESTNAME(D%%g) TPNAME(T)' 50000 >a; syncpt check a | wc -l").out,
        "50002\n");
}

#define HASH "$6$saltsalt$OGrvHwN1mQ7Zb0xLk2TfUe"

TEST(security_and_accounting_have_a_normal_form_too)
{
    assert_reads_as("permit class(manager) name(shop.*) unix_group(0)\n"
                    "permit class(appctp) name(Pay*) lu(lu*) profile(payroll)\n"
                    "permit class(connect) unix_user(*)\n"
                    "accounting file('/my books')\n"
                    "groupadd unix_group(0) profile(wheel)\n"
                    "useradd userid(a) password_hash('" HASH "') unix_user(root) profile(b)\n",
                    DEFAULT_NODE "LUADD ACBNAME(LOCAL) NOSCHED BASE\n"
                                 "USERADD USERID(A) PROFILE(B) UNIX_USER(root) PASSWORD_HASH(" HASH
                                 ")\n"
                                 "GROUPADD PROFILE(WHEEL) UNIX_GROUP(0)\n"
                                 "PERMIT CLASS(CONNECT) UNIX_USER(*)\n"
                                 "PERMIT CLASS(MANAGER) NAME(SHOP.*) UNIX_GROUP(0)\n"
                                 "PERMIT CLASS(APPCTP) NAME(Pay*) LU(LU*) PROFILE(PAYROLL)\n"
                                 "ACCOUNTING FILE('/my books')\n");
    assert_contains(check("\nPERMIT CLASS(CONNECT) UNIX_USER(no-such-user)").err,
                    "a.conf:2: UNIX_USER names nobody");
}

TEST(a_doubtful_permit_or_user_is_refused_and_no_secret_is_shown)
{
    static const char *const cases[][2] = {
        {"PERMIT CLASS(ALL) UNIX_USER(0)", "use CONNECT, OPERATE"},
        {"PERMIT CLASS(CONNECT)", "for one UNIX_USER or one UNIX_GROUP"},
        {"PERMIT CLASS(CONNECT) UNIX_USER(0) UNIX_GROUP(0)", "for one UNIX_USER"},
        {"PERMIT CLASS(CONNECT) UNIX_USER()", "use a Unix name"},
        {"PERMIT CLASS(CONNECT) UNIX_USER(r*)", "use a Unix name"},
        {"PERMIT CLASS(OPERATE) NAME(A) UNIX_USER(0)", "takes no NAME"},
        {"PERMIT CLASS(MANAGER) UNIX_USER(0)", "needs NAME"},
        {"PERMIT CLASS(MANAGER) NAME() UNIX_USER(0)", "use a resource manager's name"},
        {"PERMIT CLASS(MANAGER) NAME(A) LU(A) UNIX_USER(0)", "only APPCSERV and APPCTP"},
        {"PERMIT CLASS(APPCTP) NAME(A) UNIX_USER(0)", "for one USERID or one PROFILE"},
        {"PERMIT CLASS(APPCTP) NAME(*PAY) USERID(A)", "and then *"},
        {"PERMIT CLASS(APPCTP) NAME(A) USERID()", "use a name"},
        {"PERMIT CLASS(APPCTP) NAME(A) USERID(NINECHARS)", "use a name"},
        {"USERADD USERID(A) USERADD USERID(A)", "an earlier statement defines"},
        {"USERADD USERID(A) UNIX_USER(0) USERADD USERID(B) UNIX_USER(root)", "has mapped this"},
        {"USERADD USERID(A) PASSWORD_HASH(saltsalt)", "syncpt passwd"},
        {"USERADD USERID(A) PASSWORD_HASH($what$saltsalt)", "syncpt passwd"},
        {"USERADD USERID(A) PASSWORD(saltsalt)", "the nearest is PASSWORD_HASH"},
        {"USERADD USERID(A) PASSWORD_HASH(" HASH, "closing parenthesis"},
        {"USERADD USERID(A) PASSWORD_HASH('" HASH ")", "closing quote"},
        {"USERADD USERID(A) " HASH, "expected a keyword"},
        {"USERADD USERID('A) PASSWORD_HASH(" HASH "')", "use 1 to 8"},
        {"USERADD USERID(A) UNIX_USER(" HASH ")", "use a Unix name"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct outcome checked = check(cases[i][0]);
        assert_contains(checked.err, cases[i][1]);
        assert_null(strcasestr(checked.err, "saltsalt"));
        assert_int_equal(checked.status, 1);
    }
}

TEST(a_resource_is_checked_and_its_secrets_are_not_shown)
{
    assert_reads_as(
        "resource name(orders) type(postgresql) open('dbname=Orders host=/run/db')\n"
        "RESOURCE NAME(LEDGER) TYPE(XA) LIBRARY(libLedger.so) SWITCH(ledger) OPEN(P=me/hunter2)",
        DEFAULT_NODE
        "LUADD ACBNAME(LOCAL) NOSCHED BASE\n"
        "RESOURCE NAME(LEDGER) TYPE(XA) OPEN(...) LIBRARY(libLedger.so) SWITCH(ledger)\n"
        "RESOURCE NAME(ORDERS) TYPE(POSTGRESQL) OPEN('dbname=Orders host=/run/db')\n");
    const char *const cases[][2] = {
        {"NAME(A.B) TYPE(XA)", "NAME(A.B): use 1 to 16"},
        {"NAME(SEVENTEEN_LETTERS) TYPE(XA)", "use 1 to 16"},
        {"NAME(A) TYPE(MYSQL)", "use POSTGRESQL, MARIADB or XA"},
        {"NAME(A) TYPE(XA) LIBRARY(x)", "needs SWITCH"},
        {"NAME(A) TYPE(MARIADB) CLOSE(hunter2)", "only TYPE(XA)"},
        {"NAME(A) TYPE(MARIADB) RESOURCE NAME(A) TYPE(MARIADB)", "an earlier RESOURCE"},
        {"NAME(A) TYPE(POSTGRESQL) OPEN(user=me password=hunter2)", "needs quotes"},
        {"NAME(A) TYPE(POSTGRESQL) OPEN('password='hunter2'')", "needs quotes"},
        {text("NAME(A) TYPE(XA) LIBRARY(x) SWITCH(y) OPEN(hunter2%0249d)", 0), "at most 255"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct outcome checked = check(text("RESOURCE %s", cases[i][0]));
        assert_int_equal(checked.status, 1);
        assert_contains(checked.err, cases[i][1]);
        assert_null(strcasestr(checked.err, "hunter2"));
    }
}

TEST(a_partner_may_have_a_list_of_addresses)
{
#define LISTEN "LISTEN CERTIFICATE(/c.pem) AUTHORITY(/a.pem) TIMEOUT(10)\n"
    assert_reads_as(
        LISTEN "partner lu(net.far) address( a:1, b:2 /* standby */\n  'c:3' ,[::1]:4,\n)",
        DEFAULT_NODE "LUADD ACBNAME(LOCAL) NOSCHED BASE\n" LISTEN
                     "PARTNER LU(NET.FAR) ADDRESS(a:1,b:2,c:3,[::1]:4) TRUST_USERID(NO)\n");
    static const char *const cases[][2] = {
        {LISTEN "PARTNER ADDRESS(a:1\nLU(NET.FAR)", "a.conf:2: ADDRESS( needs a closing"},
        {LISTEN "PARTNER LU(NET.FAR) ADDRESS(a:1, b)", "use HOST:PORT"},
        {LISTEN "PARTNER LU(NET.A)\nLUADD ACBNAME(A)", "a.conf:2: PARTNER LU(NET.A) names one of"},
        {"\n\nPARTNER LU(NET.FAR)", "a.conf:3: PARTNER LU(NET.FAR) needs a LISTEN"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_contains(check(cases[i][0]).err, cases[i][1]);
}
