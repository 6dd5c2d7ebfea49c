/* Changes or shows some accounts, all in one unit of recovery. */
#include <stdio.h>
#include <syncpt/syncpt.h>

#include "ask.h"

static bool add(const char *account, const char *amount, char balance[REPLY_SIZE])
{
    char request[REQUEST_SIZE];
    if (strchr(amount, ' ') == NULL &&
        snprintf(request, sizeof request, "%s %s", amount, account) < REQUEST_SIZE)
        return ask(request, balance);
    syncpt_fail("an amount has a blank in it, or a name is too long");
    return false;
}

static bool do_work(bool is_adding, char **words)
{
    for (; *words != NULL; words += is_adding ? 2 : 1) {
        char balance[REPLY_SIZE];
        if (!add(words[0], is_adding ? words[1] : "0", balance))
            return false;
        if (!is_adding)
            printf("%s %s\n", words[0], balance);
    }
    return true;
}

int main(int argc, char **argv)
{
    bool is_adding = argc > 2 && strcmp(argv[1], "add") == 0 && argc % 2 == 0;
    if (!is_adding && (argc <= 2 || strcmp(argv[1], "show") != 0)) {
        fputs("usage: client add ACCOUNT AMOUNT [ACCOUNT AMOUNT]...\n"
              "       client show ACCOUNT...\n",
              stderr);
        return 2;
    }
    enum outcome outcome = ask_begin() && do_work(is_adding, argv + 2) ? ask_commit() : BACKED_OUT;
    if (outcome != COMMITTED)
        fprintf(stderr, "client: %s\n", syncpt_error());

    /* With OUTCOME_UNKNOWN the unit may have committed, so do not simply send it again. */
    if (outcome == BACKED_OUT)
        ask_back_out();
    return (int)outcome;
}
