#include "framework/appc/node/remote.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/crash_point.h"
#include "base/error.h"
#include "base/node/journal/journal.h"
#include "base/node/log.h"
#include "framework/appc/codes.h"
#include "framework/appc/node/inbound.h"
#include "framework/appc/node/ping.h"
#include "framework/appc/node/streams.h"

LIST_HEAD(remote_requests, remote_request);

static const struct network *network;

const char *remote_lu_named(const struct network *of, const char *name)
{
    char full[2 * PARTNER_LU_SIZE];
    snprintf(full, sizeof full, "%s.%s", of->netid, name);
    const struct partner_lu *partner = partner_named(lu_name_alone(name) == name ? full : name);
    if (partner == NULL && lu_name_alone(name) == name)
        partner = partner_in_any_network(name);
    return partner != NULL ? partner->name : NULL;
}

/* ---- Waiting for a link ---- */

void remote_request_begin(struct remote_request *request)
{
    void **state = &request->from.session->state[SUBJECT_LINKS];
    if (*state == NULL)
        *state = must_allocate(sizeof(struct remote_requests));
    LIST_INSERT_HEAD((struct remote_requests *)*state, request, link);
    partners_reach(&request->wish);
}

void remote_request_end(struct remote_request *request)
{
    partners_withdraw(&request->wish);
    LIST_REMOVE(request, link);
}

static void on_session_closed(struct session *session)
{
    struct remote_requests *requests = session->state[SUBJECT_LINKS];
    while (requests != NULL && !LIST_EMPTY(requests))
        LIST_FIRST(requests)->abandon(LIST_FIRST(requests));
    free(requests);
}

/* ---- Allocates ---- */

static void put_request(struct buffer *out, const struct allocation *allocation,
                        const struct route *inbound)
{
    put_text(out, inbound->partner_lu);
    put_text(out, allocation->route.partner_lu);
    put_text(out, inbound->tp_name);
    put_text(out, inbound->mode);
    put_u32(out, (uint32_t)inbound->type);
    put_u32(out, (uint32_t)inbound->sync_level);
    put_u32(out, inbound->depth);
    put_bytes(out, KEY_OF(inbound->luwid));
    put_bytes(out, KEY_OF(inbound->correlator));
    put_u32(out, (uint32_t)allocation->security);
    put_text(out, allocation->user);
    put_text(out, allocation->password);
    put_text(out, allocation->profile);
}

void remote_send_allocate(struct node_link *link, const struct allocation *allocation,
                          struct listed_conversation *conversation, int socket)
{
    uint64_t number = streams_next_number(link);
    crash_point("link.before_sending_allocate");
    put_request(link_begin(link, LINK_ALLOCATE, number), allocation, &conversation->route);
    link_send(link);
    stream_begin(link, number, allocation->route.partner_lu, conversation, SIDE_ACCEPTOR, socket);
    conversation_leave_queue(conversation);
}

/* The route comes out as the accepting side sees it. */
static bool get_request(struct reader *body, struct allocation *allocation,
                        char target[PARTNER_LU_SIZE])
{
    struct route *route = &allocation->route;
    get_text(body, route->partner_lu, sizeof route->partner_lu);
    get_text(body, target, PARTNER_LU_SIZE);
    get_text(body, route->tp_name, sizeof route->tp_name);
    get_text(body, route->mode, sizeof route->mode);
    route->type = (int32_t)get_below(body, ATB_MAPPED_CONVERSATION + 1);
    route->sync_level = (int32_t)get_below(body, ATB_SYNCPT + 1);
    route->depth = get_below(body, SYNCPT_TREE_DEPTH_MAX);
    get_exactly(body, route->luwid, sizeof route->luwid);
    get_exactly(body, route->correlator, sizeof route->correlator);
    allocation->security = (int32_t)get_below(body, ATB_SECURITY_PROGRAM + 1);
    get_text(body, allocation->user, sizeof allocation->user);
    get_text(body, allocation->password, sizeof allocation->password);
    get_text(body, allocation->profile, sizeof allocation->profile);
    message_copy(route->local_lu, sizeof route->local_lu, lu_name_alone(target));
    return reader_finished(body) && is_lu_name(route->partner_lu) && is_lu_name(target) &&
           is_tp_name(route->tp_name) && is_type_a_name(route->mode) &&
           route->luwid[0] < PARTNER_LU_SIZE;
}

