/* Keeps balances in a protected store. A request is an amount to add and an account, such as
 * "-25 alice", and the reply is the new balance. Nothing is kept unless the client commits. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <syncpt/syncpt.h>

/* Locks the account until the unit ends. One that has never been used holds 0. */
static int read_balance(syncpt_store *store, const char *account, long long *balance)
{
    syncpt_buffer value = {0};
    int status = syncpt_store_get_for_update(store, syncpt_text(account), &value);
    *balance = status == SYNCPT_OK ? strtoll(value.data, NULL, 10) : 0;
    syncpt_buffer_free(&value);
    return status == SYNCPT_NOT_FOUND ? SYNCPT_OK : status;
}

/* Runs on many threads at once. Any result but SYNCPT_OK backs the client's whole unit out. */
static int on_request(syncpt_request *request, void *store)
{
    char *end;
    errno = 0;
    long long amount = strtoll(request->data, &end, 10);
    if (errno != 0 || end == request->data || *end != ' ')
        return syncpt_fail("expected a whole number and an account");
    const char *account = end + 1;

    long long balance;
    int status = read_balance(store, account, &balance);
    if (status != SYNCPT_OK)
        return status;
    if (__builtin_add_overflow(balance, amount, &balance))
        return syncpt_fail("%s cannot hold that much", account);
    if (balance < 0)
        return syncpt_fail("insufficient funds in %s", account);

    char text[24];
    snprintf(text, sizeof text, "%lld", balance);
    if (amount != 0)
        status = syncpt_store_put(store, syncpt_text(account), syncpt_text(text));
    return status == SYNCPT_OK ? syncpt_reply(request, syncpt_text(text)) : status;
}

static int complain(void)
{
    fprintf(stderr, "server: %s\n", syncpt_error());
    return 1;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: server STORE_DIRECTORY\n", stderr);
        return 2;
    }
    syncpt_store *store;
    if (syncpt_store_open(argv[1], NULL, &store) != SYNCPT_OK)
        return complain();
    syncpt_server server = {
        .side_information = "ACCOUNTS",
        .model = SYNCPT_EMPOWERMENT,
        .on_request = on_request,
        .data = store,
    };
    int status = syncpt_serve(&server) == SYNCPT_OK ? 0 : complain();
    return syncpt_store_close(store) == SYNCPT_OK ? status : complain();
}
