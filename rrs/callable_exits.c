#include "rrs/callable_exits.h"

#include "base/callable.h"
#include "base/clock.h"
#include "base/library.h"
#include "rrs/exits.h"

enum { MOST_REDRIVES = 16, NO_ANSWER = -1 };

/* Even a unit whose time is up gives a deferred backout this long. */
enum { SHORTEST_WAIT_FOR_BACKOUT_MS = 1000 };

#define ANSWERS(...) ((const int32_t[]){__VA_ARGS__, NO_ANSWER})
#define HEURISTICS ATRX_HC, ATRX_HR, ATRX_HM

/* The codes that each exit may give, besides ATRX_LATER. An exit that has none is not offered. */
static const int32_t *const answers[EXIT_SLOTS] = {
    [ATR_STATE_CHECK_EXIT] = ANSWERS(ATRX_OK, ATRX_STATE_INCORRECT, ATRX_REDRIVE),
    [ATR_PREPARE_EXIT] = ANSWERS(ATRX_OK, ATRX_BACKOUT, ATRX_FORGET, ATRX_ABSTAIN, HEURISTICS),
    [ATR_COMMIT_EXIT] = ANSWERS(ATRX_OK, ATRX_OK_OUTCOME_PENDING, ATRX_FORGET, HEURISTICS),
    [ATR_BACKOUT_EXIT] = ANSWERS(ATRX_OK, ATRX_OK_OUTCOME_PENDING, ATRX_FORGET, HEURISTICS),
    [ATR_END_UR_EXIT] = ANSWERS(ATRX_OK, ATRX_OK_OUTCOME_PENDING, ATRX_FORGET, ATRX_HM),
    [ATR_EXIT_FAILED_EXIT] = ANSWERS(ATRX_UNSET_RM),
    [ATR_ONLY_AGENT_EXIT] = ANSWERS(ATRX_OK, ATRX_OK_OUTCOME_PENDING, ATRX_BACKOUT,
                                    ATRX_BACKOUT_OUTCOME_PENDING, ATRX_HM),
};

bool exit_is_offered(int32_t number)
{
    return number >= 0 && number < EXIT_SLOTS && answers[number] != NULL;
}

static bool may_answer(int32_t exit, int32_t code)
{
    const int32_t *answer = answers[exit];
    while (*answer != NO_ANSWER && *answer != code)
        answer++;
    return *answer != NO_ANSWER;
}

/* ---- Calling an exit. These hold the lock, but not during the call. ---- */

/* The exit gets copies, so that it cannot harm what we keep. */
static int32_t call_exit(struct syncpt_interest *interest, int32_t number, int32_t value1,
                         int32_t value2)
{
    const struct syncpt_manager *manager = interest->manager;
    syncpt_callable_exit *entry =
        ((const struct exit_table *)manager->resource->data)->entries[number];
    if (entry == NULL)
        return NO_ANSWER;
    syncpt_id ids[] = {manager->token, manager->global_data, interest->token,
                       callable_state(interest)->nonpersistent_data};
    char name[EXIT_MANAGER_NAME_SIZE];
    field_write(name, sizeof name, RRS_EXIT_MANAGER);
    union exit_integer code = exit_integer(ATRX_OK);
    union exit_integer version = exit_integer(1);
    union exit_integer exit = exit_integer(number);
    union exit_integer flags = exit_integer(0);
    union exit_integer values[] = {exit_integer(value1), exit_integer(value2), flags, flags, flags};
    library_unlock();
    entry(&code.value, &version.value, &exit.value, &ids[0], name, &ids[1], &ids[2], &ids[3],
          &flags.value, &values[0].value, &values[1].value, &values[2].value, &values[3].value,
          &values[4].value);
    library_lock();
    return code.value;
}

static void unset_exits(struct resource *resource)
{
    *(struct exit_table *)resource->data = (struct exit_table){0};
    resource->has_exits_unset = true;
    resource->state = RESOURCE_SET;
}

