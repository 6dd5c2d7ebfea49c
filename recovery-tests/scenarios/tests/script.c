#include "script.h"

static int call(char *step, syncpt_buffer *reply)
{
    char *steps = step;
    const char *tp_name = strsep(&steps, "(");
    syncpt_conversation conversation;
    int status = syncpt_allocate(&(syncpt_destination){.tp_name = tp_name}, &conversation);
    if (status != SYNCPT_OK)
        return status;
    status = syncpt_call(conversation, syncpt_view(steps, strlen(steps) - 1), reply);
    if (status == SYNCPT_OK)
        return syncpt_deallocate(conversation);
    char cause[LONGEST_SCRIPT];
    snprintf(cause, sizeof cause, "%s", syncpt_error());
    syncpt_deallocate(conversation);
    return syncpt_fail("%s", cause);
}

static int fill(syncpt_store *store, const char *key, size_t size)
{
    char *value = malloc(size);
    assert_non_null(value);
    int status =
        syncpt_store_put(store, syncpt_text(key), syncpt_view(memset(value, 'x', size), size));
    free(value);
    return status;
}

static int get(syncpt_store *store, const char *key, syncpt_buffer *reply)
{
    int status = syncpt_store_get_for_update(store, syncpt_text(key), reply);
    return status == SYNCPT_NOT_FOUND ? SYNCPT_OK : status;
}

static int perform_step(char *step, syncpt_store *store, syncpt_buffer *reply)
{
    if (strchr(step, '(') != NULL)
        return call(step, reply);
    const char *verb = strsep(&step, " ");
    const char *first = strsep(&step, " ");
    const char *second = strsep(&step, " ");
    if (strcmp(verb, "put") == 0)
        return syncpt_store_put(store, syncpt_text(first), syncpt_text(second));
    if (strcmp(verb, "fill") == 0)
        return fill(store, first, strtoul(second, NULL, 10));
    if (strcmp(verb, "get") == 0)
        return get(store, first, reply);
    if (strcmp(verb, "exits") == 0)
        return scripted_manager_join(first, second, step);
    if (strcmp(verb, "limit") == 0)
        return syncpt_set_time_limit(strtol(first, NULL, 10));
    if (strcmp(verb, "fail") == 0)
        return syncpt_fail("the script says so");
    if (strcmp(verb, "hold") == 0)
        return raise(SIGSTOP);
    assert_string_equal(verb, "impatient");
    syncpt_set_wait_for_outcome(0);
    return SYNCPT_OK;
}

int script_run(const char *steps, syncpt_store *store, syncpt_buffer *reply)
{
    int status = SYNCPT_OK;
    while (status == SYNCPT_OK && *steps != '\0') {
        size_t length = 0;
        for (int depth = 0; steps[length] != '\0' && (steps[length] != ';' || depth > 0); length++)
            depth += (steps[length] == '(') - (steps[length] == ')');
        char step[LONGEST_SCRIPT];
        snprintf(step, sizeof step, "%.*s", (int)length, steps);
        status = perform_step(step, store, reply);
        steps += length + strspn(steps + length, "; ");
    }
    return status;
}
