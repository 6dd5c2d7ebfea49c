/* Keeps an invoice for each order, in the store. Its key is "ITEM ID". */
#include "order.h"

static int place(const struct order *order, void *store)
{
    char key[sizeof *order];
    snprintf(key, sizeof key, "%s %s", order->item, order->id);
    return syncpt_store_put(store, syncpt_text(key), syncpt_text(order->quantity));
}

static int reply_with(syncpt_bytes key, syncpt_bytes quantity, void *request)
{
    const char *id = (const char *)memchr(key.data, ' ', key.size) + 1;
    return syncpt_replyf(request, "%.*s %.*s\n", (int)((const char *)key.data + key.size - id), id,
                         (int)quantity.size, (const char *)quantity.data);
}

static int list(const char *item, syncpt_request *request, void *store)
{
    char from[sizeof(struct order)];
    char to[sizeof from];
    snprintf(from, sizeof from, "%s ", item);
    snprintf(to, sizeof to, "%s!", item);
    return syncpt_store_scan(store, syncpt_text(from), syncpt_text(to), reply_with, request);
}

int main(void)
{
    syncpt_store *store;
    if (syncpt_store_open("billing.store", NULL, &store) != SYNCPT_OK) {
        fprintf(stderr, "BILLING: %s\n", syncpt_error());
        return 1;
    }
    int status = serve((struct department){"BILLING", place, list, store});
    return syncpt_store_close(store) == SYNCPT_OK ? status : 1;
}
