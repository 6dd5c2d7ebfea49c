/* Members and decks as they are written on z/OS, through `syncpt check` and a real node. */
#include "framework/appc/tests/queue_calls.h"

#define NODE_LINE "NODE NETID(NET) TIME_LIMIT(60) QUEUE_LIMIT(10000) DRAIN(30)\n"
#define DEFAULTS NODE_LINE "LUADD ACBNAME(LOCAL) NOSCHED BASE\n"
#define WARNING(line, subject)                                                                     \
    "syncpt: warning: a.conf:" #line ": " subject " has no meaning here, and is ignored\n"
#define NOT "\xC2\xAC"

static const char appc_member[] =
    "/*********************************************************************/\n"
    "/* APPCPM7A: the warehouse's LUs. Don't add one (or two) unasked.    */\n"
    "/*********************************************************************/\n"
    "LUADD\n"
    "  ACBNAME(WHSE01)            /* for ASCH                             */\n"
    "  BASE\n"
    "  TPDATA(WHSE.PROFILES)      /* a comment that runs\n"
    "                                over two lines                       */\n"
    "  TPLEVEL(GROUP) PSTIMER(INDEFINITE) GRNAME(WHSE) NQN\n"
    "LUADD ACBNAME(WHSE02),NOSCHED,BASE,TPDATA(WHSE.PROFILES)\n"
    "LUADD ACBNAME(STOCK$1) SCHED(STK1) ALTLU(STOCK$2) USERVAR(STOCK)\n"
    "LUADD ACBNAME(OLD) SCHED(STK1) BASE\n"
    "LUDEL ACBNAME(OLD) NOPERSIST\n"
    "LUADD ACBNAME(STOCK$1) SCHED(STK1) BASE TPLEVEL(USER)\n"
    "SIDEINFO\n"
    "  DATASET(WHSE.SIDEINFO)\n";
#define APPC_NORMAL                                                                                \
    NODE_LINE                                                                                      \
    "LUADD ACBNAME(STOCK$1) SCHED(STK1) ALTLU(STOCK$2) USERVAR(STOCK) TPLEVEL(USER) BASE\n"        \
    "LUADD ACBNAME(WHSE01) SCHED(ASCH) TPLEVEL(GROUP) BASE\n"                                      \
    "LUADD ACBNAME(WHSE02) NOSCHED BASE\n"

static const char asch_member[] = "CLASSADD CLASSNAME(QUICK) MAX(2) MIN(2)\n"
                                  "CLASSADD CLASSNAME(QUICK)   /* the latest is in force */\n"
                                  "         MAX(12) RESPGOAL(.025) MSGLIMIT(900)\n"
                                  "CLASSADD CLASSNAME(NIGHT) RESPGOAL(600)\n"
                                  "CLASSADD CLASSNAME(GONE) CLASSDEL CLASSNAME(GONE)\n"
                                  "CLASSDEL CLASSNAME(STUCK) WORKQ(PURGE)\n"
                                  "OPTIONS  DEFAULT(NIGHT) SUBSYS(JES2)\n"
                                  "TPDEFAULT REGION(48M) TIME(2, 30) MSGLEVEL(1,\n"
                                  "          1) OUTCLASS(X)\n";
#define ASCH_NORMAL                                                                                \
    "CLASSADD CLASSNAME(NIGHT) MIN(0) MAX(1) RESPGOAL(600)\n"                                      \
    "CLASSADD CLASSNAME(QUICK) MIN(0) MAX(12) RESPGOAL(0.025)\n"                                   \
    "CLASSDEL CLASSNAME(STUCK) WORKQ(PURGE)\n"                                                     \
    "OPTIONS DEFAULT(NIGHT)\n"

