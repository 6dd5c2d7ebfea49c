/* Keeps the balances of accounts. */
#include <stdio.h>
#include <syncpt/syncpt.h>

#include "balances.h"
#include "serve.h"

static int complain(void)
{
    fprintf(stderr, "server: %s\n", syncpt_error());
    return 1;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: server %s\n", balances_place);
        return 2;
    }
    if (balances_open(argv[1]) != SYNCPT_OK)
        return complain();
    int status = serve() == SYNCPT_OK ? 0 : complain();
    return balances_close() == SYNCPT_OK ? status : complain();
}
