/* Keeps the order book, in PostgreSQL. */
#include <syncpt/postgres.h>

#include "order.h"

/* Replies with the first column of each row, if there are any. */
static int execute(const char *statement, int count, const char *const *values,
                   syncpt_request *request)
{
    PGconn *connection;
    int status = syncpt_postgres_connection("ORDERS", &connection);
    if (status != SYNCPT_OK)
        return status;
    PGresult *result = PQexecParams(connection, statement, count, NULL, values, NULL, NULL, 0);
    if (PQresultStatus(result) != PGRES_COMMAND_OK && PQresultStatus(result) != PGRES_TUPLES_OK)
        status = syncpt_fail("%s", PQerrorMessage(connection));
    for (int row = 0; status == SYNCPT_OK && row < PQntuples(result); row++)
        status = syncpt_replyf(request, "%s\n", PQgetvalue(result, row, 0));
    PQclear(result);
    return status;
}

static int place(const struct order *order, void *unused)
{
    (void)unused;
    return execute("INSERT INTO orders VALUES ($1, $2, $3)", 3,
                   (const char *[]){order->item, order->id, order->quantity}, NULL);
}

static int list(const char *item, syncpt_request *request, void *unused)
{
    (void)unused;
    return execute("SELECT id || ' ' || quantity FROM orders WHERE item = $1 "
                   "ORDER BY id COLLATE \"C\"",
                   1, &item, request);
}

int main(void)
{
    return serve((struct department){"BOOK", place, list, NULL});
}