static const char side_job[] = "//WHSESI  JOB (77),'SIDE INFO',CLASS=A,\n"
                               "//        MSGCLASS=X\n"
                               "/*JOBPARM SYSAFF=*\n"
                               "//* It's a comment: /* is not closed here\n"
                               "//ADD     EXEC PGM=ATBSDFMU\n"
                               "//SYSSDLIB DD DSN=WHSE.SIDEINFO,DISP=SHR\n"
                               "//SYSIN   DD *\n"
                               "  SIADD\n"
                               "    DESTNAME(PICK)\n"
                               "    TPNAME(PickList)\n"
                               "    MODENAME(#BATCH)\n"
                               "    PARTNER_LU(NET.WHSE01)\n"
                               "  SIADD DESTNAME(FILES) TPNAME(" NOT "X'07'001) MODENAME()\n"
                               "  SIADD DESTNAME(SPARE) TPNAME(X) SIDELETE DESTNAME(SPARE)\n"
                               "  SIMODIFY DESTNAME(PICK) PARTNER_LU(WHSE02) MODENAME()\n"
                               "  SIKEYS\n"
                               "/*\n";
#define SIDE_NORMAL                                                                                \
    "SIADD DESTNAME(FILES) TPNAME(" NOT "X'07'001)\n"                                              \
    "SIADD DESTNAME(PICK) TPNAME(PickList) PARTNER_LU(WHSE02)\n"

static const char profile_job[] = "//WHSETP  JOB\n"
                                  "//ADD     EXEC PGM=ATBSDFMU\n"
                                  "//SYSIN   DD DATA,DLM=QQ\n"
                                  "  TPADD TPSCHED_EXIT(ASCH)\n"
                                  "    TPNAME(PickList)\n"
                                  "    GROUPID(PICKERS)\n"
                                  "    ACTIVE(YES)\n"
                                  "    TPSCHED_DELIMITER(##)\n"
                                  "      TAILOR_SYSOUT(NO)\n"
                                  "      CLASS(QUICK)\n"
                                  "      TPSCHED_TYPE(MULTI_TRANS) GENERIC_ID(PICKER)\n"
                                  "      JCL_DELIMITER(JCL_ENDS)  /* what follows is not ours */\n"
                                  "//PICK    JOB 'IT''S (UNBALANCED',\n"
                                  "//RUN     EXEC PGM=PICK\n"
                                  "//SYSIN   DD *\n"
                                  "  LUADD ACBNAME(DATA) 'ONLY\n"
                                  "/*\n"
                                  "JCL_ENDS\n"
                                  "      KEEP_MESSAGE_LOG(ALWAYS)\n"
                                  "      MESSAGE_DATA_SET(&SYSUID.LOGS(PICK))\n"
                                  "      STORAGE_CLASS()\n"
                                  "      COMMAND('/opt/whse/pick --aisle ' +\n"
                                  "              '\"A 7\"')\n"
                                  "##\n"
                                  "  TPADD TPNAME(Count) SYSTEM ACTIVE(NO)\n"
                                  "    TPSCHED_DELIMITER(D1) GENERIC_ID() JCL_DELIMITER(D2)\n"
                                  "//COUNT   JOB\n"
                                  "D2\n"
                                  "D1\n"
                                  "  TPADD TPSCHED_EXIT(STKEXIT) TPNAME(Stock)\n"
                                  "    TPSCHED_DELIMITER(##)\n"
                                  "      CODE=STK1 CLASS=3\n"
                                  "\n"
                                  "      END=SOON\n"
                                  "    ##\n"
                                  "  TPRETRIEVE TPNAME(Stock) SYSTEM\n"
                                  "QQ\n"
                                  "/*\n"
                                  "//\n";
#define PROFILE_NORMAL                                                                             \
    "TPADD TPNAME(Count) ACTIVE(NO) TPSCHED_TYPE(STANDARD)\n"                                      \
    "TPADD TPNAME(PickList) GROUPID(PICKERS) CLASS(QUICK) TPSCHED_TYPE(MULTI_TRANS) "              \
    "GENERIC_ID(PICKER) KEEP_MESSAGE_LOG(ALWAYS) COMMAND('/opt/whse/pick --aisle \"A 7\"')\n"      \
    "TPADD TPNAME(Stock) TPSCHED_EXIT(STKEXIT) TPSCHED_TYPE(STANDARD) TPSCHED_DELIMITER(END1)\n"   \
    "  CODE=STK1 CLASS=3\n"                                                                        \
    "  END=SOON\n"                                                                                 \
    "END1\n"

