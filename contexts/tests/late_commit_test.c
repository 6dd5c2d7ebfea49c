/* A unit that was in doubt commits while its context's next unit is on its way to the journal. */
#include "base/index.h"
#include "base/node/journal/journal.h"
#include "base/tests/harness/harness.h"
#include "contexts/messages.h"
#include "contexts/node/saved_contexts.h"

static const syncpt_id token = {{1}};

static syncpt_id unit_numbered(char digit)
{
    return (syncpt_id){{[15] = (uint8_t)(digit - '0')}};
}

static void note_nothing(void *unused, bool written)
{
    (void)unused, (void)written;
}

/* Each digit is a unit whose decision is queued. The disk refuses one that an x follows. */
static void queue_decisions(const char *script)
{
    struct buffer record = {0};
    put_u64(&record, 1);
    put_context_record(&record, &(struct context_record){.owner = "OWNER"});
    assert_ok(saved_contexts_load(TABLE_CONTEXTS, KEY_OF(token), buffer_bytes(&record)));
    buffer_free(&record);
    assert_ok(journal_open("node", saved_contexts_load));
    static struct journal_entry *refused;
    for (const char *step = script; *step != '\0'; step += step[1] == 'x' ? 2 : 1) {
        struct journal_entry *decision = journal_entry_new();
        saved_context_write_commit(decision, token, unit_numbered(*step), syncpt_text(""));
        if (step[1] == 'x')
            refused = decision;
        else
            journal_force(decision, note_nothing, &refused);
    }
    journal_close();
}

TEST(the_latest_unit_that_reached_the_journal_is_the_last_committed)
{
    static const char *const cases[][2] = {
        {"31", "3"}, {"3x1", "1"}, {"3x21", "2"}, {"3x12", "2"}, {"3x14", "4"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_ok(run("rm -rf node; mkdir node").status);
        assert_ok(wait_for(spawn(queue_decisions, cases[i][0])));
        assert_string_equal(row_text(show("contexts"), 0, "committed_unit"),
                            syncpt_id_format(unit_numbered(*cases[i][1])).text);
    }
}
