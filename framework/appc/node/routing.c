#include "framework/appc/node/routing.h"

#include <stdio.h>

#include "base/error.h"
#include "framework/appc/codes.h"
#include "framework/appc/node/queues.h"
#include "framework/appc/reject.h"

#define DEFAULT_MODE "ATB#MODE"
#define RESERVED_MODE "SNASVCMG"

enum { MOST_CONVERSATIONS = 250000 };

static void default_to(char *name, size_t size, const char *value)
{
    if (name[0] == '\0')
        message_copy(name, size, value);
}

/* These functions give an ATB return code, with the error message set. */
static int32_t apply_side_information(const struct network *network, struct allocation *allocation)
{
    if (allocation->destination[0] == '\0')
        return ATB_OK;
    const struct side_information *side =
        index_find(&network->side_information, syncpt_text(allocation->destination));
    if (side == NULL)
        return fail(ATB_PROGRAM_PARAMETER_CHECK,
                    "no SIADD statement defines the symbolic destination %s",
                    allocation->destination);
    struct route *route = &allocation->route;
    default_to(route->tp_name, sizeof route->tp_name, side->tp_name);
    default_to(route->partner_lu, sizeof route->partner_lu, side->partner_lu);
    default_to(route->mode, sizeof route->mode, side->mode);
    return ATB_OK;
}

static int32_t check_tp_and_mode(struct route *route)
{
    if (route->tp_name[0] == '\0')
        return fail(ATB_PARAMETER_ERROR, "give a TP name, or a symbolic destination that has one");
    if (!is_tp_name(route->tp_name))
        return fail(
            ATB_PARAMETER_ERROR,
            "the TP name \"%s\" has a blank, or another character that TP names may not have",
            route->tp_name);
    if (is_service_tp_name(route->tp_name) && (route->type == ATB_MAPPED_CONVERSATION ||
                                               strchr("\x06\x0E\x0F", route->tp_name[0]) != NULL))
        return fail(
            ATB_PARAMETER_ERROR,
            "an SNA service TP needs a basic conversation, and a name that is not reserved");
    default_to(route->mode, sizeof route->mode, DEFAULT_MODE);
    if (!is_type_a_name(route->mode) || strcmp(route->mode, RESERVED_MODE) == 0)
        return fail(ATB_PARAMETER_ERROR, "\"%s\" cannot name a mode", route->mode);
    return ATB_OK;
}

static int32_t choose_lus(const struct network *network, struct route *route)
{
    const struct lu *local = route->local_lu[0] != '\0' ? network_lu(network, route->local_lu)
                                                        : network_base_lu(network);
    if (local == NULL && route->local_lu[0] != '\0')
        return fail(ATB_PARAMETER_ERROR, "no LUADD statement defines the local LU \"%s\"",
                    route->local_lu);
    if (local == NULL)
        return fail(ATB_PRODUCT_SPECIFIC_ERROR,
                    "name a local LU, or add BASE to a NOSCHED LU's LUADD statement");
    default_to(route->local_lu, sizeof route->local_lu, local->name);
    default_to(route->partner_lu, sizeof route->partner_lu, local->name);
    if (!is_lu_name(route->partner_lu))
        return fail(ATB_PARAMETER_ERROR,
                    "\"%s\" cannot name an LU: use LUNAME or NETID.LUNAME, in capitals",
                    route->partner_lu);
    const struct lu *partner = network_is_ours(network, route->partner_lu)
                                   ? network_lu(network, lu_name_alone(route->partner_lu))
                                   : NULL;
    if (partner == NULL)
        return fail(ATB_ALLOCATE_FAILURE_NO_RETRY, "the node knows no LU %s", route->partner_lu);
    snprintf(route->partner_lu, sizeof route->partner_lu, "%s.%s", network->netid, partner->name);
    return ATB_OK;
}

