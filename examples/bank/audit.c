/* The audit: reads both banks in one unit, and checks them against each other and against what
 * clients were told. */
#include <errno.h>
#include <stdlib.h>

#include "bank.h"

enum { MOST_FAULTS_SHOWN = 20 };

struct transfer {
    char id[NAME_SIZE];
    int legs;
    long long sum;
    int told_committed, told_backed_out, told_unknown;
};

struct books {
    long long balances, openings;
    size_t accounts, posted, faults;
    struct transfer *entries; /* one for each leg and each report, until they are merged */
    size_t count, capacity;
};

static int add_entry(struct books *books, const char *id, struct transfer entry)
{
    if (books->count == books->capacity) {
        size_t capacity = books->capacity * 2 + 64;
        struct transfer *entries = realloc(books->entries, capacity * sizeof entry);
        if (entries == NULL)
            return syncpt_fail("out of memory");
        books->entries = entries;
        books->capacity = capacity;
    }
    snprintf(entry.id, sizeof entry.id, "%.*s", (int)strcspn(id, "/"), id);
    books->entries[books->count++] = entry;
    return SYNCPT_OK;
}

static int take_record(struct books *books, char *line)
{
    char *name = strchr(line, '/');
    char *blank = strchr(line, ' ');
    if (name == NULL || blank == NULL)
        return syncpt_fail("a bank listed \"%.60s\"", line);
    *name++ = *blank = '\0';
    long long amount = strtoll(blank + 1, NULL, 10);
    if (strcmp(line, "leg") == 0)
        return add_entry(books, name, (struct transfer){.legs = 1, .sum = amount});
    bool is_balance = strcmp(line, "balance") == 0;
    long long *total = is_balance ? &books->balances : &books->openings;
    books->accounts += is_balance;
    return __builtin_add_overflow(*total, amount, total)
               ? syncpt_fail("the total is too large to count")
               : SYNCPT_OK;
}

static int read_banks(struct books *books)
{
    int status = SYNCPT_OK;
    syncpt_buffer listing = {0};
    for (int bank = 0; status == SYNCPT_OK && bank < BANK_COUNT; bank++) {
        status = bank_call(bank, "list", &listing);
        char *rest = NULL;
        char *line = status == SYNCPT_OK ? strtok_r(listing.data, "\n", &rest) : NULL;
        for (; status == SYNCPT_OK && line != NULL; line = strtok_r(NULL, "\n", &rest))
            status = take_record(books, line);
    }
    syncpt_buffer_free(&listing);
    return syncpt_is_committed(finish_unit(status)) ? SYNCPT_OK : SYNCPT_FAILED;
}

static int take_report_line(struct books *books, char *line)
{
    /* A second attempt at a transfer says nothing about the first. */
    bool is_repeat = strstr(line, "already exists") != NULL;
    char *fields[2];
    int count = split_fields(line, fields, 2);
    if (count == 0 || is_repeat)
        return SYNCPT_OK;
    struct transfer told = {0};
    if (count >= 2) {
        told.told_committed = strcmp(fields[1], "committed") == 0;
        told.told_backed_out = strcmp(fields[1], "backed") == 0;
        told.told_unknown = strcmp(fields[1], "unknown:") == 0;
    }
    if (told.told_committed + told.told_backed_out + told.told_unknown == 0)
        return syncpt_fail("`bank transfer` did not print this");
    return add_entry(books, fields[0], told);
}

static int read_report(struct books *books, const char *path)
{
    struct input input = {.file = fopen(path, "rb")};
    if (input.file == NULL)
        return syncpt_fail("cannot read %s: %s", path, strerror(errno));
    int status = SYNCPT_OK;
    char line[LINE_SIZE];
    while (status == SYNCPT_OK && read_line(&input, line))
        status = take_report_line(books, line);
    if (status == SYNCPT_OK && ferror(input.file))
        status = syncpt_fail("%s", strerror(errno));
    fclose(input.file);
    return status == SYNCPT_OK
               ? status
               : syncpt_fail("%s, line %ld: %s", path, input.line_number, syncpt_error());
}

static const char *fault_of(const struct transfer *transfer)
{
    if (transfer->legs != 0 && (transfer->legs != 2 || transfer->sum != 0))
        return "is split: its two legs do not match";
    if (transfer->legs == 0 && transfer->told_committed > 0)
        return "was reported committed, but is in neither store";
    if (transfer->told_committed > 1)
        return "was reported committed more than once";
    if (transfer->legs != 0 && transfer->told_backed_out > 0 &&
        transfer->told_committed + transfer->told_unknown == 0)
        return "was reported backed out, but is in the stores";
    return NULL;
}

static int by_id(const void *a, const void *b)
{
    return strcmp(((const struct transfer *)a)->id, ((const struct transfer *)b)->id);
}

static void check_transfers(struct books *books)
{
    if (books->count > 0)
        qsort(books->entries, books->count, sizeof *books->entries, by_id);
    for (size_t i = 0; i < books->count;) {
        struct transfer whole = books->entries[i];
        while (++i < books->count && by_id(&whole, &books->entries[i]) == 0) {
            const struct transfer *part = &books->entries[i];
            whole.legs += part->legs;
            whole.sum += part->sum;
            whole.told_committed += part->told_committed;
            whole.told_backed_out += part->told_backed_out;
            whole.told_unknown += part->told_unknown;
        }
        books->posted += whole.legs > 0;
        const char *fault = fault_of(&whole);
        if (fault != NULL && books->faults++ < MOST_FAULTS_SHOWN)
            printf("FAULT: the transfer %s %s\n", whole.id, fault);
    }
}

int audit(int argc, char **argv)
{
    struct books books = {0};
    int status = SYNCPT_OK;
    /* The reports first, so that every commit that they name is older than our reading. */
    for (int i = 0; status == SYNCPT_OK && i < argc; i++)
        status = read_report(&books, argv[i]);
    if (status == SYNCPT_OK)
        status = read_banks(&books);
    if (status == SYNCPT_OK)
        check_transfers(&books);
    free(books.entries);
    if (status != SYNCPT_OK)
        return complain();
    if (books.balances != books.openings) {
        printf("FAULT: the accounts were opened with %lld.%02lld\n", books.openings / 100,
               books.openings % 100);
        books.faults++;
    }
    printf("audit %s: %zu accounts hold %lld.%02lld after %zu transfers\n",
           books.faults == 0 ? "holds" : "FAILS", books.accounts, books.balances / 100,
           books.balances % 100, books.posted);
    return books.faults > 0;
}