/* Gives a code that the exit may give, ATRX_LATER, or else NO_ANSWER. */
static int32_t start_exit(struct syncpt_interest *interest, int32_t number)
{
    struct callable_interest *state = callable_state(interest);
    /* The answer may be posted before the exit has returned. */
    state->open_exit = number;
    state->is_posted = state->is_given_up = false;
    int32_t code = call_exit(interest, number, 0, 0);
    if (code != ATRX_LATER && !may_answer(number, code))
        code = call_exit(interest, ATR_EXIT_FAILED_EXIT, number, code);
    if (code == ATRX_UNSET_RM)
        unset_exits(interest->manager->resource);
    if (code == ATRX_LATER)
        return code;
    state->open_exit = 0;
    return may_answer(number, code) ? code : NO_ANSWER;
}

static int32_t await_post(struct syncpt_interest *interest, int32_t number)
{
    struct callable_interest *state = callable_state(interest);
    /* A restart does not wait: its thread may be the one that is to post. */
    int64_t deadline = interest->unit != NULL ? interest->unit->deadline : 0;
    if (number == ATR_BACKOUT_EXIT && deadline < deadline_in(SHORTEST_WAIT_FOR_BACKOUT_MS))
        deadline = deadline_in(SHORTEST_WAIT_FOR_BACKOUT_MS);
    while (!state->is_posted && !interest->manager->resource->is_stopping && library_wait(deadline))
        continue;
    state->is_given_up = !state->is_posted && number == ATR_COMMIT_EXIT;
    state->open_exit = state->is_given_up ? number : 0;
    return state->is_posted ? state->posted_code : NO_ANSWER;
}

/* ---- The native exits, which are called without the lock ---- */

/* Starts the exit, or if it has deferred its answer, waits for that. */
static int32_t advance(struct syncpt_interest *interest, int32_t number)
{
    library_lock();
    int32_t code = callable_state(interest)->open_exit == number ? await_post(interest, number)
                                                                 : start_exit(interest, number);
    library_unlock();
    if (code == NO_ANSWER)
        syncpt_fail("its exit %d gave no valid answer in time", number);
    else
        syncpt_fail("its exit %d gave the code 0x%X", number, (unsigned)code);
    return code;
}

static int32_t run_to_the_end(struct syncpt_interest *interest, int32_t number)
{
    int32_t code = advance(interest, number);
    return code == ATRX_LATER ? advance(interest, number) : code;
}

static int check_state(struct syncpt_interest *interest, void *table)
{
    (void)table;
    int32_t code = ATRX_REDRIVE;
    for (int i = 0; i < MOST_REDRIVES && code == ATRX_REDRIVE; i++)
        code = run_to_the_end(interest, ATR_STATE_CHECK_EXIT);
    /* An exit that failed is no reason to leave the unit in flight: its PREPARE has the last word.
     */
    if (code == ATRX_OK || code == NO_ANSWER)
        return SYNCPT_OK;
    return fail(SYNCPT_WRONG_STATE, "the resource manager %s is not ready to commit",
                interest->manager->name);
}

static syncpt_vote prepare(struct syncpt_interest *interest, void *table)
{
    (void)table;
    int32_t code = advance(interest, ATR_PREPARE_EXIT);
    if (code == ATRX_HC || code == ATRX_HM)
        callable_state(interest)->heuristic = code;
    switch (code) {
    case ATRX_OK:
    case ATRX_HC:
        return SYNCPT_VOTE_YES;
    case ATRX_ABSTAIN:
        return interest->data.size > 0 ? SYNCPT_VOTE_YES : SYNCPT_VOTE_READ_ONLY;
    case ATRX_FORGET:
        return SYNCPT_VOTE_FORGET;
    case ATRX_LATER:
        return SYNCPT_VOTE_LATER;
    default:
        return SYNCPT_VOTE_NO;
    }
}

