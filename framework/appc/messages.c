#include "framework/appc/messages.h"

#include <syncpt/constants/appc.h>

void put_route(struct buffer *buffer, const struct route *route)
{
    put_u32(buffer, (uint32_t)route->type);
    put_u32(buffer, (uint32_t)route->sync_level);
    put_u32(buffer, route->depth);
    put_text(buffer, route->tp_name);
    put_text(buffer, route->local_lu);
    put_text(buffer, route->partner_lu);
    put_text(buffer, route->mode);
    put_text(buffer, route->user);
    put_text(buffer, route->profile);
}

void get_route(struct reader *reader, struct route *route)
{
    route->type = (int32_t)get_below(reader, ATB_MAPPED_CONVERSATION + 1);
    route->sync_level = (int32_t)get_below(reader, ATB_SYNCPT + 1);
    route->depth = get_below(reader, INT32_MAX);
    get_text(reader, route->tp_name, sizeof route->tp_name);
    get_text(reader, route->local_lu, sizeof route->local_lu);
    get_text(reader, route->partner_lu, sizeof route->partner_lu);
    get_text(reader, route->mode, sizeof route->mode);
    get_text(reader, route->user, sizeof route->user);
    get_text(reader, route->profile, sizeof route->profile);
}

void put_allocation(struct buffer *buffer, const struct allocation *allocation)
{
    put_route(buffer, &allocation->route);
    put_text(buffer, allocation->destination);
    put_u32(buffer, (uint32_t)allocation->security);
    put_text(buffer, allocation->user);
    put_text(buffer, allocation->password);
    put_text(buffer, allocation->profile);
}

void get_allocation(struct reader *reader, struct allocation *allocation)
{
    get_route(reader, &allocation->route);
    get_text(reader, allocation->destination, sizeof allocation->destination);
    allocation->security = (int32_t)get_below(reader, ATB_SECURITY_PROGRAM + 1);
    get_text(reader, allocation->user, sizeof allocation->user);
    get_text(reader, allocation->password, sizeof allocation->password);
    get_text(reader, allocation->profile, sizeof allocation->profile);
}

void put_queue_name(struct buffer *buffer, const struct queue_name *name)
{
    put_text(buffer, name->local_lu);
    put_text(buffer, name->tp_name);
    put_text(buffer, name->user);
    put_text(buffer, name->profile);
    put_text(buffer, name->partner_lu);
}

void get_queue_name(struct reader *reader, struct queue_name *name)
{
    memset(name, 0, sizeof *name);
    get_text(reader, name->local_lu, sizeof name->local_lu);
    get_text(reader, name->tp_name, sizeof name->tp_name);
    get_text(reader, name->user, sizeof name->user);
    get_text(reader, name->profile, sizeof name->profile);
    get_text(reader, name->partner_lu, sizeof name->partner_lu);
}