static struct outcome check(const char *contents)
{
    write_file("a.conf", contents);
    return run("syncpt check a.conf");
}

/* Gives the warnings. The normal form must read back as itself, with none. */
static const char *assert_reads_as(const char *contents, const char *expected)
{
    struct outcome checked = check(contents);
    fputs(checked.err, stdout);
    assert_string_equal(checked.out, expected);
    assert_int_equal(checked.status, 0);
    struct outcome again = check(expected);
    assert_string_equal(again.out, expected);
    assert_string_equal(again.err, "");
    return checked.err;
}

TEST(an_appc_member_loads_with_one_warning_for_each_idle_keyword)
{
    assert_string_equal(assert_reads_as(appc_member, APPC_NORMAL),
                        WARNING(7, "TPDATA") WARNING(9, "PSTIMER") WARNING(9, "GRNAME")
                            WARNING(9, "NQN") WARNING(13, "NOPERSIST") WARNING(16, "DATASET"));
}

TEST(a_scheduler_member_loads)
{
    assert_string_equal(assert_reads_as(asch_member, DEFAULTS ASCH_NORMAL),
                        WARNING(3, "MSGLIMIT") WARNING(7, "SUBSYS") WARNING(8, "REGION")
                            WARNING(8, "TIME") WARNING(8, "MSGLEVEL") WARNING(9, "OUTCLASS"));
}

TEST(a_side_information_deck_loads_with_its_job_or_without)
{
    assert_string_equal(assert_reads_as(side_job, DEFAULTS SIDE_NORMAL),
                        WARNING(1, "JCL") WARNING(16, "SIKEYS"));
    assert_string_equal(assert_reads_as(strstr(side_job, "  SIADD"), DEFAULTS SIDE_NORMAL),
                        WARNING(9, "SIKEYS"));
}

TEST(a_profile_deck_loads_and_its_jcl_gets_one_warning)
{
    assert_string_equal(
        assert_reads_as(profile_job, DEFAULTS PROFILE_NORMAL),
        WARNING(1, "JCL") WARNING(9, "TAILOR_SYSOUT") //
        "syncpt: warning: a.conf:12: JCL_DELIMITER opens JCL, which has no meaning here, and is "
        "ignored: a profile names its program with COMMAND\n" WARNING(20, "MESSAGE_DATA_SET")
            WARNING(21, "STORAGE_CLASS") WARNING(36, "TPRETRIEVE"));
}

#define NUMBERED "awk '{printf \"%-72s%08d\\n\", $0, NR * 100}'"
#define CARDS "awk '{printf \"%-80s\", $0}'"
#define LATIN_1 "iconv -f UTF-8 -t LATIN1 | "

static void save_everything(const char *way, const char *path)
{
    print_error("%s\n", way);
    write_file("all", text("%s%s%s%s", side_job, appc_member, profile_job, asch_member));
    assert_ok(run("export LC_ALL=C; (%s) <all >%s", way, path).status);
}