/* `agreeing` is the heuristic that did the same as was decided. */
static syncpt_exit_result result_of(struct syncpt_interest *interest, int32_t code,
                                    int32_t agreeing)
{
    int32_t earlier = callable_state(interest)->heuristic;
    if (code == ATRX_LATER)
        return SYNCPT_EXIT_LATER;
    interest->wants_no_end = code == ATRX_FORGET;
    if (earlier != 0 && earlier != agreeing)
        return SYNCPT_EXIT_MIXED;
    if (code == ATRX_OK || code == ATRX_FORGET || code == agreeing)
        return SYNCPT_EXIT_DURABLE;
    return code == ATRX_OK_OUTCOME_PENDING || code == NO_ANSWER ? SYNCPT_EXIT_PENDING
                                                                : SYNCPT_EXIT_MIXED;
}

static syncpt_exit_result commit(struct syncpt_interest *interest, void *table)
{
    (void)table;
    return result_of(interest, advance(interest, ATR_COMMIT_EXIT), ATRX_HC);
}

static syncpt_exit_result backout(struct syncpt_interest *interest, void *table)
{
    (void)table;
    return result_of(interest, advance(interest, ATR_BACKOUT_EXIT), ATRX_HR);
}

static int commit_alone(struct syncpt_interest *interest, void *table)
{
    (void)table;
    switch (run_to_the_end(interest, ATR_ONLY_AGENT_EXIT)) {
    case ATRX_OK:
        return SYNCPT_OK;
    case ATRX_OK_OUTCOME_PENDING:
        return SYNCPT_COMMITTED_PENDING;
    case ATRX_BACKOUT:
        return SYNCPT_BACKED_OUT;
    case ATRX_BACKOUT_OUTCOME_PENDING:
        return SYNCPT_BACKED_OUT_PENDING;
    case ATRX_HM:
        return SYNCPT_COMMITTED_MIXED;
    default:
        return SYNCPT_OUTCOME_UNKNOWN;
    }
}

static syncpt_exit_result end(struct syncpt_interest *interest, void *table)
{
    (void)table;
    int32_t code = run_to_the_end(interest, ATR_END_UR_EXIT);
    return code == ATRX_HM                   ? SYNCPT_EXIT_MIXED
           : code == ATRX_OK_OUTCOME_PENDING ? SYNCPT_EXIT_PENDING
                                             : SYNCPT_EXIT_DURABLE;
}

void callable_exits_install(struct resource *resource)
{
    syncpt_callable_exit *const *entries = ((const struct exit_table *)resource->data)->entries;
    resource->exits = (syncpt_exits){
        .state_size = sizeof(struct callable_interest),
        .prepare = prepare,
        .commit = commit,
        .backout = backout,
        .commit_alone = entries[ATR_ONLY_AGENT_EXIT] != NULL ? commit_alone : NULL,
    };
    resource->check_state = entries[ATR_STATE_CHECK_EXIT] != NULL ? check_state : NULL;
    resource->end = entries[ATR_END_UR_EXIT] != NULL ? end : NULL;
}

bool has_callable_exits(const struct syncpt_manager *manager)
{
    return manager->resource != NULL && manager->resource->exits.prepare == prepare;
}

int32_t callable_exit_post(struct syncpt_interest *interest, int32_t number, int32_t code)
{
    struct callable_interest *state = callable_state(interest);
    if (!exit_is_offered(number) || number == ATR_EXIT_FAILED_EXIT)
        return fail(ATR_EXIT_NUMBER_INV, "exit %d cannot defer its answer", number);
    if (code == ATRX_LATER)
        return fail(ATR_LATER_INV, "an answer cannot be deferred twice");
    if (!may_answer(number, code))
        return fail(ATR_COMP_CODE_INV, "exit %d may not give the code 0x%X", number,
                    (unsigned)code);
    if (state->open_exit != number || state->is_posted)
        return fail(ATR_POST_NOT_PENDING, "exit %d of the interest is not waiting for an answer",
                    number);
    state->is_posted = true;
    state->posted_code = code;
    library_wake();
    if (state->is_given_up)
        interest_finish_late(interest, result_of(interest, code, ATRX_HC));
    return ATR_OK;
}
