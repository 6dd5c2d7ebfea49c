/* One level of a chain of servers. Each keeps a mark in a store, and passes the request on.
 *
 *     relay serve NAME MODEL [NEXT]
 *     relay idle NAME queue|store         registers just that, once, and does nothing more
 *     relay call NAME mark|read|refuse    prints each level's marks; the last level refuses
 *
 * A server that is called at another LU is named NAME@LU.
 */
#include <atbctc.h>
#include <stdio.h>
#include <syncpt/syncpt.h>
#include <unistd.h>

static const char *next;

static int call(const char *name, const char *request, syncpt_buffer *reply)
{
    char tp_name[65];
    const char *at = strchr(name, '@');
    snprintf(tp_name, sizeof tp_name, "%.*s", (int)strcspn(name, "@"), name);
    syncpt_destination destination = {.tp_name = tp_name, .partner_lu = at != NULL ? at + 1 : NULL};
    syncpt_conversation conversation;
    int status = syncpt_allocate(&destination, &conversation);
    if (status == SYNCPT_OK)
        status = syncpt_call(conversation, syncpt_text(request), reply);
    return status == SYNCPT_OK ? syncpt_deallocate(conversation) : status;
}

static int append_key(syncpt_bytes key, syncpt_bytes value, void *request)
{
    (void)value;
    return syncpt_reply(request, key);
}

static int on_request(syncpt_request *request, void *store)
{
    if (next == NULL && strcmp(request->data, "refuse") == 0)
        return syncpt_fail("the last level refuses");
    int status =
        strcmp(request->data, "read") == 0
            ? syncpt_store_scan(store, syncpt_text(""), syncpt_text(""), append_key, request)
            : syncpt_store_put(store, syncpt_text(request->data), syncpt_text("x"));
    syncpt_buffer below = {0};
    if (status == SYNCPT_OK && next != NULL)
        status = call(next, request->data, &below);
    if (status == SYNCPT_OK)
        status = syncpt_replyf(request, "/%s", below.size > 0 ? below.data : "");
    syncpt_buffer_free(&below);
    return status;
}

static int serve(char **words)
{
    syncpt_server server = {.tp_name = words[0], .on_request = on_request};
    syncpt_store *store = NULL;
    next = words[2];
    int status = syncpt_model_named(words[1], &server.model);
    if (status == SYNCPT_OK)
        status = syncpt_store_open(words[0], NULL, &store);
    server.data = store;
    return status == SYNCPT_OK ? syncpt_serve(&server) : status;
}

static int idle(const char *name, const char *what)
{
    syncpt_int code = -1;
    syncpt_store *store;
    if (strcmp(what, "store") == 0)
        code = syncpt_store_open(name, NULL, &store);
    else
        ATBRFA2(&(syncpt_int){0}, "", &(syncpt_int){(syncpt_int)strlen(name)}, name, "LOCAL", "",
                "", "", (char[8]){0}, &(syncpt_int){0}, &code);
    return code != 0 ? 1 : pause();
}

int main(int argc, char **argv)
{
    if (argc < 4)
        return 2;
    if (strcmp(argv[1], "idle") == 0)
        return idle(argv[2], argv[3]);
    syncpt_buffer reply = {0};
    int is_server = strcmp(argv[1], "serve") == 0;
    int status = is_server ? serve(argv + 2) : call(argv[2], argv[3], &reply);
    if (status == SYNCPT_OK && !is_server)
        status = syncpt_commit();
    if (syncpt_is_committed(status))
        puts(reply.size > 0 ? reply.data : "");
    else
        fprintf(stderr, "relay: %s\n", syncpt_error());
    syncpt_buffer_free(&reply);
    syncpt_backout(NULL);
    return syncpt_is_committed(status) ? 0 : status == SYNCPT_OUTCOME_UNKNOWN ? 3 : 1;
}