TEST(members_and_decks_read_the_same_however_they_were_saved)
{
    static const char *const ways[] = {
        "cat",
        "sed 's/$/\\r/'; printf '\\x1A'",
        "sed 's/^OPTIONS/\\x1A\\xEF\\xBB\\xBF&/'",
        "iconv -f UTF-8 -t UTF-16",
        "sed 's/$/\\r/' | iconv -f UTF-8 -t UTF-16LE",
        "iconv -f UTF-8 -t CP850",
        "sed 's/\\xC2\\xAC/^/'",
        "sed '/CODE=/!s/  */\\t/; s/$/ \\t/'",
        "sed '/^\\/\\/\\|CODE=/!s/) /),/g'",
        "sed '/CODE=\\|END=\\|TPNAME\\|A 7/!s/.*/\\L&/'",
        "sed '/^LUADD\\|^CLASS/s/[()]/\\n&\\n/g'",
        LATIN_1 "sed 's/warehouse/entrep\\xF4t\\xA0/; s/^  BASE/\\xA0BASE\\xA0/'",
        LATIN_1 NUMBERED,
        LATIN_1 NUMBERED " | iconv -f LATIN1 -t UTF-8",
        LATIN_1 NUMBERED " | sed '/CODE=/!s/^        /\\t/' | unexpand -a",
        LATIN_1 NUMBERED " | tr -d '\\n'",
        LATIN_1 "awk '{printf \"%-72s%8d\\n\", $0, NR}'",
        LATIN_1 CARDS " | iconv -f LATIN1 -t IBM1047",
        LATIN_1 CARDS " | iconv -f LATIN1 -t IBM037; printf '\\x1A'",
        LATIN_1 NUMBERED " | tr -d '\\n' | iconv -f LATIN1 -t IBM500; echo",
        "iconv -f UTF-8 -t IBM1047 | tr '\\045' '\\025'",
    };
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        save_everything(ways[i], "saved");
        struct outcome checked = run("syncpt check saved");
        if (checked.status != 0)
            fail_msg("%s", checked.err);
        assert_string_equal(checked.out, APPC_NORMAL SIDE_NORMAL ASCH_NORMAL PROFILE_NORMAL);
    }
}

TEST(records_that_are_mostly_a_box_of_stars_are_known_for_ebcdic)
{
    assert_contains(
        run("(printf '/%%078d/' 0 0 0 | tr 0 '*'; printf '%%-80s' 'LUADD ACBNAME(A)') | "
            "iconv -t IBM1047 | syncpt check /dev/stdin")
            .out,
        "ACBNAME(A)");
}

TEST(a_node_serves_from_records_straight_from_the_host)
{
    assert_ok(run("mkdir -m 700 node").status);
    save_everything(LATIN_1 NUMBERED " | tr -d '\\n' | iconv -f LATIN1 -t IBM1047",
                    "node/syncpt.conf");
    node_start();
    assert_contains(read_file("node.log"), "syncpt.conf:24: TPDATA has no meaning here");
    struct token token = serve_as((struct wanted){.destination = "PICK"});
    allocate_to("PickList");
    assert_string_equal(receive_next(token).partner, padded("NET.WHSE02", 17));
    struct answer answer;
    assert_done(query(serve_as((struct wanted){.destination = "FILES", .lu = "WHSE02"}), &answer));
    assert_int_equal(answer.tp_length, 4);
    assert_memory_equal(answer.tp, "\007001", 4);
}

TEST(a_service_name_has_one_normal_form)
{
    static const char *const spellings[] = {NOT "X'07'001", "\xACx'07'001", "^X'07F0F0F1'",
                                            "'" NOT "X''07F0''01'"};
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++)
        assert_reads_as(text("TPADD TPNAME(%s) PERMIT CLASS(APPCTP) NAME(%s) USERID(A)",
                             spellings[i], spellings[i]),
                        DEFAULTS "TPADD TPNAME(" NOT "X'07'001) TPSCHED_TYPE(STANDARD)\n"
                                 "PERMIT CLASS(APPCTP) NAME(" NOT "X'07'001) USERID(A)\n");
    assert_reads_as("SIADD DESTNAME(A) TPNAME('^X''0a''(')",
                    DEFAULTS "SIADD DESTNAME(A) TPNAME('" NOT "X''0A''(')\n");
}