/* Gives an ATB return code, with the error message set. */
static int32_t check_lus(const struct node_link *link, const char *caller, const char *target)
{
    bool is_certified = certified_lus_have(&link->lus, caller);
    if (!is_certified || network_own_lu(network, caller) != NULL) {
        if (is_certified)
            fail(0, "the calling LU %s has the name of one at the node of %s", caller, target);
        else
            fail(0, "the calling node's certificate names %s, and not %s",
                 certified_lus_text(&link->lus), caller);
        log_warning("an allocate from %s is refused: %s", link->address, syncpt_error());
        return ATB_SECURITY_NOT_VALID;
    }
    if (network_own_lu(network, target) == NULL || !certified_lus_have(wires_own_lus(), target))
        return fail(ATB_TP_NOT_AVAILABLE_NO_RETRY, "its node does not offer the LU %s", target);
    return ATB_OK;
}

static int32_t make_sockets(const struct node_link *link, int ends[2])
{
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) == 0 &&
        !descriptor_is_one_of_the_last(ends[1], streams_count(link)))
        return ATB_OK;
    descriptor_close(&ends[0]);
    descriptor_close(&ends[1]);
    return fail(ATB_TP_NOT_AVAILABLE_RETRY,
                "its node has too few descriptors: raise its limit (ulimit -n)");
}

static void admit(struct node_link *link, uint64_t number, const struct allocation *allocation,
                  const char *target)
{
    const struct route *route = &allocation->route;
    int ends[2] = {-1, -1};
    int32_t code = check_lus(link, route->partner_lu, target);
    if (code == ATB_OK)
        code = make_sockets(link, ends);
    if (code != ATB_OK) {
        stream_refuse(link, number, code, syncpt_error());
        return;
    }
    struct listed_conversation *conversation = conversation_list(route, journal_epoch());
    memcpy(conversation->route.correlator, route->correlator, sizeof route->correlator);
    stream_begin(link, number, route->partner_lu, conversation, SIDE_ALLOCATOR, ends[0]);
    const struct partner_lu *partner = partner_named(route->partner_lu);
    inbound_admit_remote(network, partner != NULL && partner->vouches_for_users, allocation,
                         conversation, ends[1]);
}

static bool on_allocate(struct node_link *link, struct frame *frame)
{
    struct allocation allocation = {.route.is_remote = true};
    char target[PARTNER_LU_SIZE];
    bool is_sound =
        get_request(&frame->body, &allocation, target) && streams_take_number(link, frame->tag);
    crash_point("link.before_taking_allocate");
    if (is_sound)
        admit(link, frame->tag, &allocation, target);
    crash_point("link.after_taking_allocate");
    explicit_bzero(allocation.password, sizeof allocation.password);
    return is_sound;
}

/* ---- Wiring ---- */

static bool on_link_message(struct node_link *link, struct frame *frame)
{
    switch (frame->type) {
    case LINK_ALLOCATE:
        return on_allocate(link, frame);
    case LINK_DATA:
    case LINK_CREDIT:
    case LINK_CLOSE:
        return streams_take(link, frame);
    case LINK_PROBE:
        return ping_answer(network, link, frame);
    case LINK_PROBE_ANSWER:
        return ping_take_answer(link, frame);
    default:
        return false;
    }
}

static void on_link_closed(struct node_link *link, const char *why)
{
    ping_link_closed(link, why);
    streams_closed(link, why);
}

static bool on_message(struct requester from, struct frame *frame)
{
    return frame->type == MESSAGE_PING && ping_begin(network, from, &frame->body);
}

void remote_start(const struct network *configured)
{
    network = configured;
    sessions_serve(SUBJECT_LINKS, (struct subject_handlers){on_message, on_session_closed});
    links_serve(LINK_CONVERSATIONS, (struct link_handlers){streams_opened, on_link_message,
                                                           streams_drained, on_link_closed});
}
