/* The COBOL example, and the copybooks. */
#include "base/tests/harness/harness.h"

static void assert_posts(const char *arguments, const char *expected)
{
    struct outcome posted = run("cobol-client %s", arguments);
    assert_string_equal(posted.out, expected);
    assert_int_equal(posted.status, 0);
}

static void assert_fails(const char *arguments, int status, const char *complaint)
{
    struct outcome posted = run("cobol-client %s", arguments);
    assert_contains(posted.err, complaint);
    assert_int_equal(posted.status, status);
}

static pid_t start_server(void)
{
    pid_t server = start("exec cobol-server");
    await_queue("POSTING");
    return server;
}

TEST(what_the_client_commits_is_kept_and_nothing_else)
{
    node_start();
    assert_fails("CASH 1", 1, "gave 10");
    pid_t server = start_server();
    assert_posts("CASH 100", "CASH 100\n");
    assert_fails("CASH -101", 1, "insufficient funds");
    assert_fails("CASH 999999999", 1, "the conversation gave");
    assert_posts("CASH -30", "CASH 70\n");
    assert_posts("RENT 5", "RENT 5\n");
    kill_and_wait(server);
    node_kill();

    node_start();
    server = start_server();
    assert_posts("CASH 1", "CASH 71\n");
    node_stop();
    assert_ok(wait_for(server));
}

TEST(the_client_refuses_what_would_not_fit)
{
    static const char *const wrong[] = {
        "", "CASH", "CASH ten", "CASH 1.5", "CASH 1234567890", "NINECHARS 1"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_fails(wrong[i], 2, "usage");
}

static const char program[] = "       IDENTIFICATION DIVISION.\n"
                              "       PROGRAM-ID. BOOKS.\n"
                              "       DATA DIVISION.\n"
                              "       WORKING-STORAGE SECTION.\n"
                              "       COPY ATBCMCOB. COPY ATRSCOB. COPY ATBPBCOB. COPY ATBCTCOB.\n"
                              "       01  ECB PIC 9(9) COMP-5 VALUE 0.\n"
                              "       01  FOREVER-MS PIC S9(18) COMP-5 VALUE -1.\n"
                              "       01  SWAPPED PIC 9(9) COMP VALUE 60.\n"
                              "       PROCEDURE DIVISION.\n"
                              "           SET CM-TAKE-COMMIT RR-BACKED-OUT TO TRUE\n"
                              "           SET ATBCTS-TPN-NOT-RECOGNIZED TO TRUE\n"
                              "           DISPLAY STATUS-RECEIVED ' ' RR-SYNCPOINT-RETURN-CODES\n"
                              "               ' ' ATBCTS-DEALLOCATE-SENSE-CODE\n"
                              "           SET ATB-NOTIFY-TYPE-ECB TO TRUE\n"
                              "           SET ATB-NOTIFY-ECB-ADDRESS TO ADDRESS OF ECB\n"
                              "           CALL 'ATBURA2' USING ATB-NOTIFY ATB-TP-ID\n"
                              "               ATBCTS-REASON-CODE ATBCTS-RETURN-CODE\n"
                              "           CALL 'syncpt_ecb_wait' USING ECB\n"
                              "               BY VALUE SIZE 8 FOREVER-MS\n"
                              "           DISPLAY ECB ' ' ATBCTS-REASON-CODE\n"
                              "           CALL 'ATBSAQ2' USING ATBCTS-NOTIFY ATB-TP-ID SWAPPED\n"
                              "               ATBCTS-REASON-CODE ATBCTS-RETURN-CODE\n"
                              "           DISPLAY ATBCTS-REASON-CODE\n"
                              "           STOP RUN.\n";

TEST(the_copybooks_go_together_in_any_format_and_match_the_library)
{
    static const char *const builds[][2] = {{"", "0000000034"},
                                            {"-free", "0000000034"},
                                            {"-std=ibm -fbinary-byteorder=native", "0000000017"}};
    node_start();
    write_file("books.cob", program);
    for (size_t i = 0; i < sizeof builds / sizeof *builds; i++) {
        struct outcome ran =
            run("cobc -x -fstatic-call %s %s books.cob && ./books", builds[i][0], COBOL_FLAGS);
        assert_string_equal(
            ran.out,
            text("0000000005 0000000300 0268984353\n1073741828 0000000036\n%s\n", builds[i][1]));
        assert_int_equal(ran.status, 0);
    }
}
