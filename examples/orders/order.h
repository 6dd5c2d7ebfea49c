/* What the three servers share. A request is "ITEM ID QUANTITY" to place an order, or just "ITEM"
 * for a reply with the line "ID QUANTITY" for each order of that item. */
#pragma once

#include <stdio.h>
#include <syncpt/syncpt.h>

/* Each field has only letters, digits and - . _ */
struct order {
    char item[65], id[65], quantity[10];
};

struct department {
    const char *tp_name;
    int (*place)(const struct order *order, void *data);
    int (*list)(const char *item, syncpt_request *request, void *data);
    void *data;
};

static inline int on_request(syncpt_request *request, void *argument)
{
    const struct department *department = argument;
    struct order order;
    int end = 0;
    int fields = sscanf(request->data, "%64[-._A-Za-z0-9]%n%*1[ ]%64[-._A-Za-z0-9]%*1[ ]%9[0-9]%n",
                        order.item, &end, order.id, order.quantity, &end);
    if ((fields != 1 && fields != 3) || (size_t)end != request->size)
        return syncpt_fail("expected an item, an order's name and a quantity");
    return fields == 3 ? department->place(&order, department->data)
                       : department->list(order.item, request, department->data);
}

/* Gives the exit status. */
static inline int serve(struct department department)
{
    syncpt_server server = {
        .tp_name = department.tp_name, .on_request = on_request, .data = &department};
    if (syncpt_serve(&server) == SYNCPT_OK)
        return 0;
    fprintf(stderr, "%s: %s\n", department.tp_name, syncpt_error());
    return 1;
}
