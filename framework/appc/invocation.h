/* One call of a conversation service through any face, from its parameters to its return code.
 *
 * A face takes the parameters one after another, and need not test each: the first refusal sticks.
 */
#pragma once

#include <syncpt/conversation.h>

#include "base/callable.h"
#include "framework/appc/parameters.h"
#include "framework/appc/verb.h"

struct conversation;

/* Where a call's results go. Any may be NULL. */
struct results {
    syncpt_int *length, *data_received, *status_received, *request_to_send;
    syncpt_int *ecb; /* makes the call asynchronous */
};

enum { MOST_GIVEN = 8 };

struct invocation {
    const char *service;
    syncpt_conversation id;
    struct verb verb; /* its `code` and `reason` hold a refusal too */
    struct results results;
    int cause; /* the status behind a product-specific error, if it has one */

    /* For the trace */
    struct given {
        const struct parameter *parameter;
        int32_t value;
    } given[MOST_GIVEN];
    size_t given_count;
    int32_t state_before;
    uint64_t began_ns;
};

/* These need no lock. `call` is what the verb will be, or CALL_INQUIRE. */
struct invocation invocation_on(const char *service, const void *conversation_id, int call);

/* Gives the parameter's value or, having refused it, one that is valid. */
int32_t invocation_take(struct invocation *call, const struct parameter *parameter,
                        const syncpt_int *value);
void invocation_take_notify_type(struct invocation *call, const void *notify_type);
void invocation_take_access_token(struct invocation *call, const void *access_token);
void invocation_take_data(struct invocation *call, const struct parameter *parameter,
                          const syncpt_int *length, const void *buffer);
void invocation_take_room(struct invocation *call, const struct parameter *parameter,
                          const syncpt_int *length, void *buffer, struct results results);
uint32_t invocation_take_timeout_s(struct invocation *call, const syncpt_int *minutes,
                                   const syncpt_int *seconds);

/* Whether the call is still unrefused, given that it cannot do without these parameters. */
#define INVOCATION_NEEDS(call, ...)                                                                \
    ((call)->verb.code == ATB_OK && invocation_has((call), !ANY_MISSING(__VA_ARGS__)))
bool invocation_has(struct invocation *call, bool has_all);

/* The rest need the lock. This gives NULL if there is no such conversation, and refuses. */
struct conversation *invocation_conversation(struct invocation *call);

/* Records the call for accounting, Error_Extract and the trace. `conversation` may be NULL. */
int32_t invocation_end(struct invocation *call, struct conversation *conversation, int32_t code);

/* For a face that did the work itself: ends the call with its verb's code, and unlocks. */
int invocation_return(struct invocation *call, struct conversation *conversation,
                      syncpt_int *return_code);
