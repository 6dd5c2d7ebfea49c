/* One bank. Its store holds an amount under each of these keys:
 *     balance/ACCOUNT    opening/ACCOUNT    leg/TRANSFER/out    leg/TRANSFER/in
 */
#include <stdlib.h>

#include "bank.h"

enum { KEY_SIZE = NAME_SIZE + 16 };

/* Locks the key for writing. Gives SYNCPT_NOT_FOUND if it is not there. */
static int get_amount(syncpt_store *store, const char *key, long long *amount)
{
    syncpt_buffer value = {0};
    int status = syncpt_store_get_for_update(store, syncpt_text(key), &value);
    *amount = status == SYNCPT_OK ? strtoll(value.data, NULL, 10) : 0;
    syncpt_buffer_free(&value);
    return status;
}

static int put_amount(syncpt_store *store, const char *key, long long amount)
{
    char text[24];
    snprintf(text, sizeof text, "%lld", amount);
    return syncpt_store_put(store, syncpt_text(key), syncpt_text(text));
}

static int put_new(syncpt_store *store, const char *key, long long amount, const char *what,
                   const char *name)
{
    long long present;
    int status = get_amount(store, key, &present);
    if (status == SYNCPT_OK)
        return syncpt_fail("the %s %s already exists", what, name);
    return status == SYNCPT_NOT_FOUND ? put_amount(store, key, amount) : status;
}

static int open_account(syncpt_store *store, const char *account, long long amount)
{
    char key[KEY_SIZE];
    snprintf(key, sizeof key, "balance/%s", account);
    int status = put_new(store, key, amount, "account", account);
    snprintf(key, sizeof key, "opening/%s", account);
    return status == SYNCPT_OK ? put_amount(store, key, amount) : status;
}

static int post(syncpt_store *store, const char *account, long long amount, const char *transfer_id)
{
    char key[KEY_SIZE];
    /* A transfer is posted once, so a client that does not know an outcome can safely send it
     * again. */
    snprintf(key, sizeof key, "leg/%s/%s", transfer_id, amount < 0 ? "out" : "in");
    int status = put_new(store, key, amount, "transfer", transfer_id);
    if (status != SYNCPT_OK)
        return status;

    long long balance;
    snprintf(key, sizeof key, "balance/%s", account);
    status = get_amount(store, key, &balance);
    if (status != SYNCPT_OK)
        return status == SYNCPT_NOT_FOUND ? syncpt_fail("there is no account %s", account) : status;
    if (balance + amount < 0)
        return syncpt_fail("insufficient funds in %s", account);
    if (balance + amount > LARGEST_AMOUNT)
        return syncpt_fail("%s cannot hold that much", account);
    return put_amount(store, key, balance + amount);
}

static int list_record(syncpt_bytes key, syncpt_bytes value, void *request)
{
    return syncpt_replyf(request, "%s %s\n", (const char *)key.data, (const char *)value.data);
}

static int on_request(syncpt_request *request, void *store)
{
    char line[LINE_SIZE];
    char *fields[4];
    snprintf(line, sizeof line, "%s", request->data);
    int count = request->size < sizeof line ? split_fields(line, fields, 4) : 0;
    if (count == 1 && strcmp(fields[0], "list") == 0)
        return syncpt_store_scan(store, syncpt_text(""), syncpt_text(""), list_record, request);

    char account[NAME_SIZE];
    char transfer_id[NAME_SIZE];
    char *end = line;
    long long amount = count >= 3 ? strtoll(fields[2], &end, 10) : 0;
    if (count >= 3 && *end == '\0' && amount >= -LARGEST_AMOUNT && amount <= LARGEST_AMOUNT &&
        parse_name(fields[1], account) == SYNCPT_OK) {
        if (count == 3 && strcmp(fields[0], "open") == 0 && amount >= 0)
            return open_account(store, account, amount);
        if (count == 4 && strcmp(fields[0], "post") == 0 &&
            parse_name(fields[3], transfer_id) == SYNCPT_OK)
            return post(store, account, amount, transfer_id);
    }
    return syncpt_fail("the request makes no sense");
}

int serve(int argc, char **argv)
{
    if (argc != 2 && argc != 3)
        return EXIT_USAGE;
    int bank;
    syncpt_store *store;
    syncpt_server server = {.on_request = on_request};
    if (parse_bank(argv[0], &bank) != SYNCPT_OK ||
        (argc == 3 && syncpt_model_named(argv[2], &server.model) != SYNCPT_OK) ||
        syncpt_store_open(argv[1], NULL, &store) != SYNCPT_OK)
        return complain();
    server.tp_name = bank_names[bank];
    server.data = store;
    int status = syncpt_serve(&server) == SYNCPT_OK ? 0 : complain();
    return syncpt_store_close(store) == SYNCPT_OK ? status : complain();
}
