/* The exits that CRGSEIF sets, fitted to the native interface. */
#pragma once

#include <atrrc.h>

#include "rrs/interest.h"

#define RRS_EXIT_MANAGER "ATR.EXITMGR.IBM"

enum {
    EXIT_MANAGER_NAME_SIZE = 16,
    EXIT_SLOTS = ATR_PRE_PREPARE_EXIT + 1,
    LARGEST_CALLABLE_DATA = 4096
};

/* The resource's `data`. */
struct exit_table {
    syncpt_callable_exit *entries[EXIT_SLOTS];
};

/* The state of each interest of such a manager. */
struct callable_interest {
    syncpt_id nonpersistent_data;
    bool is_from_restart;
    int32_t heuristic; /* what its PREPARE exit said that it had already done, or 0 */

    int32_t open_exit; /* the exit that is running or has deferred its answer, or 0 */
    bool is_posted;
    int32_t posted_code;
    bool is_given_up; /* nobody waits for the post any more */
};

static inline struct callable_interest *callable_state(struct syncpt_interest *interest)
{
    return syncpt_interest_state(interest);
}

bool exit_is_offered(int32_t number);

/* Makes the resource run the exits in its table. */
void callable_exits_install(struct resource *resource);

/* Whether the manager's exits came from CRGSEIF. */
bool has_callable_exits(const struct syncpt_manager *manager);

/* Post_Deferred_UR_Exit. Gives an ATR_ code. Waits. */
int32_t callable_exit_post(struct syncpt_interest *interest, int32_t number, int32_t code);
