/* The balances, in the table of schema.sql. */
#include "balances.h"

#include <stdio.h>
#include <stdlib.h>
#include <syncpt/postgres.h>

const char balances_place[] = "RESOURCE_NAME";

static const char *resource;

int balances_open(const char *place)
{
    resource = place;
    return SYNCPT_OK;
}

/* The connections are the library's. */
int balances_close(void)
{
    return SYNCPT_OK;
}

/* Runs a statement that takes an account and a balance, and gives back one balance. */
static int execute(const char *statement, const char *account, long long *balance)
{
    PGconn *connection;
    int status = syncpt_postgres_connection(resource, &connection);
    if (status != SYNCPT_OK)
        return status;
    char number[24];
    snprintf(number, sizeof number, "%lld", *balance);
    const char *values[] = {account, number};
    PGresult *result = PQexecParams(connection, statement, 2, NULL, values, NULL, NULL, 0);
    if (PQresultStatus(result) != PGRES_TUPLES_OK)
        status = syncpt_fail("%s", PQerrorMessage(connection));
    else if (PQntuples(result) != 1)
        status = syncpt_fail("there is no account %s", account);
    else
        *balance = strtoll(PQgetvalue(result, 0, 0), NULL, 10);
    PQclear(result);
    return status;
}

/* Only a row that exists can be locked, so this makes one for a new account. */
int balances_read(const char *account, long long *balance)
{
    *balance = 0;
    return execute("INSERT INTO balances VALUES ($1, $2) ON CONFLICT (account) "
                   "DO UPDATE SET balance = balances.balance RETURNING balance",
                   account, balance);
}

int balances_write(const char *account, long long balance)
{
    return execute("UPDATE balances SET balance = $2 WHERE account = $1 RETURNING balance", account,
                   &balance);
}
