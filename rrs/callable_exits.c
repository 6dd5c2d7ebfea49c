#include "rrs/callable_exits.h"

#include <crgc.h>
#include <stdlib.h>

#include "base/callable.h"
#include "base/library.h"

#define RRS_EXIT_MANAGER "ATR.EXITMGR.IBM"
#define CONTEXT_EXIT_MANAGER "CTX.EXITMGR.IBM"

enum {
    EXIT_MANAGER_NAME_SIZE = 16,
    EXIT_SLOTS = ATR_PRE_PREPARE_EXIT + 1,
    MOST_REDRIVES = 16,
    NO_ANSWER = -1
};

struct exit_table {
    syncpt_callable_exit *entries[EXIT_SLOTS];
};

/* The codes that each exit may give, ending in NO_ANSWER. An exit that has none is not offered. */
static const int32_t *const answers[EXIT_SLOTS] = {
    [ATR_STATE_CHECK_EXIT] =
        (const int32_t[]){ATRX_OK, ATRX_STATE_INCORRECT, ATRX_REDRIVE, NO_ANSWER},
    [ATR_PREPARE_EXIT] = (const int32_t[]){ATRX_OK, ATRX_BACKOUT, ATRX_FORGET, ATRX_ABSTAIN,
                                           ATRX_HC, ATRX_HR, ATRX_HM, NO_ANSWER},
    [ATR_COMMIT_EXIT] = (const int32_t[]){ATRX_OK, ATRX_OK_OUTCOME_PENDING, ATRX_FORGET, ATRX_HC,
                                          ATRX_HR, ATRX_HM, NO_ANSWER},
    [ATR_BACKOUT_EXIT] = (const int32_t[]){ATRX_OK, ATRX_OK_OUTCOME_PENDING, ATRX_FORGET, ATRX_HC,
                                           ATRX_HR, ATRX_HM, NO_ANSWER},
    [ATR_END_UR_EXIT] = (const int32_t[]){ATRX_OK, ATRX_FORGET, NO_ANSWER},
    [ATR_EXIT_FAILED_EXIT] = (const int32_t[]){NO_ANSWER},
    [ATR_ONLY_AGENT_EXIT] = (const int32_t[]){ATRX_OK, ATRX_OK_OUTCOME_PENDING, ATRX_BACKOUT,
                                              ATRX_BACKOUT_OUTCOME_PENDING, ATRX_HM, NO_ANSWER},
};

static bool may_answer(int32_t exit, int32_t code)
{
    const int32_t *answer = answers[exit];
    while (*answer != NO_ANSWER && *answer != code)
        answer++;
    return *answer != NO_ANSWER;
}

static struct callable_interest *state_of(struct syncpt_interest *interest)
{
    return syncpt_interest_state(interest);
}

/* The exit gets copies, so that it cannot harm what we keep. */
static int32_t call_exit(struct syncpt_interest *interest, const struct exit_table *table,
                         int32_t number, int32_t value1, int32_t value2)
{
    library_lock();
    syncpt_callable_exit *entry = table->entries[number];
    syncpt_id ids[] = {interest->manager->token, interest->manager->global_data, interest->token,
                       state_of(interest)->nonpersistent_data};
    library_unlock();
    char name[EXIT_MANAGER_NAME_SIZE];
    field_write(name, sizeof name, RRS_EXIT_MANAGER);
    syncpt_int code = entry != NULL ? ATRX_OK : NO_ANSWER;
    syncpt_int version = 1;
    syncpt_int flags = 0;
    syncpt_int values[5] = {value1, value2};
    if (entry != NULL)
        entry(&code, &version, &number, &ids[0], name, &ids[1], &ids[2], &ids[3], &flags,
              &values[0], &values[1], &values[2], &values[3], &values[4]);
    return code;
}

/* Gives a code that the exit may give, or else NO_ANSWER. */
static int32_t run_exit(struct syncpt_interest *interest, const struct exit_table *table,
                        int32_t number)
{
    int32_t code = call_exit(interest, table, number, 0, 0);
    if (!may_answer(number, code))
        code = call_exit(interest, table, ATR_EXIT_FAILED_EXIT, number, code);
    syncpt_fail("its exit %d gave the code 0x%X", number, (unsigned)code);
    if (code == ATRX_UNSET_RM) {
        library_lock();
        interest->manager->resource->state = RESOURCE_SET;
        library_unlock();
    }
    return may_answer(number, code) ? code : NO_ANSWER;
}

