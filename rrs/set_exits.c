/* CRGSEIF */
#include <crgc.h>
#include <stdlib.h>

#include "base/callable.h"
#include "base/library.h"
#include "rrs/callable_exits.h"

#define CONTEXT_EXIT_MANAGER "CTX.EXITMGR.IBM"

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
        if (number < 0 || number >= EXIT_SLOTS || !exit_is_offered(number))
            return fail(CRG_EXIT_NUM_INV, "exit number %d is not offered", number);
        if (seen[number])
            return fail(CRG_DUP_EXIT_SET, "exit number %d is given twice", number);
        if (list->types[i] < CRG_EXIT_TYPE_NONE || list->types[i] > CRG_EXIT_TYPE_BALR)
            return fail(CRG_EXIT_TYPE_INV, "%d is not an exit type%s", list->types[i],
                        byte_order_hint(list->types[i], 0, CRG_EXIT_TYPE_BALR));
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
    resource->has_exits_unset = false;
    callable_exits_install(resource);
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
        return fail(CRG_EXIT_CNT_INV, "%d exits cannot be set from the lists given%s", list->count,
                    byte_order_hint(list->count, 0, EXIT_SLOTS));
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
