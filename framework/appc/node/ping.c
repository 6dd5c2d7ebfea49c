#include "framework/appc/node/ping.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/log.h"
#include "framework/appc/node/streams.h"

struct ping {
    struct remote_request request;
    const struct node_link *link; /* once its probe has gone */
    uint64_t number, sent_ns;
    struct index_entry entry;
};

static struct index probes; /* by number */

static void ping_free(struct remote_request *request)
{
    struct ping *ping = CONTAINER_OF(request, struct ping, request);
    remote_request_end(request);
    if (ping->link != NULL)
        index_remove(&probes, &ping->entry);
    free(ping);
}

static void reply_reached(struct requester to, const char *lu, const char *address, uint64_t ns)
{
    struct buffer *out = reply_begin_ok(to);
    put_text(out, lu);
    put_text(out, address);
    put_u64(out, ns / 1000);
    reply_send();
}

static void on_reached(struct link_wish *wish, struct node_link *link, struct link_failure failure)
{
    static uint64_t latest;
    struct ping *ping = CONTAINER_OF(wish, struct ping, request.wish);
    if (link == NULL) {
        reply_error(ping->request.from, SYNCPT_FAILED, 0, "%s", failure.why);
        ping_free(&ping->request);
        return;
    }
    ping->link = link;
    ping->number = ++latest;
    ping->sent_ns = clock_wall_ns();
    must_have_memory(index_add(&probes, &ping->entry, KEY_OF(ping->number), ping));
    put_text(link_begin(link, LINK_PROBE, ping->number), wish->lu);
    link_send(link);
}

bool ping_begin(const struct network *network, struct requester from, struct reader *body)
{
    char name[PARTNER_LU_SIZE];
    get_text(body, name, sizeof name);
    if (!reader_finished(body) || !is_lu_name(name))
        return false;
    const char *lu = remote_lu_named(network, name);
    if (network_own_lu(network, name) != NULL) {
        reply_reached(from, name, "", 0);
    } else if (lu == NULL) {
        reply_error(from, SYNCPT_NOT_FOUND, 0, "no LUADD or PARTNER statement defines the LU %s",
                    name);
    } else {
        struct ping *ping = must_allocate(sizeof *ping);
        ping->request =
            (struct remote_request){.wish.done = on_reached, .from = from, .abandon = ping_free};
        message_copy(ping->request.wish.lu, sizeof ping->request.wish.lu, lu);
        remote_request_begin(&ping->request);
    }
    return true;
}

bool ping_answer(const struct network *network, struct node_link *link, struct frame *frame)
{
    char lu[PARTNER_LU_SIZE];
    get_text(&frame->body, lu, sizeof lu);
    put_u8(link_begin(link, LINK_PROBE_ANSWER, frame->tag),
           certified_lus_have(wires_own_lus(), lu) && network_own_lu(network, lu) != NULL);
    link_send(link);
    return reader_finished(&frame->body);
}

bool ping_take_answer(const struct node_link *link, struct frame *frame)
{
    bool has_lu = get_u8(&frame->body) != 0;
    struct ping *ping = index_find(&probes, KEY_OF(frame->tag));
    if (ping == NULL || ping->link != link)
        return reader_finished(&frame->body);
    const char *lu = ping->request.wish.lu;
    uint64_t now_ns = clock_wall_ns();
    if (has_lu)
        reply_reached(ping->request.from, lu, link->address,
                      now_ns > ping->sent_ns ? now_ns - ping->sent_ns : 0);
    else
        reply_error(ping->request.from, SYNCPT_NOT_FOUND, 0,
                    "the node at %s answers, and its certificate names %s, but its NODE and LUADD "
                    "statements do not define that LU",
                    link->address, lu);
    ping_free(&ping->request);
    return reader_finished(&frame->body);
}

void ping_link_closed(const struct node_link *link, const char *why)
{
    INDEX_FOREACH (struct ping, ping, &probes, entry) {
        if (ping->link == link) {
            reply_error(ping->request.from, SYNCPT_FAILED, 0, "the link to %s at %s was lost: %s",
                        ping->request.wish.lu, link->address, why);
            ping_free(&ping->request);
        }
    }
}
