#include "framework/appc/node/inbound.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"
#include "framework/appc/codes.h"
#include "framework/appc/node/passwords.h"
#include "framework/appc/node/queues.h"

enum { MOST_PASSWORDS_WAITING = 1000 };

/* It outlives its sender, as a queued request does. */
struct login {
    struct password_check check;
    const struct network *network;
    char profile[CREDENTIAL_SIZE];
    struct listed_conversation *conversation;
    int socket;
};

bool program_identify(const struct network *network, struct program *program)
{
    return program->user[0] != '\0' ||
           users_identify(&network->users, program->session->user, program->session->group,
                          program->user, program->profile);
}

/* These functions give an ATB return code, with the error message set. */
static int32_t check_access(const struct route *route)
{
    if (!permits_cover(PERMIT_APPCTP, route->tp_name, route->local_lu) ||
        permits_allow_id(PERMIT_APPCTP, route->tp_name, route->local_lu, route->user,
                         route->profile))
        return ATB_OK;
    if (route->user[0] == '\0')
        return fail(ATB_SECURITY_NOT_VALID,
                    "the TP is protected: use Security_same or Security_pgm");
    return fail(ATB_SECURITY_NOT_VALID, "%s has no PERMIT of CLASS(APPCTP) for the TP",
                route->user);
}

static int32_t check_room(const struct network *network, const struct route *route,
                          const struct queue *queue, int socket)
{
    if (queue == NULL)
        return fail(ATB_TP_NOT_AVAILABLE_NO_RETRY, "no server has registered for it at the LU %s",
                    route->local_lu);
    if (queue->size >= network->queue_limit)
        return fail(ATB_TP_NOT_AVAILABLE_RETRY, "its queue is full, with %u requests", queue->size);
    if (!queue_can_hold(queue, socket))
        return fail(ATB_TP_NOT_AVAILABLE_RETRY,
                    "the node has too few descriptors to queue it: raise its limit (ulimit -n)");
    return ATB_OK;
}

/* `code` says whether the caller is who it claims to be. */
static void deliver(const struct network *network, struct listed_conversation *conversation,
                    int socket, int32_t code)
{
    const struct route *route = &conversation->route;
    struct queue *queue = queue_for(route);
    if (code == ATB_OK)
        code = check_access(route);
    if (code == ATB_OK)
        code = check_room(network, route, queue, socket);
    if (code == ATB_OK)
        queue_add(queue, conversation, socket);
    else
        conversation_turn_away(conversation, socket, code, syncpt_error());
}

static int32_t take_identity(const struct principal *user, const char *profile, struct route *route)
{
    if (*profile == '\0')
        profile = user->profile;
    if (strcmp(profile, user->profile) != 0 &&
        (!is_type_a_name(profile) ||
         !permits_allow_id(PERMIT_PROFILE, profile, "", user->name, "")))
        return fail(ATB_SECURITY_NOT_VALID, "%s may not use that profile", user->name);
    memcpy(route->user, user->name, sizeof route->user);
    message_copy(route->profile, sizeof route->profile, profile);
    return ATB_OK;
}

static void on_checked(struct password_check *check, enum password_verdict verdict)
{
    struct login *login = CONTAINER_OF(check, struct login, check);
    const struct principal *user = principal_named(&login->network->users.ids, check->user);
    int32_t code;
    if (verdict == PASSWORD_RIGHT) {
        code = take_identity(user, login->profile, &login->conversation->route);
    } else if (verdict == PASSWORD_WRONG) {
        /* An unknown ID is left out of the log, because it may be a password in the wrong field. */
        if (user != NULL)
            log_warning("Unix user %u gave a wrong password for %s", check->caller, user->name);
        code = fail(ATB_SECURITY_NOT_VALID, "the user ID or the password is wrong");
    } else {
        code = fail(ATB_TP_NOT_AVAILABLE_RETRY, "the node could not check the password in time");
    }
    deliver(login->network, login->conversation, login->socket, code);
    free(login);
}

static void log_in(const struct network *network, uid_t caller, const struct allocation *allocation,
                   struct listed_conversation *conversation, int socket)
{
    size_t waiting = passwords_waiting_for(caller);
    if (waiting >= MOST_PASSWORDS_WAITING || descriptor_is_one_of_the_last(socket, waiting)) {
        conversation_turn_away(conversation, socket, ATB_TP_NOT_AVAILABLE_RETRY,
                               "too many passwords are waiting to be checked");
        return;
    }
    struct login *login = must_allocate(sizeof *login);
    *login = (struct login){.check = {.caller = caller, .done = on_checked},
                            .network = network,
                            .conversation = conversation,
                            .socket = socket};
    message_copy(login->check.user, sizeof login->check.user, allocation->user);
    message_copy(login->check.password, sizeof login->check.password, allocation->password);
    message_copy(login->profile, sizeof login->profile, allocation->profile);
    password_check(&login->check);
}

static int32_t vouch_for_surrogate(const struct network *network, const struct session *caller,
                                   const struct allocation *allocation, struct route *route)
{
    const struct principal *user = principal_named(&network->users.ids, allocation->user);
    if (user == NULL || !session_may(caller, PERMIT_SURROGAT, user->name, ""))
        return fail(ATB_SECURITY_NOT_VALID, "no USERADD statement defines the user ID");
    return take_identity(user, allocation->profile, route);
}

static int32_t vouch_for_same(const struct network *network, struct program *caller,
                              struct route *route)
{
    if (!program_identify(network, caller))
        return ATB_SECURITY_NOT_VALID;
    memcpy(route->user, caller->user, sizeof route->user);
    memcpy(route->profile, caller->profile, sizeof route->profile);
    return ATB_OK;
}

void inbound_admit(const struct network *network, struct program *caller,
                   const struct allocation *allocation, struct listed_conversation *conversation,
                   int socket)
{
    if (allocation->security == ATB_SECURITY_PROGRAM && allocation->password[0] != '\0') {
        log_in(network, caller->session->user, allocation, conversation, socket);
        return;
    }
    int32_t code = ATB_OK;
    if (allocation->security == ATB_SECURITY_PROGRAM)
        code = vouch_for_surrogate(network, caller->session, allocation, &conversation->route);
    else if (allocation->security == ATB_SECURITY_SAME)
        code = vouch_for_same(network, caller, &conversation->route);
    deliver(network, conversation, socket, code);
}
