#include "framework/appc/node/inbound.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/node/log.h"
#include "framework/appc/codes.h"
#include "framework/appc/node/passwords.h"
#include "framework/appc/node/queues.h"
#include "framework/appc/scheduling/node/scheduling.h"

enum { MOST_PASSWORDS_WAITING = 1000 };

/* Guessers are slowed by Unix user, so each partner LU counts as one, far above any real user. */
enum { PARTNER_CALLERS = 65536 };
#define FIRST_PARTNER_CALLER ((uid_t)-2 - PARTNER_CALLERS)

/* It outlives its sender, as a queued request does. */
struct login {
    struct password_check check;
    const struct network *network;
    char profile[CREDENTIAL_SIZE];
    struct listed_conversation *conversation;
    int socket;
};

static bool is_winding_down;

void inbound_wind_down(void)
{
    is_winding_down = true;
}

bool program_identify(const struct network *network, struct program *program)
{
    return program->user[0] != '\0' ||
           users_identify(&network->users, program->session->user, program->session->group,
                          program->user, program->profile);
}

/* These functions give an ATB return code, with the error message set. */
static int32_t check_access(const struct listed_conversation *conversation)
{
    const struct route *route = &conversation->route;
    if (!permits_cover(PERMIT_APPCTP, route->tp_name, route->local_lu) ||
        permits_allow_id(PERMIT_APPCTP, route->tp_name, route->local_lu, route->user,
                         route->profile))
        return ATB_OK;
    if (route->user[0] == '\0' && route->is_remote)
        return fail(ATB_SECURITY_NOT_VALID,
                    "the TP is protected: give a password, or have its node take %s's word with "
                    "TRUST_USERID(YES)",
                    route->partner_lu);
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
    if (code == ATB_OK && is_winding_down)
        code = fail(ATB_TP_NOT_AVAILABLE_RETRY, "the node is stopping");
    if (code == ATB_OK)
        code = check_access(conversation);
    if (code == ATB_OK && scheduler_takes(conversation, socket, queue != NULL))
        return;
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
        if (user != NULL && login->conversation->route.is_remote)
            log_warning("a program at %s gave a wrong password for %s",
                        login->conversation->route.partner_lu, user->name);
        else if (user != NULL)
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

static uid_t caller_for(const char *lu)
{
    uint32_t hash = 0;
    for (; *lu != '\0'; lu++)
        hash = hash * 31 + (unsigned char)*lu;
    return FIRST_PARTNER_CALLER + hash % PARTNER_CALLERS;
}

/* A user that is defined here too gets only the profiles that it has here. */
static int32_t take_partners_word(const struct network *network,
                                  const struct allocation *allocation, struct route *route)
{
    const struct principal *user = principal_named(&network->users.ids, allocation->user);
    if (user != NULL && allocation->security == ATB_SECURITY_PROGRAM)
        return take_identity(user, allocation->profile, route);
    if (user != NULL) {
        if (take_identity(user, allocation->profile, route) != ATB_OK)
            take_identity(user, "", route);
        return ATB_OK;
    }
    if (!is_type_a_name(allocation->user) || allocation->security == ATB_SECURITY_PROGRAM)
        return fail(ATB_SECURITY_NOT_VALID, "no USERADD statement defines the user ID");
    message_copy(route->user, sizeof route->user, allocation->user);
    return ATB_OK;
}

/* Security_same is the default, so from a partner that is not trusted it counts as none. */
void inbound_admit_remote(const struct network *network, bool is_trusted,
                          const struct allocation *allocation,
                          struct listed_conversation *conversation, int socket)
{
    struct route *route = &conversation->route;
    if (allocation->security == ATB_SECURITY_PROGRAM && allocation->password[0] != '\0') {
        log_in(network, caller_for(route->partner_lu), allocation, conversation, socket);
        return;
    }
    int32_t code = ATB_OK;
    if (is_trusted && allocation->security != ATB_SECURITY_NONE && allocation->user[0] != '\0')
        code = take_partners_word(network, allocation, route);
    else if (allocation->security == ATB_SECURITY_PROGRAM)
        code = fail(ATB_SECURITY_NOT_VALID,
                    "its node needs a password from %s, which lacks TRUST_USERID(YES)",
                    route->partner_lu);
    deliver(network, conversation, socket, code);
}