TEST(a_profile_can_be_modified_aliased_and_deleted)
{
    const char *warnings = assert_reads_as(
        "TPDELETE TPNAME(A)\n"
        "TPADD TPNAME(A) CLASS(X) GENERIC_ID(G) COMMAND('one 1')\n"
        "TPADD TPNAME(A) USERID(U) TPDELETE TPNAME(A) USERID(U)\n"
        "TPALIAS TPNAME(B) USERID(U) TPNAME(A) SYSTEM\n"
        "TPMODIFY TPNAME(A) ACTIVE(NO) TPSCHED_DELIMITER(#) CLASS() COMMAND(two) #\n"
        "TPALIAS TPNAME(A) TPNAME(C) GROUPID(G)\n",
        DEFAULTS
        "TPADD TPNAME(A) ACTIVE(NO) TPSCHED_TYPE(STANDARD) GENERIC_ID(G) COMMAND(two)\n"
        "TPADD TPNAME(B) USERID(U) CLASS(X) TPSCHED_TYPE(STANDARD) GENERIC_ID(G) COMMAND('one 1')\n"
        "TPADD TPNAME(C) GROUPID(G) ACTIVE(NO) TPSCHED_TYPE(STANDARD) GENERIC_ID(G) "
        "COMMAND(two)\n");
    assert_string_equal(warnings, "syncpt: warning: a.conf:1: TPNAME names nothing that an earlier "
                                  "statement has added\n");
}

TEST(a_command_is_split_with_no_shell)
{
    assert_reads_as(
        "TPADD TPNAME(A) COMMAND(' say\t$HOME;ls  *  a\\ b ''c \"d'' \"\" \"\\n\\\"\" ')",
        DEFAULTS "TPADD TPNAME(A) TPSCHED_TYPE(STANDARD) "
                 "COMMAND('say $HOME;ls * \"a b\" \"c \\\"d\" \"\" \"\\\\n\\\"\"')\n");
}

TEST(a_relative_path_starts_from_the_directory_of_the_file)
{
    const char *here = run("mkdir etc; printf %%s \"$(pwd -P)\"").out;
    write_file("etc/a.conf",
               "TPADD TPNAME(A) COMMAND('./bin/a b/c')\n"
               "RESOURCE NAME(A) TYPE(XA) LIBRARY(lib/a.so) SWITCH(a) ACCOUNTING FILE(books)");
    assert_contains(run("syncpt check etc/a.conf").out, text("FILE(%s/etc/books)", here));
    assert_contains(run("syncpt check etc/a.conf").out, text("LIBRARY(%s/etc/lib/a.so)", here));
    const char *expected = text("COMMAND('%s/etc/bin/a b/c')", here);
    assert_contains(run("syncpt check etc/a.conf").out, expected);
    assert_contains(run("cd etc; syncpt check ./a.conf").out, expected);
    assert_contains(run("cd /; syncpt check '%s/etc/a.conf'", here).out, expected);
    assert_contains(run("cd etc; syncpt check <(cat a.conf)").out, expected);
}

TEST(a_section_that_could_be_taken_for_a_numbered_card_reads_back)
{
    const char *line = text("A=%0*d", 76, 1);
    assert_contains(run("printf 'TPADD TPNAME(A) TPSCHED_EXIT(B) TPSCHED_DELIMITER(C)\\n%s\\nC' | "
                        "syncpt check /dev/stdin | syncpt check /dev/stdin",
                        line)
                        .out,
                    line);
}