static struct route as_seen_by_partner(const struct network *network, const struct route *route)
{
    struct route inbound = *route;
    message_copy(inbound.local_lu, sizeof inbound.local_lu, lu_name_alone(route->partner_lu));
    snprintf(inbound.partner_lu, sizeof inbound.partner_lu, "%s.%s", network->netid,
             route->local_lu);
    return inbound;
}

static int32_t vouch_for_user(const struct network *network, struct program *program,
                              int32_t security, struct route *inbound)
{
    if (security == ATB_SECURITY_PROGRAM)
        return fail(ATB_SECURITY_NOT_VALID,
                    "the node has no passwords to check against: use Security_same");
    if (security != ATB_SECURITY_SAME)
        return ATB_OK;
    if (program->user[0] == '\0' &&
        !network_identify(network, program->session->user, program->session->group, program->user,
                          program->profile))
        return ATB_SECURITY_NOT_VALID;
    memcpy(inbound->user, program->user, sizeof inbound->user);
    memcpy(inbound->profile, program->profile, sizeof inbound->profile);
    return ATB_OK;
}

static int32_t find_room(const struct network *network, const struct route *inbound, int socket,
                         struct queue **queue)
{
    *queue = queue_for(inbound);
    if (*queue == NULL)
        return fail(ATB_TP_NOT_AVAILABLE_NO_RETRY, "no server has registered for it at the LU %s",
                    inbound->local_lu);
    if ((*queue)->size >= network->queue_limit)
        return fail(ATB_TP_NOT_AVAILABLE_RETRY, "its queue is full, with %u requests",
                    (*queue)->size);
    if (!queue_can_hold(*queue, socket))
        return fail(ATB_TP_NOT_AVAILABLE_RETRY,
                    "the node has too few descriptors to queue it: raise its limit (ulimit -n)");
    return ATB_OK;
}

static int32_t complete_route(const struct network *network, struct allocation *allocation,
                              int socket)
{
    struct route *route = &allocation->route;
    route->user[0] = route->profile[0] = '\0'; /* only the node says who a caller is */
    int32_t code = apply_side_information(network, allocation);
    if (code == ATB_OK)
        code = check_tp_and_mode(route);
    if (code == ATB_OK)
        code = choose_lus(network, route);
    if (code == ATB_OK && socket < 0)
        code = fail(ATB_ALLOCATE_FAILURE_RETRY,
                    "the node is out of descriptors: raise its limit (ulimit -n)");
    return code;
}

void route_allocate(const struct network *network, struct program *program, uint64_t tag,
                    struct allocation *allocation, int socket)
{
    struct requester from = {program->session, tag};
    int32_t code = program->ends.count < MOST_CONVERSATIONS
                       ? complete_route(network, allocation, socket)
                       : fail(ATB_ALLOCATE_FAILURE_RETRY,
                              "a process holds at most %d conversations", MOST_CONVERSATIONS);
    if (code != ATB_OK) {
        reply_error(from, SYNCPT_FAILED, code, "%s", syncpt_error());
        descriptor_close(&socket);
        return;
    }
    /* From here on a refusal is the partner LU's, which the caller hears on its next call. */
    struct route inbound = as_seen_by_partner(network, &allocation->route);
    struct queue *queue = NULL;
    code = vouch_for_user(network, program, allocation->security, &inbound);
    if (code == ATB_OK)
        code = find_room(network, &inbound, socket, &queue);
    struct listed_conversation *conversation = conversation_list(&inbound);
    uint64_t end =
        conversation_hand_end(conversation, SIDE_ALLOCATOR, program->session, &program->ends);
    if (code == ATB_OK) {
        queue_add(queue, conversation, socket);
    } else {
        reject_allocate(socket, code, syncpt_error());
        conversation_leave_queue(conversation);
    }
    struct buffer *out = reply_begin_ok(from);
    put_u64(out, end);
    put_route(out, &allocation->route);
    reply_send();
}
