#include "base/node/journal/lmdb_checks.h"

#include <stdbool.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/error.h"
#include "base/node/log.h"

enum { META_PAGES = 2, FREE_LIST = 0 };
#define MAGIC UINT32_C(0xBEEFC0DE)

/* The start of either of the first two pages, in version 1 of LMDB's data format. */
struct meta_page {
    size_t page_number;
    uint16_t page_header[4];
    uint32_t magic, version;
    void *address;
    size_t map_size;
    struct {
        uint32_t page_size;
        uint16_t flags, depth;
        size_t pages[3], entries, root;
    } tables[2];
    size_t last_page, commit;
};

int lmdb_fail_reading(int error)
{
    /* LMDB's own error numbers are negative, and all mean that the file is not as it should be. */
    return fail(error < 0 ? SYNCPT_DAMAGED : SYNCPT_SYSTEM_ERROR, "%s", mdb_strerror(error));
}

static int read_meta_page(int file, size_t offset, size_t file_size, struct meta_page *page)
{
    if (pread(file, page, sizeof *page, (off_t)offset) != sizeof *page || page->magic != MAGIC)
        return fail(SYNCPT_DAMAGED, "it does not begin as an LMDB file does");
    if (page->map_size > file_size)
        return fail(SYNCPT_DAMAGED, "it was cut short, from %zu bytes to %zu", page->map_size,
                    file_size);
    size_t page_size = page->tables[FREE_LIST].page_size;
    if (page_size < sizeof *page || page->last_page >= page->map_size / page_size)
        return fail(SYNCPT_DAMAGED, "its last page lies beyond its end");
    return SYNCPT_OK;
}

int lmdb_check_headers(int file, size_t file_size)
{
    struct meta_page even;
    struct meta_page odd;
    int status = read_meta_page(file, 0, file_size, &even);
    if (status == SYNCPT_OK)
        status = read_meta_page(file, even.tables[FREE_LIST].page_size, file_size, &odd);
    if (status != SYNCPT_OK)
        return status;
    /* Commits take turns at the two pages, and LMDB believes the one with the higher number. So a
     * damaged number would silently undo the last commit. */
    bool are_neighbours = even.commit + 1 == odd.commit || odd.commit + 1 == even.commit;
    return are_neighbours && even.commit % META_PAGES == 0
               ? SYNCPT_OK
               : fail(SYNCPT_DAMAGED, "its two headers do not follow each other");
}

static size_t pages_in(MDB_txn *txn, MDB_dbi table)
{
    MDB_stat stat = {0};
    mdb_stat(txn, table, &stat);
    return stat.ms_branch_pages + stat.ms_leaf_pages + stat.ms_overflow_pages;
}

/* An entry is a count, and so many page numbers. False if one is impossible, or was seen before. */
static bool take_free_pages(MDB_val entry, bool *is_free, size_t page_count, size_t *accounted_for)
{
    size_t count;
    if (entry.mv_size < sizeof count)
        return false;
    memcpy(&count, entry.mv_data, sizeof count);
    if (count >= entry.mv_size / sizeof count)
        return false;
    for (size_t i = 1; i <= count; i++) {
        size_t page;
        memcpy(&page, (const char *)entry.mv_data + i * sizeof page, sizeof page);
        if (page < META_PAGES || page >= page_count || is_free[page])
            return false;
        is_free[page] = true;
    }
    *accounted_for += count;
    return true;
}

/* Only a write reads this list, and would put new pages over live ones if it were wrong. */
static int check_free_pages(MDB_txn *txn, MDB_dbi records, size_t page_count)
{
    size_t accounted_for = META_PAGES + pages_in(txn, FREE_LIST) + pages_in(txn, records);
    bool *is_free = must_allocate(page_count * sizeof *is_free);
    bool is_sound = true;
    MDB_cursor *cursor = NULL;
    MDB_val key;
    MDB_val entry;
    int error = mdb_cursor_open(txn, FREE_LIST, &cursor);
    while (error == 0 && is_sound && (error = mdb_cursor_get(cursor, &key, &entry, MDB_NEXT)) == 0)
        is_sound = take_free_pages(entry, is_free, page_count, &accounted_for);
    mdb_cursor_close(cursor);
    free(is_free);
    if (!is_sound || accounted_for > page_count)
        return fail(SYNCPT_DAMAGED, "its list of free pages is wrong");
    return error == MDB_NOTFOUND ? SYNCPT_OK : lmdb_fail_reading(error);
}

int lmdb_check_free_pages(MDB_env *env, MDB_dbi records)
{
    MDB_envinfo info;
    mdb_env_info(env, &info);
    MDB_txn *txn;
    int error = mdb_txn_begin(env, NULL, MDB_RDONLY, &txn);
    if (error != 0)
        return lmdb_fail_reading(error);
    int status = check_free_pages(txn, records, info.me_last_pgno + 1);
    mdb_txn_abort(txn);
    return status;
}
