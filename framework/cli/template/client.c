/* Changes or shows some accounts, all in one unit of recovery. */
#include <stdio.h>
#include <syncpt/syncpt.h>

enum { COMMITTED, BACKED_OUT, USAGE, OUTCOME_UNKNOWN };

static int add(syncpt_conversation server, const char *account, const char *amount,
               syncpt_buffer *balance)
{
    char request[256];
    if (strchr(amount, ' ') != NULL ||
        snprintf(request, sizeof request, "%s %s", amount, account) >= (int)sizeof request)
        return syncpt_fail("an amount has a blank in it, or a name is too long");
    return syncpt_call(server, syncpt_text(request), balance);
}

static int do_work(int is_adding, char **words)
{
    syncpt_conversation server;
    syncpt_buffer balance = {0};
    int status = syncpt_allocate(&(syncpt_destination){.side_information = "ACCOUNTS"}, &server);
    for (; status == SYNCPT_OK && *words != NULL; words += is_adding ? 2 : 1) {
        status = add(server, words[0], is_adding ? words[1] : "0", &balance);
        if (status == SYNCPT_OK && !is_adding)
            printf("%s %s\n", words[0], balance.data);
    }
    syncpt_buffer_free(&balance);
    return status == SYNCPT_OK ? syncpt_deallocate(server) : status;
}

int main(int argc, char **argv)
{
    int is_adding = argc > 2 && strcmp(argv[1], "add") == 0 && argc % 2 == 0;
    if (!is_adding && (argc <= 2 || strcmp(argv[1], "show") != 0)) {
        fputs("usage: client add ACCOUNT AMOUNT [ACCOUNT AMOUNT]...\n"
              "       client show ACCOUNT...\n",
              stderr);
        return USAGE;
    }
    int status = do_work(is_adding, argv + 2);
    if (status == SYNCPT_OK)
        status = syncpt_commit();
    if (syncpt_is_committed(status))
        return COMMITTED;
    fprintf(stderr, "client: %s\n", syncpt_error());

    /* The unit may have committed after all, so do not simply send it again. */
    if (status == SYNCPT_OUTCOME_UNKNOWN)
        return OUTCOME_UNKNOWN;
    syncpt_backout(NULL);
    return BACKED_OUT;
}