static int check_state(struct syncpt_interest *interest, void *table)
{
    int32_t code = ATRX_REDRIVE;
    for (int i = 0; i < MOST_REDRIVES && code == ATRX_REDRIVE; i++)
        code = run_exit(interest, table, ATR_STATE_CHECK_EXIT);
    return code == ATRX_OK
               ? SYNCPT_OK
               : fail(SYNCPT_WRONG_STATE, "the resource manager %s is not ready to commit",
                      interest->manager->name);
}

static syncpt_vote prepare(struct syncpt_interest *interest, void *table)
{
    int32_t code = run_exit(interest, table, ATR_PREPARE_EXIT);
    if (code == ATRX_HC || code == ATRX_HM)
        state_of(interest)->heuristic = code;
    if (code == ATRX_OK || code == ATRX_HC)
        return SYNCPT_VOTE_YES;
    if (code == ATRX_ABSTAIN)
        return interest->data.size > 0 ? SYNCPT_VOTE_YES : SYNCPT_VOTE_READ_ONLY;
    return code == ATRX_FORGET ? SYNCPT_VOTE_FORGET : SYNCPT_VOTE_NO;
}

static syncpt_exit_result carry_out(struct syncpt_interest *interest,
                                    const struct exit_table *table, int32_t number,
                                    int32_t agreeing)
{
    int32_t code = run_exit(interest, table, number);
    int32_t earlier = state_of(interest)->heuristic;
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
    return carry_out(interest, table, ATR_COMMIT_EXIT, ATRX_HC);
}

static syncpt_exit_result backout(struct syncpt_interest *interest, void *table)
{
    return carry_out(interest, table, ATR_BACKOUT_EXIT, ATRX_HR);
}

