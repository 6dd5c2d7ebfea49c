/* A journal or a store of a later release is refused, and left as it is. */
#include "base/node/journal/storage_engine.h"
#include "parties.h"
#include "rrs/resources/store/file.h"

/* Nothing is known of a later header but its number. */
static const char later_header[] = {2, 0, 0, 0, '?'};

static void assert_refused(const char *command)
{
    struct outcome refusal = run("%s", command);
    assert_int_equal(refusal.status, 1);
    assert_contains(refusal.err, "has format 2, and this release reads up to 1: use a newer one");
}

TEST(a_newer_journal_is_refused)
{
    struct buffer changes = {0};
    put_change(
        &changes,
        &(struct change){TABLE_HEADER, syncpt_text("header"), {later_header, sizeof later_header}});
    assert_ok(run("mkdir -p node").status);
    assert_ok(lmdb_create("node", buffer_bytes(&changes)));
    buffer_free(&changes);
    const char *before = run("cksum " JOURNAL).out;
    assert_refused("exec syncpt node");
    assert_refused("syncpt show units");
    assert_refused("syncpt backup copy");
    assert_string_equal(run("cksum " JOURNAL).out, before);
}

static void give_later_header(const char *directory)
{
    struct file file = {.owner_lock = -1};
    struct header header = {0};
    MDB_txn *txn;
    assert_ok(file_open(&file, directory, &header));
    assert_ok(mdb_txn_begin(file.env, NULL, 0, &txn));
    assert_ok(mdb_put(txn, file.headers, &(MDB_val){strlen("header"), (void *)"header"},
                      &(MDB_val){sizeof later_header, (void *)later_header}, 0));
    assert_ok(mdb_txn_commit(txn));
    file_close(&file);
    buffer_free(&header.outstanding);
}

TEST(a_newer_store_is_refused)
{
    patient_node_start(NULL);
    give_later_header("A.store");
    const char *before = run("cksum A.store/store.mdb").out;
    assert_contains(server_refusal("A"), "has format 2, and this release reads up to 1");
    assert_refused("syncpt backup copy A.store");
    assert_refused("syncpt accept-loss A.store");
    assert_string_equal(run("cksum A.store/store.mdb").out, before);
}
