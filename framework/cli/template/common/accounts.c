#include "accounts.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <syncpt/syncpt.h>

#include "balances.h"

int accounts_handle(const char *request, char reply[REPLY_SIZE])
{
    char *end;
    errno = 0;
    long long amount = strtoll(request, &end, 10);
    if (errno != 0 || end == request || *end != ' ')
        return syncpt_fail("expected a whole number and an account");
    const char *account = end + 1;

    long long balance;
    int status = balances_read(account, &balance);
    if (status != SYNCPT_OK)
        return status;
    if (__builtin_add_overflow(balance, amount, &balance))
        return syncpt_fail("%s cannot hold that much", account);
    if (balance < 0)
        return syncpt_fail("insufficient funds in %s", account);

    snprintf(reply, REPLY_SIZE, "%lld", balance);
    return amount != 0 ? balances_write(account, balance) : SYNCPT_OK;
}
