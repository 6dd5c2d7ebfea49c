#include "framework/appc/node/routing.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/node/log.h"
#include "framework/appc/codes.h"
#include "framework/appc/node/inbound.h"
#include "framework/appc/node/remote.h"
#include "framework/appc/scheduling/node/local_lus.h"

#define DEFAULT_MODE "ATB#MODE"
#define RESERVED_MODE "SNASVCMG"

enum { MOST_CONVERSATIONS = 250000 };

/* An allocate whose route is complete. */
struct routed {
    const struct network *network;
    struct program *program;
    struct allocation allocation;
    int socket;
    struct remote_request request;
};

static void default_to(char *name, size_t size, const char *value)
{
    if (name[0] == '\0')
        message_copy(name, size, value);
}

/* These functions give 0 or an ATB_REASON, with the error message set. */
static int32_t apply_side_information(const struct network *network, struct allocation *allocation)
{
    if (allocation->destination[0] == '\0')
        return 0;
    const struct side_information *side =
        network_side_information(network, allocation->destination);
    if (side == NULL)
        return ATB_REASON_UNKNOWN_DESTINATION;
    struct route *route = &allocation->route;
    default_to(route->tp_name, sizeof route->tp_name, side->tp_name);
    default_to(route->partner_lu, sizeof route->partner_lu, side->partner_lu);
    default_to(route->mode, sizeof route->mode, side->mode);
    return 0;
}

static int32_t check_tp_and_mode(struct route *route)
{
    if (route->tp_name[0] == '\0')
        return fail(ATB_REASON_NO_TP_NAME,
                    "give a TP name, or a symbolic destination that has one");
    if (!is_tp_name(route->tp_name))
        return fail(
            ATB_REASON_TP_NAME,
            "the TP name \"%s\" has a blank, or another character that TP names may not have",
            route->tp_name);
    if (is_service_tp_name(route->tp_name) && (route->type == ATB_MAPPED_CONVERSATION ||
                                               strchr("\x06\x0E\x0F", route->tp_name[0]) != NULL))
        return fail(
            ATB_REASON_SERVICE_TP,
            "an SNA service TP needs a basic conversation, and a name that is not reserved");
    default_to(route->mode, sizeof route->mode, DEFAULT_MODE);
    bool is_reserved = strcmp(route->mode, RESERVED_MODE) == 0;
    if (is_reserved || !is_type_a_name(route->mode))
        return fail(is_reserved ? ATB_REASON_RESERVED_MODE : ATB_REASON_NO_SESSION,
                    "\"%s\" cannot name a mode", route->mode);
    return 0;
}

static int32_t choose_partner_lu(const struct network *network, struct route *route)
{
    default_to(route->partner_lu, sizeof route->partner_lu, route->local_lu);
    if (!is_lu_name(route->partner_lu))
        return fail(ATB_REASON_PARTNER_LU,
                    "\"%s\" cannot name an LU: use LUNAME or NETID.LUNAME, in capitals",
                    route->partner_lu);
    const struct lu *partner = network_own_lu(network, route->partner_lu);
    if (partner != NULL) {
        snprintf(route->partner_lu, sizeof route->partner_lu, "%s.%s", network->netid,
                 partner->name);
        return 0;
    }
    const char *remote = remote_lu_named(network, route->partner_lu);
    if (remote == NULL)
        return fail(ATB_REASON_PARTNER_LU_INACTIVE, "the node knows no LU %s", route->partner_lu);
    message_copy(route->partner_lu, sizeof route->partner_lu, remote);
    char own[PARTNER_LU_SIZE];
    snprintf(own, sizeof own, "%s.%s", network->netid, route->local_lu);
    if (!certified_lus_have(wires_own_lus(), own))
        return fail(ATB_REASON_PARTNER_LU_INACTIVE,
                    "%s cannot call another node: this node's certificate names only %s", own,
                    certified_lus_text(wires_own_lus()));
    return 0;
}

