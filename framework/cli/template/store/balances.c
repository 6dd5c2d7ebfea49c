/* The balances, as text in a protected store. */
#include "balances.h"

#include <stdio.h>
#include <stdlib.h>
#include <syncpt/syncpt.h>

const char balances_place[] = "STORE_DIRECTORY";

static syncpt_store *store;

int balances_open(const char *place)
{
    return syncpt_store_open(place, NULL, &store);
}

int balances_close(void)
{
    return syncpt_store_close(store);
}

int balances_read(const char *account, long long *balance)
{
    syncpt_buffer value = {0};
    int status = syncpt_store_get_for_update(store, syncpt_text(account), &value);
    *balance = status == SYNCPT_OK ? strtoll(value.data, NULL, 10) : 0;
    syncpt_buffer_free(&value);
    return status == SYNCPT_NOT_FOUND ? SYNCPT_OK : status;
}

int balances_write(const char *account, long long balance)
{
    char text[24];
    snprintf(text, sizeof text, "%lld", balance);
    return syncpt_store_put(store, syncpt_text(account), syncpt_text(text));
}
