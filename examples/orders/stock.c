/* Reserves stock, in MariaDB. An order's fields need no escaping: see order.h. */
#include <stdarg.h>
#include <syncpt/mariadb.h>

#include "order.h"

__attribute__((format(printf, 2, 3))) static int execute(MYSQL **connection, const char *format,
                                                         ...)
{
    char statement[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(statement, sizeof statement, format, arguments);
    va_end(arguments);
    int status = syncpt_mariadb_connection("STOCK", connection);
    if (status == SYNCPT_OK && mysql_query(*connection, statement) != 0)
        return syncpt_fail("%s", mysql_error(*connection));
    return status;
}

static int place(const struct order *order, void *unused)
{
    (void)unused;
    MYSQL *connection;
    int status = execute(&connection,
                         "UPDATE stock SET quantity = quantity - %s WHERE item = '%s' "
                         "AND quantity >= %s",
                         order->quantity, order->item, order->quantity);
    if (status != SYNCPT_OK)
        return status;
    if (mysql_affected_rows(connection) != 1)
        return syncpt_fail("not enough of %s in stock", order->item);
    return execute(&connection, "INSERT INTO reservations VALUES ('%s', '%s', %s)", order->item,
                   order->id, order->quantity);
}

static int list(const char *item, syncpt_request *request, void *unused)
{
    (void)unused;
    MYSQL *connection;
    int status =
        execute(&connection,
                "SELECT id, quantity FROM reservations WHERE item = '%s' ORDER BY BINARY id", item);
    if (status != SYNCPT_OK)
        return status;
    MYSQL_RES *rows = mysql_store_result(connection);
    if (rows == NULL)
        return syncpt_fail("%s", mysql_error(connection));
    MYSQL_ROW row;
    while (status == SYNCPT_OK && (row = mysql_fetch_row(rows)) != NULL)
        status = syncpt_replyf(request, "%s %s\n", row[0], row[1]);
    mysql_free_result(rows);
    return status;
}

int main(void)
{
    return serve((struct department){"STOCK", place, list, NULL});
}
