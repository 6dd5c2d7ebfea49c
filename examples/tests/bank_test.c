#include "base/tests/harness/harness.h"

#define OPENING "audit holds: 2 accounts hold 200.00 after "

static void open_banks(void)
{
    node_start();
    start("bank serve east east.store directed");
    start("bank serve west west.store unmanaged");
    await_queue("east");
    await_queue("west");
    assert_int_equal(run("bank open 100 east:alice west:bob").status, 0);
}

static const char *listing_of(const char *bank)
{
    syncpt_conversation conversation;
    syncpt_buffer reply = {0};
    assert_ok(syncpt_allocate(&(syncpt_destination){.tp_name = bank}, &conversation));
    assert_ok(syncpt_call(conversation, syncpt_text("list"), &reply));
    assert_ok(syncpt_context_end(NULL, SYNCPT_END_COMMITTING));
    const char *listing = text("%s", reply.data);
    syncpt_buffer_free(&reply);
    return listing;
}

TEST(transfers_commit_across_both_banks_or_in_neither)
{
    open_banks();
    struct outcome outcome =
        run("bank transfer " SOURCE_DIR "/examples/bank/transfers.txt | tee report");
    assert_string_equal(
        outcome.out, "t1 committed\nt2 committed\n"
                     "t3 backed out: east: the partner backed out: insufficient funds in alice\n");
    /* East is paid first, so this refusal has work to undo there. */
    outcome = run("echo t4 west:bob east:alice 117.51 | bank transfer");
    assert_int_equal(outcome.status, 1);
    assert_contains(outcome.out, "insufficient funds in bob");
    assert_contains(listing_of("east"), "balance/alice 8250\n");
    assert_contains(listing_of("west"), "balance/bob 11750\n");
    assert_string_equal(run("bank audit report").out, OPENING "2 transfers\n");
}

TEST(a_transfer_that_is_sent_again_is_posted_once)
{
    open_banks();
    assert_int_equal(run("echo t1 east:alice west:bob 1 | bank transfer >first").status, 0);
    assert_contains(run("echo t1 east:alice west:bob 1 | bank transfer | tee second").out,
                    "already exists");
    assert_string_equal(run("bank audit first second").out, OPENING "1 transfers\n");
}

TEST(a_bad_line_is_reported_by_number_and_changes_nothing)
{
    open_banks();
    write_file("orders", text("a east:alice west:bob\n\nb east:alice north:bob 1\nc alice west:bob "
                              "1\nd east:alice west:bob 1.234\n"
                              "e east:alice west:bob -1\nf east:alice west:bob "
                              "0\ng;east:alice;west:bob;1,500\nh east:alice west:bob 1,000\n"
                              "i east:alice west:bob 1%1100s\nj east:alice west:bob "
                              "99999999999999999999\ngood east:alice west:bob .5",
                              "0"));
    struct outcome outcome = run("bank transfer orders");
    assert_int_equal(outcome.status, 1);
    assert_string_equal(outcome.out, "good committed\n");
    for (int line = 1; line <= 11; line++)
        assert_int_equal(strstr(outcome.err, text("orders, line %d: ", line)) != NULL, line != 2);
    assert_contains(listing_of("east"), "balance/alice 9950\n");
    assert_contains(run("bank transfer missing").err, "cannot read missing");
}

TEST(a_file_gives_the_same_transfers_however_it_was_saved)
{
#define NUMBERED "awk '{printf \"%-72s%08d\\n\", $0, NR * 100}'"
#define CARDS "awk '{printf \"%-80s\", $0}'"
    open_banks();
    static const char *const ways[] = {
        "sed 's/$/\\r/'",
        "tr '\\n' '\\r'",
        "sed '1s/^/\\xef\\xbb\\xbf/; $s/$/\\n\\x1a/'",
        "iconv -t UTF-16",
        "iconv -t UTF-16BE",
        "sed 's/ /\\t/g; s/east/EAST/'",
        "sed 's/ /\\xc2\\xa0/g'",
        "sed 's/ /\",\"/g; s/.*/\"&\"/'",
        "sed 's/ /;/g; s/\\./,/; 1i# caf\\xe9'",
        "sed '1i#振込一覧表@東西銀行'",
        NUMBERED,
        NUMBERED " | sed 's/$/ \\r/' | iconv -t UTF-16",
        NUMBERED " | tr -d '\\n'",
        CARDS,
        CARDS " | iconv -t IBM1047",
        "(echo '# a comment'; cat) | " NUMBERED
        " | tr -d '\\n' | (iconv -t IBM037; printf '\\x1a')",
        "sed 's/$/\\r/' | iconv -t IBM1047",
        "tr ' ' , | iconv -t IBM1047 | tr '\\045' '\\025'",
    };
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        struct outcome outcome = run("printf 'a%zu east:alice west:bob 2.50\\nb%zu west:bob "
                                     "east:alice 1\\n' | %s | bank transfer",
                                     i, i, ways[i]);
        assert_string_equal(outcome.err, "");
        assert_string_equal(outcome.out, text("a%zu committed\nb%zu committed\n", i, i));
    }
    assert_contains(listing_of("west"), "balance/bob 12700\n");
}

TEST(an_amount_is_never_cut_or_taken_from_a_sequence_number)
{
    open_banks();
    const char *const cases[][2] = {
        {"printf '%-72s00000100\\n' 't east:alice west:bob'", "found 3 fields"},
        {"printf '%72s00000100\\n' 't east:alice west:bob 1'", "columns 73 to 80"},
        {"printf '%-80s%s' '#' 't east:alice west:bob 1' | iconv -t IBM1047", "whole records"},
        {"printf 't east:alice west:bob %58s5' 1 | iconv -t IBM1047", "whole records"},
        {"printf '%-1040s%s' '#' 't east:alice west:bob 1' | iconv -t IBM1047",
         "line 14: the file"},
        {"printf '%-80s\\n' '#' t", "line 2: expected"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct outcome outcome = run("%s | bank transfer", cases[i][0]);
        assert_contains(outcome.err, cases[i][1]);
        assert_string_equal(outcome.out, "");
        assert_int_equal(outcome.status, 1);
    }
    assert_ok(run("for width in $(seq 50 70); do printf 'w%%d east:alice west:bob %%*s\\n' $width "
                  "$width 1.25; done | bank transfer")
                  .status);
    assert_contains(listing_of("west"), "balance/bob 12625\n");
}

TEST(the_audit_finds_each_kind_of_fault)
{
    open_banks();
    run("echo t1 east:alice west:bob 1 | bank transfer");
    write_file("report", "t1 backed out: said the client\nt2 committed\n");
    syncpt_conversation east;
    assert_ok(syncpt_allocate(&(syncpt_destination){.tp_name = "east"}, &east));
    assert_ok(syncpt_call(east, syncpt_text("post alice 500 half"), NULL));
    assert_ok(syncpt_commit());
    struct outcome outcome = run("bank audit report");
    assert_int_equal(outcome.status, 1);
    assert_contains(outcome.out, "half is split");
    assert_contains(outcome.out, "t1 was reported backed out");
    assert_contains(outcome.out, "t2 was reported committed");
    assert_contains(outcome.out, "opened with 200.00");
}

TEST(the_demo_holds)
{
    struct outcome outcome = run("DEMO_COMMITS=%d " SOURCE_DIR "/examples/bank/demo " BIN_DIR,
                                 testing_all() ? 1000 : 50);
    assert_int_equal(outcome.status, 0);
    assert_contains(outcome.out, "nothing is left unfinished");
}
