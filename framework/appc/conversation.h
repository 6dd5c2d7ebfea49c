/* This process's conversations, and the running of calls on them. */
#pragma once

#include <stdatomic.h>
#include <syncpt/callable.h>
#include <syncpt/conversation.h>

#include "base/reactor.h"
#include "framework/appc/messages.h"
#include "framework/appc/verb.h"
#include "rrs/unit.h"

/* Where a call's results go. Any may be NULL. */
struct results {
    syncpt_int *length, *data_received, *status_received, *request_to_send;
    syncpt_int *ecb; /* makes the call asynchronous */
};

struct conversation {
    syncpt_conversation id;
    struct route route;
    uint64_t session; /* in which the node routed it */

    /* While a synchronous call runs, this is its thread's, and the lock does not guard it. */
    struct flow flow;
    bool is_in_call;
    int32_t state; /* a copy for other threads */

    struct async_verb *async;
    struct watch watch;

    struct work *work; /* if it is protected */
    struct partner partner;
    bool is_severed;          /* the node, or an outcome, was lost */
    atomic_bool is_abandoned; /* by an abend that could not take it from its user */
    bool is_given_up;         /* it is to end with this unit, whatever the outcome */
    bool broke_earlier;       /* in a unit that has ended, and the program has yet to hear */
    struct index_entry entry;
};

/* Takes over the socket, unless it returns NULL for want of memory. */
struct conversation *conversation_create(int socket, uint64_t end, const struct route *route,
                                         bool is_allocator, struct work *work);
void conversation_destroy(struct conversation *conversation);

/* NULL, with the error message set, if there is none. */
struct conversation *conversation_find(const void *id);

/* Runs a call to its end, or with an ECB, starts it. Gives an ATB return code, with the error
 * message set if that is not 0. Waits. */
int32_t conversation_perform(const void *id, struct verb *verb, const struct results *results);

/* Ends it abnormally, whatever it is doing. */
int32_t conversation_abend(struct conversation *conversation);

/* Tells the partner that it is over, with this return code, and destroys it. */
void conversation_close(struct conversation *conversation, int32_t code);

/* Posts an outstanding asynchronous call with `code`. */
void conversation_interrupt(struct conversation *conversation, int32_t code);

/* Writes and reads what can be without waiting. Gives flow_peek(), and what to wait for next. */
enum flow_frame conversation_look(struct conversation *conversation, struct frame *frame,
                                  struct pollfd *wait);

/* Has the background thread write whatever is left over. */
void conversation_write_later(struct conversation *conversation);

/* Sets the error message for a return code, and returns the code. */
int32_t conversation_explain(const struct conversation *conversation, int32_t code);

/* Whether this process has allocated or registered, which Set_Syncpt_Options requires. */
extern bool process_is_a_tp;
