/* Running resource managers' exits. All of these wait. */
#pragma once

#include "rrs/interest.h"

int interests_check_state(struct unit *unit);

/* Collects votes up to the first no, which dooms the unit. */
void interests_prepare(struct unit *unit);

int interest_commit_alone(struct syncpt_interest *interest);

/* Backs out early, to free locks, each interest whose exit is not running. */
void interests_release(struct unit *unit);

struct completion {
    bool is_pending, is_mixed;
};

/* Runs the outcome's exits, and has any mixed outcome recorded. */
struct completion interests_finish(struct unit *unit, bool committed);

/* Runs the commit exit of an interest from the journal. */
void interest_redo(struct syncpt_interest *interest);

/* Takes the result of a commit exit that was given up on as pending. */
void interest_finish_late(struct syncpt_interest *interest, syncpt_exit_result result);
