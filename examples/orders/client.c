/* Places an order with all three servers, or checks that they agree on an item's orders. */
#include <stdio.h>
#include <syncpt/syncpt.h>

enum { SERVERS = 3, EXIT_UNKNOWN = 3 };

static const char *const tp_names[SERVERS] = {"BOOK", "STOCK", "BILLING"};

static int ask_all_and_commit(const char *request, syncpt_buffer replies[SERVERS])
{
    int status = SYNCPT_OK;
    for (int i = 0; i < SERVERS && status == SYNCPT_OK; i++) {
        syncpt_conversation server;
        status = syncpt_allocate(&(syncpt_destination){.tp_name = tp_names[i]}, &server);
        if (status == SYNCPT_OK)
            status = syncpt_call(server, syncpt_text(request), &replies[i]);
        if (status == SYNCPT_OK)
            status = syncpt_deallocate(server);
    }
    return status == SYNCPT_OK ? syncpt_commit() : status;
}

static int compare(const syncpt_buffer lists[SERVERS])
{
    if (lists[0].data == NULL || lists[1].data == NULL || lists[2].data == NULL)
        return 1;
    if (strcmp(lists[0].data, lists[1].data) == 0 && strcmp(lists[0].data, lists[2].data) == 0) {
        printf("All three agree on these orders:\n%s", lists[0].data);
        return 0;
    }
    for (int i = 0; i < SERVERS; i++)
        printf("%s has:\n%s", tp_names[i], lists[i].data);
    return 1;
}

int main(int argc, char **argv)
{
    char request[256];
    int is_placing = argc == 5 && strcmp(argv[1], "place") == 0;
    if ((!is_placing && (argc != 3 || strcmp(argv[1], "audit") != 0)) ||
        (is_placing ? snprintf(request, sizeof request, "%s %s %s", argv[2], argv[3], argv[4])
                    : snprintf(request, sizeof request, "%s", argv[2])) >= (int)sizeof request) {
        fputs("usage: orders-client place ITEM ID QUANTITY\n       orders-client audit ITEM\n",
              stderr);
        return 2;
    }
    syncpt_buffer replies[SERVERS] = {0};
    int outcome = ask_all_and_commit(request, replies);
    int exit_status = 0;
    if (!syncpt_is_committed(outcome)) {
        exit_status = outcome == SYNCPT_OUTCOME_UNKNOWN ? EXIT_UNKNOWN : 1;
        printf("%s %s: %s\n", exit_status == 1 ? "backed-out" : "unknown", argv[is_placing ? 3 : 2],
               syncpt_error());
        syncpt_backout(NULL);
    } else if (is_placing) {
        printf("committed %s\n", argv[3]);
    } else {
        exit_status = compare(replies);
    }
    for (int i = 0; i < SERVERS; i++)
        syncpt_buffer_free(&replies[i]);
    return exit_status;
}