static int32_t complete_route(const struct network *network, struct program *program,
                              struct allocation *allocation, int socket)
{
    struct route *route = &allocation->route;
    route->user[0] = route->profile[0] = '\0'; /* only the node says who a caller is */
    int32_t reason = apply_side_information(network, allocation);
    if (reason == 0)
        reason = check_tp_and_mode(route);
    if (reason == 0)
        reason = lu_choose_for_allocate(network, program, allocation);
    if (reason == 0)
        reason = choose_partner_lu(network, route);
    if (reason == 0 && allocation->security == ATB_SECURITY_PROGRAM &&
        allocation->password[0] == '\0' &&
        !session_may(program->session, PERMIT_SURROGAT, allocation->user, ""))
        reason =
            fail(ATB_REASON_NO_PASSWORD,
                 "Security_pgm needs a user ID and a password, or a PERMIT of CLASS(SURROGAT)");
    if (reason == 0 && route->depth >= SYNCPT_TREE_DEPTH_MAX)
        reason =
            fail(ATB_REASON_INTERNAL, "a tree is at most %d programs deep", SYNCPT_TREE_DEPTH_MAX);
    if (reason == 0 && program->ends.count >= MOST_CONVERSATIONS)
        reason = fail(ATB_REASON_TOO_MANY, "a process holds at most %d conversations",
                      MOST_CONVERSATIONS);
    if (reason == 0 && socket < 0)
        reason = fail(ATB_REASON_NO_STORAGE,
                      "the node is out of descriptors: raise its limit (ulimit -n)");
    return reason;
}

static int32_t return_code_for(int32_t reason)
{
    switch (reason) {
    case ATB_REASON_UNKNOWN_DESTINATION:
    case ATB_REASON_NO_PASSWORD:
    case ATB_REASON_USER_TOKEN:
        return ATB_PROGRAM_PARAMETER_CHECK;
    case ATB_REASON_NO_BASE_LU:
        return ATB_PRODUCT_SPECIFIC_ERROR;
    case ATB_REASON_PARTNER_LU_INACTIVE:
        return ATB_ALLOCATE_FAILURE_NO_RETRY;
    case ATB_REASON_TOO_MANY:
    case ATB_REASON_NO_STORAGE:
        return ATB_ALLOCATE_FAILURE_RETRY;
    default:
        return ATB_PARAMETER_ERROR;
    }
}

/* Its unique part is the time, in steps of 16 microseconds, which the 6 bytes hold for a century.
 */
static void make_luwid(const struct network *network, struct route *route)
{
    static uint64_t latest;
    uint64_t now = clock_wall_ns() / 16000;
    latest = now > latest ? now : latest + 1;
    memset(route->luwid, 0, sizeof route->luwid);
    int length = snprintf((char *)route->luwid + 1, PARTNER_LU_SIZE, "%s.%s", network->netid,
                          route->local_lu);
    route->luwid[0] = (uint8_t)length;
    store_big_endian(route->luwid + 1 + length, latest << 16 | 1, LUWID_TAIL_SIZE);
}

static struct route as_seen_by_partner(const struct network *network, const struct route *route)
{
    struct route inbound = *route;
    message_copy(inbound.local_lu, sizeof inbound.local_lu, lu_name_alone(route->partner_lu));
    snprintf(inbound.partner_lu, sizeof inbound.partner_lu, "%s.%s", network->netid,
             route->local_lu);
    return inbound;
}

/* Whom the allocator claims to be, for its own trace. */
static const char *claimed_user(const struct program *program, const struct allocation *allocation)
{
    if (allocation->security == ATB_SECURITY_SAME)
        return program->user;
    return allocation->security == ATB_SECURITY_PROGRAM && is_type_a_name(allocation->user)
               ? allocation->user
               : "";
}

static void refuse(struct routed *routed, int32_t code, int32_t reason, const char *why)
{
    put_u32(reply_begin(routed->request.from, SYNCPT_FAILED, code, why), (uint32_t)reason);
    reply_send();
    descriptor_close(&routed->socket);
}

