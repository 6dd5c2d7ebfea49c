/* This process's conversations, and how each begins and ends. */
#pragma once

#include <stdatomic.h>

#include "base/eagerness.h"
#include "base/reactor.h"
#include "framework/appc/invocation.h"
#include "framework/appc/messages.h"
#include "rrs/unit.h"

/* What CPI-C's Set calls set, beyond the route. Each default is 0. */
struct characteristics {
    int32_t return_control, send_type, receive_type, prepare_type, deallocate_type;
    int32_t error_direction, fill;
    bool has_log_data;
};

/* An abnormal end that this side brings about. */
struct abend {
    int32_t partners_code;
    int32_t code, reason; /* for a call of ours that it interrupts */
    const char *text;
};

struct conversation {
    syncpt_conversation id;
    struct route route;
    uint64_t session; /* in which the node routed it */
    uint64_t tp_id;   /* under a scheduler, or 0 */
    uint64_t began_ns;
    bool is_inbound;
    struct characteristics characteristics;
    uint32_t timeout_s; /* for each call; 0 for none */

    /* While a synchronous call runs, this is its thread's, and the lock does not guard it. */
    struct flow flow;
    struct eagerness eagerness;
    bool is_in_call;
    int32_t state; /* a copy for other threads */

    struct pending *pending; /* an asynchronous call */
    syncpt_int *receipt_ecb; /* Post_on_Receipt's */
    struct watch watch;

    struct work *work; /* if it is protected */
    struct partner partner;
    bool is_severed;    /* the node, or an outcome, was lost */
    bool is_given_up;   /* it is to end with this unit, whatever the outcome */
    bool broke_earlier; /* in a unit that has ended, and the program has yet to hear */

    /* Set by an abend that could not take the conversation from the thread that is using it. */
    _Atomic(const struct abend *) abend;

    struct usage usage;
    int32_t last_reason;
    bool has_communicated;
    struct index_entry entry;
};

extern struct index conversations;  /* by id */
extern uint64_t conversations_made; /* the latest one's id, as a number */

/* The process, as a transaction program. */
struct process_totals {
    struct usage usage;
    uint64_t conversations, allocated;
    char local_lu[NAME_SIZE];  /* of its first conversation */
    uint8_t luwid[LUWID_SIZE]; /* of its unprotected allocates */
};

extern struct process_totals process_totals;

/* Whether this process has allocated, accepted or registered, which Set_Syncpt_Options requires. */
extern bool process_is_a_tp;

/* Makes one in Initialize state. NULL for want of memory. */
struct conversation *conversation_create(void);

/* Sets what it is to be, while it is in Initialize state. */
void conversation_plan(struct conversation *conversation, const struct route *route);

/* Takes over the socket. `work` is NULL unless it is protected. */
void conversation_attach(struct conversation *conversation, int socket, uint64_t end,
                         const struct route *route, bool is_allocator, struct work *work);

/* NULL if there is none that the program may still use. */
struct conversation *conversation_find(const void *id);
#define NO_SUCH_CONVERSATION "this process has no such conversation, or it has ended"

static inline bool conversation_is_busy(const struct conversation *conversation)
{
    return conversation->is_in_call || conversation->pending != NULL;
}

void conversation_destroy(struct conversation *conversation);

/* Tells the partner that it is over, with this return code, and destroys it. Never waits. */
void conversation_close(struct conversation *conversation, int32_t code);

/* Ends it abnormally, whatever it is doing. `abend` must last. Never waits. */
void conversation_abend(struct conversation *conversation, const struct abend *abend);
extern const struct abend abend_by_program;

/* Sets the error message for a return code, and returns the code. */
int32_t conversation_explain(const struct conversation *conversation, int32_t code);
