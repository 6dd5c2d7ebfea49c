/* Scheduling, between a program and its node.
 *
 * The detail of a reply is the service's return code, and its text says why that is not 0. A
 * process is named by its ID, or by 0 for the sender.
 */
#pragma once

#include <syncpt/constants/appc.h>
#include <syncpt/constants/scheduling.h>

#include "base/protocol.h"
#include "framework/appc/messages.h"

enum scheduling_message {
    /* nothing -> with a socket: the TP's ID, our end's number, the route. The detail is an
       ATB_REASON. */
    MESSAGE_GET_CONVERSATION = FIRST_MESSAGE_OF(SUBJECT_APPC) + 64,
    /* nothing -> whether a transaction has ended */
    MESSAGE_RETURN_TRANSACTION,
    /* nothing -> nothing */
    MESSAGE_GET_TRANSACTION,
    /* an extraction -> the information */
    MESSAGE_EXTRACT,
    /* a cleanup_target, a TP's ID or a process, the condition -> whether the sender has
       conversations to end, and the ID of the TP whose they are or 0 for all */
    MESSAGE_CLEAN_UP,

    /* TP name, LU, a test_kind, user ID -> nothing */
    MESSAGE_REGISTER_TEST,
    /* nothing -> the TP's ID, and for TEST_COMMAND the list of its profile's command's words */
    MESSAGE_ACCEPT_TEST,
    /* process -> nothing */
    MESSAGE_UNREGISTER_TEST,

    /* name, whether profiles are optional, whether outbound only, whether it has an extract exit */
    MESSAGE_IDENTIFY_SCHEDULER,
    /* process, designation */
    MESSAGE_SET_SPACE_ATTRIBUTES,

    /* The rest are for schedulers alone. */
    /* whether at once */
    MESSAGE_UNIDENTIFY,
    /* process */
    MESSAGE_CONNECT,
    MESSAGE_DISCONNECT,
    /* LU, function */
    MESSAGE_CONTROL,
    /* the TP's ID, current process, new process, unit of work -> the TP's ID */
    MESSAGE_ASSOCIATE,
    /* TP name, LU -> the TP's ID */
    MESSAGE_DEFINE_LOCAL_TP,
    /* the notice's number, return code, the information; no reply */
    MESSAGE_EXTRACTED,
};

enum cleanup_target { CLEAN_OWN_TP, CLEAN_TP, CLEAN_SPACE, CLEANUP_TARGET_COUNT };

/* A condition that has no meaning counts as the normal one. */
static inline bool cleanup_is_normal(int32_t condition)
{
    return condition < ATB_CLEANUP_SYSTEM || condition > ATB_CLEANUP_SYNC_LVL_NOT_SUPPORTED;
}

/* Register_Test's, which takes its own user's request; or `syncpt debug`'s, which takes a named
 * user's or anybody's, and leaves it to a process that it starts. */
enum test_kind { TEST_SHELL, TEST_COMMAND, TEST_KIND_COUNT };

/* What the node says unasked comes as a reply with this tag, which names no line. Its detail is an
 * ATBCSS message type, or one of these. */
#define NOTICE_TAG tag_make(UINT32_MAX, 0)

enum notice {
    /* ATBCSS_LU_*: LU, whether it is the base LU, ALTLU, USERVAR
     * ATBCSS_ALLOCATE_REQUEST: the TP's ID, the route, whether it has a profile, the scheduler's
     *     section, the list of the command's words
     * ATBCSS_SUBORDINATE_ENDED: process */

    /* a TP's ID or 0 for all, the last end's number, whether normally */
    NOTICE_CLEAN_UP = 100,
    /* a number for the answer, process, the TP's ID, an extraction */
    NOTICE_EXTRACT,
};

enum { TP_ID_SIZE = 8, LARGEST_EXTRACT = INT16_MAX };

struct extraction {
    int32_t code, qualifier_type;
    uint64_t qualifier;
    uint32_t room;
};

void put_extraction(struct buffer *buffer, const struct extraction *extraction);
struct extraction get_extraction(struct reader *reader);

/* A list of words that ends with NULL, or NULL for none. */
void put_words(struct buffer *buffer, char *const *words);

/* Gives the list in one allocation. NULL if it is empty, or for want of memory. */
char **get_words(struct reader *reader);