static int commit_alone(struct syncpt_interest *interest, void *table)
{
    switch (run_exit(interest, table, ATR_ONLY_AGENT_EXIT)) {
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

static void end(struct syncpt_interest *interest, void *table)
{
    run_exit(interest, table, ATR_END_UR_EXIT);
}

bool has_callable_exits(const struct syncpt_manager *manager)
{
    return manager->resource != NULL && manager->resource->exits.prepare == prepare;
}

struct exit_list {
    syncpt_int count;
    const syncpt_int *numbers;
    const char *entries; /* function pointers, perhaps unaligned */
    const syncpt_int *types;
};

static int32_t read_exits(const struct exit_list *list, struct exit_table *table)
{
    bool seen[EXIT_SLOTS] = {0};
    for (size_t i = 0; i < (size_t)list->count; i++) {
        syncpt_int number = list->numbers[i];
        if (number < 0 || number >= EXIT_SLOTS || answers[number] == NULL)
            return fail(CRG_EXIT_NUM_INV, "exit number %d is not offered", number);
        if (seen[number])
            return fail(CRG_DUP_EXIT_SET, "exit number %d is given twice", number);
        if (list->types[i] < CRG_EXIT_TYPE_NONE || list->types[i] > CRG_EXIT_TYPE_BALR)
            return fail(CRG_EXIT_TYPE_INV, "%d is not an exit type", list->types[i]);
        seen[number] = true;
        table->entries[number] = NULL;
        if (list->types[i] != CRG_EXIT_TYPE_NONE)
            memcpy(&table->entries[number], list->entries + i * sizeof table->entries[0],
                   sizeof table->entries[0]);
    }
    return CRG_OK;
}

static int32_t check_required_exits(const struct exit_table *table)
{
    static const struct {
        int32_t number, code;
        const char *name;
    } required[] = {
        {ATR_PREPARE_EXIT, ATR_EXIT_PREPARE_NOT_SPECIFIED, "PREPARE"},
        {ATR_COMMIT_EXIT, ATR_EXIT_COMMIT_NOT_SPECIFIED, "COMMIT"},
        {ATR_BACKOUT_EXIT, ATR_EXIT_BACKOUT_NOT_SPECIFIED, "BACKOUT"},
        {ATR_EXIT_FAILED_EXIT, ATR_EXIT_EXIT_FAILED_NOT_SPECIFIED, "EXIT_FAILED"},
    };
    for (size_t i = 0; i < COUNT_OF(required); i++)
        if (table->entries[required[i].number] == NULL)
            return fail(required[i].code, "the %s exit is required", required[i].name);
    return CRG_OK;
}

static int32_t set_rrs_exits(struct syncpt_manager *manager, const struct exit_list *list)
{
    if (manager->resource != NULL && !has_callable_exits(manager))
        return fail(CRG_RM_STATE_ERROR, "%s has native exits", manager->name);
    struct exit_table wanted = manager->resource != NULL
                                   ? *(struct exit_table *)manager->resource->data
                                   : (struct exit_table){0};
    int32_t code = read_exits(list, &wanted);
    if (code == CRG_OK)
        code = check_required_exits(&wanted);
    if (code != CRG_OK)
        return code;
    struct exit_table *table =
        manager->resource != NULL ? manager->resource->data : malloc(sizeof *table);
    struct resource *resource = table != NULL ? resource_of(manager) : NULL;
    if (resource == NULL) {
        free(table);
        return fail(CRG_UNEXPECTED_ERROR, "out of memory");
    }
    *table = wanted;
    resource->data = table;
    resource->owns_data = true;
    resource->exits = (syncpt_exits){
        .state_size = sizeof(struct callable_interest),
        .prepare = prepare,
        .commit = commit,
        .backout = backout,
        .commit_alone = wanted.entries[ATR_ONLY_AGENT_EXIT] != NULL ? commit_alone : NULL,
    };
    resource->check_state = wanted.entries[ATR_STATE_CHECK_EXIT] != NULL ? check_state : NULL;
    resource->end = wanted.entries[ATR_END_UR_EXIT] != NULL ? end : NULL;
    return CRG_OK;
}

static int32_t set_exits(const void *rm_token, const void *exit_manager_name,
                         const struct exit_list *list)
{
    struct syncpt_manager *manager = manager_with_token(rm_token);
    if (manager == NULL || !manager->is_registered)
        return CRG_RM_TOKEN_INV;
    char name[EXIT_MANAGER_NAME_SIZE + 1];
    field_read(name, exit_manager_name, EXIT_MANAGER_NAME_SIZE);
    if (strcmp(name, RRS_EXIT_MANAGER) != 0 && strcmp(name, CONTEXT_EXIT_MANAGER) != 0)
        return fail(CRG_EM_NAME_INV,
                    "the exit managers are " RRS_EXIT_MANAGER " and " CONTEXT_EXIT_MANAGER
                    ", not \"%s\"",
                    name);
    if (list->count < 0 || list->count >= EXIT_SLOTS ||
        (list->count > 0 && ANY_MISSING(list->numbers, list->entries, list->types)))
        return fail(CRG_EXIT_CNT_INV, "%d exits cannot be set from the lists given", list->count);
    if (strcmp(name, RRS_EXIT_MANAGER) == 0)
        return set_rrs_exits(manager, list);
    if (list->count > 0)
        return fail(CRG_EXIT_NUM_INV, "context exits are not offered, so the exit count must be 0");
    manager->may_begin_contexts = true;
    return CRG_OK;
}

static bool is_set(const void *variable_data)
{
    return variable_data != NULL && load_big_endian(variable_data, sizeof(syncpt_int)) != 0;
}

int crgseif(syncpt_int *return_code, const void *rm_token, const syncpt_int *notification_exit_type,
            const void *notification_exit_entry, const void *exit_manager_name,
            const syncpt_int *exit_count, const syncpt_int *exit_number, const void *exit_entry,
            const syncpt_int *exit_type, const void *variable_data_1, const void *variable_data_2,
            const void *variable_data_3)
{
    (void)notification_exit_entry;
    if (ANY_MISSING(notification_exit_type, exit_manager_name, exit_count))
        return set_return_code(return_code, CRG_UNEXPECTED_ERROR);
    if (*notification_exit_type != CRG_EXIT_TYPE_NONE)
        return set_return_code(
            return_code,
            fail(CRG_NOTIF_EXIT_TYPE_INV,
                 "notification exits are not offered: exits stay set when the node restarts"));
    const void *variable_data[] = {variable_data_1, variable_data_2, variable_data_3};
    for (int i = 0; i < 3; i++)
        if (is_set(variable_data[i]))
            return set_return_code(return_code,
                                   fail(CRG_VAR1_INV + i, "variable data %d must be 0", i + 1));
    library_lock();
    return unlock_and_return(return_code, set_exits(rm_token, exit_manager_name,
                                                    &(struct exit_list){*exit_count, exit_number,
                                                                        exit_entry, exit_type}));
}
ALSO_IN_UPPER_CASE(crgseif, CRGSEIF);
