/* Conversations: two programs that take turns to send records.
 *
 * The one that allocates has the first turn, and gives it up by receiving. A protected conversation
 * also joins the two sides' units of recovery, so that one commit covers both; it belongs to the
 * context in which it began, and can be used only while that is current.
 *
 * Any thread may use a conversation, one call at a time. Errors that any call may give:
 *
 *   SYNCPT_MUST_BACK_OUT   the partner backed out or went away, or the time limit expired
 *   SYNCPT_PARTNER_ERROR   see syncpt_send_error()
 *   SYNCPT_REJECTED, SYNCPT_TRY_AGAIN, SYNCPT_ENDED, SYNCPT_BROKEN    the conversation is over
 *   SYNCPT_WRONG_STATE     it is not this side's turn
 *   SYNCPT_NOT_FOUND       the conversation was already over
 */
#ifndef SYNCPT_CONVERSATION_H
#define SYNCPT_CONVERSATION_H

#include <syncpt/base.h>

#define SYNCPT_RECORD_MAX (64 << 20)

/* A value, safe to copy and to use after the end. The ATB services take the same 8 bytes. */
typedef struct syncpt_conversation {
    unsigned char id[8];
} syncpt_conversation;

typedef enum syncpt_sync_level {
    SYNCPT_PROTECTED = 0,
    SYNCPT_UNPROTECTED = 1,
    SYNCPT_CONFIRMABLE = 2 /* unprotected, with syncpt_confirm() */
} syncpt_sync_level;

/* Give a TP name or side information. Whatever is left NULL or zero takes its default. */
typedef struct syncpt_destination {
    const char *tp_name;
    const char *side_information; /* an SIADD statement's DESTNAME, for the names not given here */
    const char *partner_lu;       /* default: the local LU */
    const char *local_lu;         /* default: the node's base LU */
    const char *mode;
    syncpt_sync_level sync_level;
    int send_user_id;  /* tell the partner this process's Unix user and group */
    void *reserved[8]; /* zeros */
} syncpt_destination;

/* Queues a request for a server, and returns without waiting for one. If there is none, the next
 * call says so. Errors: SYNCPT_INVALID, SYNCPT_REJECTED, SYNCPT_TRY_AGAIN, SYNCPT_NO_NODE,
 * SYNCPT_OVER_LIMIT, SYNCPT_MUST_BACK_OUT. */
SYNCPT_API int syncpt_allocate(const syncpt_destination *destination,
                               syncpt_conversation *conversation);

/* Sends a request, and waits for the turn to come back. Whatever the partner sent meanwhile is the
 * reply; `reply` may be NULL if it is of no interest. */
SYNCPT_API int syncpt_call(syncpt_conversation conversation, syncpt_bytes request,
                           syncpt_buffer *reply);

/* Sends a record. It may wait here until a flush, receive, confirm, commit or deallocate. If the
 * partner is far behind, this waits for it. On a basic conversation the two-byte length is added
 * here and removed by syncpt_receive(), and a record has at most 32,765 bytes. */
SYNCPT_API int syncpt_send(syncpt_conversation conversation, syncpt_bytes record);

SYNCPT_API int syncpt_flush(syncpt_conversation conversation);

/* What the partner wants of this side, once any record that came with it has been dealt with. */
typedef enum syncpt_prompt {
    SYNCPT_KEEP_RECEIVING = 0,
    SYNCPT_YOUR_TURN = 1,
    SYNCPT_TAKE_CONFIRM = 2, /* call syncpt_confirmed() or syncpt_send_error() */
    SYNCPT_TAKE_COMMIT = 3   /* call syncpt_commit() or syncpt_backout() */
} syncpt_prompt;

/* Start with all zeros, use it for any number of calls, and free `record`. */
typedef struct syncpt_message {
    int has_record;
    syncpt_buffer record;
    syncpt_prompt prompt;
    int then_ends;      /* once confirmed or committed, the conversation is over */
    int then_your_turn; /* once confirmed or committed, it is this side's turn */
    void *reserved[4];
} syncpt_message;

/* Gives up the turn if this side has it, and waits for a whole record, a prompt, or both.
 * SYNCPT_OVER_LIMIT refuses a record beyond SYNCPT_RECORD_MAX as syncpt_send_error() would. */
SYNCPT_API int syncpt_receive(syncpt_conversation conversation, syncpt_message *message);

/* Waits for the partner to confirm all that it has been sent. */
SYNCPT_API int syncpt_confirm(syncpt_conversation conversation);
SYNCPT_API int syncpt_confirmed(syncpt_conversation conversation);

/* Takes the turn and drops whatever has not been received. The partner gets SYNCPT_PARTNER_ERROR,
 * with `reason`, which may be NULL, in its syncpt_error(). */
SYNCPT_API int syncpt_send_error(syncpt_conversation conversation, const char *reason);

/* Ends the conversation, if it is not already over, and whatever this returns: normally on this
 * side's turn, or else as syncpt_abend() does. A protected one stays in the unit, and ends with the
 * next commit or backout. */
SYNCPT_API int syncpt_deallocate(syncpt_conversation conversation);

/* Ends the conversation abnormally, from any thread, even one that is waiting in another call on
 * it. If it is protected, both sides must back out. */
SYNCPT_API int syncpt_abend(syncpt_conversation conversation);

typedef struct syncpt_attributes {
    char tp_name[65];
    char partner_lu[18];
    char local_lu[9];
    char mode[9];
    char user[9]; /* as the node vouches for it; "" on the allocating side, or if none was named */
    char profile[9];
    syncpt_sync_level sync_level;
    int is_basic;
    int state; /* an ATB_..._STATE of <atbpbc.h>, as of the last completed call */
    void *reserved[8];
} syncpt_attributes;

SYNCPT_API int syncpt_conversation_attributes(syncpt_conversation conversation,
                                              syncpt_attributes *attributes);

#endif
