/* Running calls on conversations: on the caller's thread, or with an ECB on the background one. */
#pragma once

#include "framework/appc/conversation.h"

/* Runs a call to its end, or with an ECB, starts it. Gives an ATB return code, with the error
 * message set if that is not 0. Waits. */
int32_t perform(struct invocation *call);

/* The same for a face that has yet to lock. */
int perform_and_return(struct invocation *call, syncpt_int *return_code);

/* These two end a conversation, and `call` with ATB_OK, without waiting. The first needs neither
 * an idle conversation nor its context. The second is a Deallocate that awaits no confirmation. */
void perform_abend(struct conversation *conversation, struct invocation *call,
                   const struct abend *abend);
void perform_end_at_once(struct conversation *conversation, struct invocation *call);

/* Refuses the call if another is under way on the conversation. Gives the verb's code. */
int32_t perform_check_idle(const struct conversation *conversation, struct invocation *call);

/* Has the background thread write whatever is left over, and serve Post_on_Receipt. */
void perform_in_background(struct conversation *conversation);
void perform_when_ready(struct watch *watch);

/* Posts the conversation's asynchronous call and Post_on_Receipt, if it has them. */
void perform_interrupt(struct conversation *conversation, const struct abend *cause);

/* For a synchronous caller whose call runs in the background all the same. */
struct waiter {
    bool is_done;
    int32_t code;
    char message[ERROR_TEXT_SIZE];
};

/* A call that goes on in the background. */
struct pending {
    struct invocation call;
    struct conversation *conversation;
    struct waiter *waiter; /* in place of the call's ECB */
    struct timer timer;
    int64_t time_out; /* when the conversation's own time limit ends it */
};

/* Copies the call. NULL, with the call refused, for want of memory. The caller arms the timer. */
struct pending *pending_begin(struct conversation *conversation, struct invocation *call,
                              void (*on_time_up)(struct timer *timer));

/* Takes the call from its conversation, and then posts it with a code and frees it. */
struct pending *pending_take(struct conversation *conversation);
void pending_post(struct pending *pending, int32_t code);