TEST(what_is_unknown_or_doubtful_in_a_deck_is_an_error)
{
    static const char *const cases[][2] = {
        {"TPADD TPNAME(A) TPSCHED_DELIMITER(##)\n CLAS(A)\n##",
         "a.conf:2: CLAS is not a keyword of TPADD; the nearest is CLASS"},
        {"CLASSADD CLASSNAME(A)\nTPDEFALT REGION(1M)", "a.conf:2: TPDEFALT is neither a statement "
                                                       "nor a keyword of CLASSADD; the nearest is "
                                                       "TPDEFAULT"},
        {"TPADD TPNAME(A)\nTPSCHED_DELIMITER(##)\nTPADD TPNAME(B) TPSCHED_DELIMITER(##)\n##",
         "a.conf:2: the section that TPSCHED_DELIMITER opens needs a line with ##"},
        {"TPADD TPNAME(A) JCL_DELIMITER(E)\n//A JOB\nTPADD TPNAME(B) JCL_DELIMITER(E)\nE",
         "a.conf:1: the section that JCL_DELIMITER opens needs a line with E"},
        {"TPADD TPNAME(A) TPSCHED_EXIT(B) TPSCHED_DELIMITER(E)\nEND", "a.conf:1: the section"},
        {"TPADD TPNAME(A) JCL_DELIMITER(E) CLASS(A)\nE", "JCL_DELIMITER(...) must end its line"},
        {"TPADD TPNAME(A) JCL_DELIMITER()\n", "needs a word or marks"},
        {"TPADD TPNAME(A) SYSTEM USERID(U)", "use one of SYSTEM, GROUPID(id) and USERID(id)"},
        {"TPADD TPNAME(A) USERID()", "use one of SYSTEM"},
        {"TPADD TPNAME(A)\nTPADD TPNAME(A) SYSTEM", "a.conf:2: TPNAME(A): an earlier TPADD"},
        {"TPADD TPNAME(A) TPNAME(B)", "TPNAME is given twice"},
        {"TPADD TPNAME(A) ACTIVE(Y)", "ACTIVE(Y): use NO or YES"},
        {"TPADD TPNAME(A) KEEP_MESSAGE_LOG(YES)", "use ERROR, ALWAYS or NEVER"},
        {"TPADD TPNAME(A) COMMAND(' ')", "name a program"},
        {"TPADD TPNAME(A) COMMAND('a \"b')", "a quote within it is not closed"},
        {"TPADD TPNAME(A) COMMAND('a'\n'b')", "closing parenthesis"},
        {"TPADD TPNAME(A) COMMAND(\"a\")", "plain single quotes"},
        {"TPADD TPNAME(A) COMMAND(\xE2\x80\x98z\xE2\x80\x99)", "plain single quotes"},
        {"TPADD TPNAME(A)\nCOMMAND('caf\xE9')", "a.conf:2: the value of COMMAND is in an unknown"},
        {"TPADD TPNAME(^X'7'001)", "write a service's name as"},
        {"TPADD TPNAME(^X'07'0001)", "write a service's name as"},
        {"TPADD TPNAME(^X'00'A)", "write a service's name as"},
        {"TPADD TPNAME(^X'41')", "write a service's name as"},
        {"TPMODIFY TPNAME(A)", "no earlier TPADD"},
        {"TPADD TPNAME(A) TPALIAS TPNAME(A)", "TPALIAS needs a second TPNAME"},
        {"TPALIAS TPNAME(A) TPNAME(B)", "and one that is new"},
        {"SIMODIFY DESTNAME(A)", "no earlier SIADD"},
        {"CLASSADD CLASSNAME(A) MIN(2)", "MIN(2): this is more than MAX"},
        {"CLASSADD CLASSNAME(A) RESPGOAL(0,5)", "use seconds"},
        {"CLASSADD CLASSNAME(A) RESPGOAL(0.0000001)", "use seconds"},
        {"CLASSADD CLASSNAME(A) RESPGOAL(18446744073710)", "use seconds"},
        {"CLASSDEL CLASSNAME(A) WORKQ(KEEP)", "use DRAIN or PURGE"},
        {"LUADD ACBNAME(&SYSNAME.A)", "no system symbols"},
        {"LUADD ACBNAME=A", "ACBNAME needs a value in parentheses"},
        {"LUADD ACBNAME(A) TPDATA(B\nBASE SCHED(C)", "a.conf:1: TPDATA( needs a closing"},
        {"LUADD ACBNAME(A) -\nBASE", "with no mark"},
        {"LUADD ACBNAME(A)   00000100", "columns 73 to 80"},
        {"/*\nLUADD ACBNAME(A)", "a.conf:1: this comment has no closing"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct outcome checked = check(cases[i][0]);
        assert_contains(checked.err, cases[i][1]);
        assert_string_equal(checked.out, "");
        assert_int_equal(checked.status, 1);
    }
}
