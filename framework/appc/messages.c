#include "framework/appc/messages.h"

#include <syncpt/constants/appc.h>

void put_route(struct buffer *buffer, const struct route *route)
{
    put_u32(buffer, (uint32_t)route->type);
    put_u32(buffer, (uint32_t)route->sync_level);
    put_u8(buffer, route->is_remote);
    put_u32(buffer, route->depth);
    put_text(buffer, route->tp_name);
    put_text(buffer, route->local_lu);
    put_text(buffer, route->partner_lu);
    put_text(buffer, route->mode);
    put_text(buffer, route->user);
    put_text(buffer, route->profile);
    put_bytes(buffer, syncpt_view(route->luwid, sizeof route->luwid));
    put_bytes(buffer, syncpt_view(route->correlator, sizeof route->correlator));
}

void get_route(struct reader *reader, struct route *route)
{
    route->type = (int32_t)get_below(reader, ATB_MAPPED_CONVERSATION + 1);
    route->sync_level = (int32_t)get_below(reader, ATB_SYNCPT + 1);
    route->is_remote = get_u8(reader) != 0;
    route->depth = get_below(reader, INT32_MAX);
    get_text(reader, route->tp_name, sizeof route->tp_name);
    get_text(reader, route->local_lu, sizeof route->local_lu);
    get_text(reader, route->partner_lu, sizeof route->partner_lu);
    get_text(reader, route->mode, sizeof route->mode);
    get_text(reader, route->user, sizeof route->user);
    get_text(reader, route->profile, sizeof route->profile);
    get_exactly(reader, route->luwid, sizeof route->luwid);
    get_exactly(reader, route->correlator, sizeof route->correlator);
    reader->failed |= route->luwid[0] >= PARTNER_LU_SIZE;
}

void put_usage(struct buffer *buffer, const struct usage *usage)
{
    put_u64(buffer, usage->calls);
    put_u64(buffer, usage->sends);
    put_u64(buffer, usage->receives);
    put_u64(buffer, usage->bytes_sent);
    put_u64(buffer, usage->bytes_received);
    put_u32(buffer, (uint32_t)usage->last_code);
}

void get_usage(struct reader *reader, struct usage *usage)
{
    usage->calls = get_u64(reader);
    usage->sends = get_u64(reader);
    usage->receives = get_u64(reader);
    usage->bytes_sent = get_u64(reader);
    usage->bytes_received = get_u64(reader);
    usage->last_code = (int32_t)get_u32(reader);
}

void put_allocation(struct buffer *buffer, const struct allocation *allocation)
{
    put_route(buffer, &allocation->route);
    put_text(buffer, allocation->destination);
    put_u32(buffer, (uint32_t)allocation->security);
    put_text(buffer, allocation->user);
    put_text(buffer, allocation->password);
    put_text(buffer, allocation->profile);
    put_u64(buffer, allocation->tp_id);
    put_u8(buffer, allocation->is_immediate);
}

void get_allocation(struct reader *reader, struct allocation *allocation)
{
    get_route(reader, &allocation->route);
    get_text(reader, allocation->destination, sizeof allocation->destination);
    allocation->security = (int32_t)get_below(reader, ATB_SECURITY_PROGRAM + 1);
    get_text(reader, allocation->user, sizeof allocation->user);
    get_text(reader, allocation->password, sizeof allocation->password);
    get_text(reader, allocation->profile, sizeof allocation->profile);
    allocation->tp_id = get_u64(reader);
    allocation->is_immediate = get_u8(reader) != 0;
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