/* With no link, the partner LU is on this node. */
static void connect_ends(struct routed *routed, struct node_link *link)
{
    struct program *program = routed->program;
    struct allocation *allocation = &routed->allocation;
    struct route *route = &allocation->route;
    route->is_remote = link != NULL;
    if (route->luwid[0] == 0)
        make_luwid(routed->network, route);
    struct route inbound = as_seen_by_partner(routed->network, route);
    struct listed_conversation *conversation =
        conversation_list(&inbound, program->session->origin.epoch);
    memcpy(route->correlator, conversation->route.correlator, sizeof route->correlator);
    uint64_t end =
        conversation_hand_end(conversation, SIDE_ALLOCATOR, program->session, &program->ends);
    if (link != NULL)
        remote_send_allocate(link, allocation, conversation, routed->socket);
    else
        inbound_admit(routed->network, program, allocation, conversation, routed->socket);
    routed->socket = -1;
    message_copy(route->user, sizeof route->user, claimed_user(program, allocation));
    struct buffer *out = reply_begin_ok(routed->request.from);
    put_u64(out, end);
    put_route(out, route);
    reply_send();
}

/* ---- To another node ---- */

static void routed_free(struct remote_request *request)
{
    struct routed *routed = CONTAINER_OF(request, struct routed, request);
    remote_request_end(request);
    descriptor_close(&routed->socket);
    explicit_bzero(routed->allocation.password, sizeof routed->allocation.password);
    free(routed);
}

static void on_reached(struct link_wish *wish, struct node_link *link, struct link_failure failure)
{
    struct routed *routed = CONTAINER_OF(wish, struct routed, request.wish);
    if (link != NULL)
        connect_ends(routed, link);
    else
        refuse(routed,
               failure.is_lasting ? ATB_ALLOCATE_FAILURE_NO_RETRY : ATB_ALLOCATE_FAILURE_RETRY,
               ATB_REASON_PARTNER_LU_INACTIVE, failure.why);
    routed_free(&routed->request);
}

/* The program's own claim goes out only with Security_pgm, which complete_route() has checked. */
static void name_the_caller(struct routed *routed)
{
    struct allocation *allocation = &routed->allocation;
    struct program *program = routed->program;
    if (allocation->security == ATB_SECURITY_PROGRAM)
        return;
    bool is_known =
        allocation->security == ATB_SECURITY_SAME && program_identify(routed->network, program);
    message_copy(allocation->user, sizeof allocation->user, is_known ? program->user : "");
    message_copy(allocation->profile, sizeof allocation->profile, is_known ? program->profile : "");
    allocation->password[0] = '\0';
}

static void seek_link(const struct routed *wanted)
{
    struct routed *routed = memcpy(must_allocate(sizeof *routed), wanted, sizeof *routed);
    name_the_caller(routed);
    struct link_wish *wish = &routed->request.wish;
    message_copy(wish->lu, sizeof wish->lu, routed->allocation.route.partner_lu);
    wish->is_impatient = routed->allocation.is_immediate;
    wish->done = on_reached;
    routed->request.abandon = routed_free;
    remote_request_begin(&routed->request);
}

void route_allocate(const struct network *network, struct program *program, uint64_t tag,
                    struct allocation *allocation, int socket)
{
    int32_t reason = complete_route(network, program, allocation, socket);
    struct routed routed = {
        network, program, *allocation, socket, {.from = {program->session, tag}}};
    if (reason != 0)
        refuse(&routed, return_code_for(reason), reason, syncpt_error());
    else if (network_own_lu(network, allocation->route.partner_lu) != NULL)
        connect_ends(&routed, NULL);
    else if (descriptor_is_one_of_the_last(socket, program->ends.count))
        refuse(&routed, ATB_ALLOCATE_FAILURE_RETRY, ATB_REASON_NO_STORAGE,
               "the node has too few descriptors to carry it: raise its limit (ulimit -n)");
    else
        seek_link(&routed);
    explicit_bzero(routed.allocation.password, sizeof routed.allocation.password);
}
