#include <stdio.h>
#include <stdlib.h>
#include <syncpt/syncpt.h>

/* Counts each name's visits. The new count is kept only if the client commits. */
static int greet(syncpt_request *request, void *store)
{
    syncpt_bytes name = syncpt_view(request->data, request->size);
    syncpt_buffer before = {0};
    int status = syncpt_store_get_for_update(store, name, &before);
    long visits = status == SYNCPT_OK ? strtol(before.data, NULL, 10) : 0;
    syncpt_buffer_free(&before);
    if (status != SYNCPT_OK && status != SYNCPT_NOT_FOUND)
        return status;

    char count[24];
    snprintf(count, sizeof count, "%ld", visits + 1);
    status = syncpt_store_put(store, name, syncpt_text(count));
    return status ? status : syncpt_replyf(request, "Hello, %s! Visit %s.", request->data, count);
}

int main(void)
{
    syncpt_store *store;
    int status = syncpt_store_open("hello.store", NULL, &store);
    syncpt_server server = {
        .tp_name = "HELLO",
        .model = SYNCPT_EMPOWERMENT,
        .on_request = greet,
        .data = store,
    };
    if (status == SYNCPT_OK)
        status = syncpt_serve(&server);
    if (status != SYNCPT_OK)
        fprintf(stderr, "hello-server: %s\n", syncpt_error());
    return syncpt_store_close(store) != SYNCPT_OK || status != SYNCPT_OK;
}
