#include "framework/server/tests/relay.h"

#include "rrs/tests/probe.h"

const char *const models[3] = {"empowerment", "directed", "unmanaged"};

static struct probe *naysayer;

static int allocate_to(const char *name, syncpt_conversation *conversation)
{
    const char *lu = strchr(name, '@');
    return syncpt_allocate(
        &(syncpt_destination){.tp_name = text("%.*s", (int)strcspn(name, "@"), name),
                              .partner_lu = lu != NULL ? lu + 1 : NULL},
        conversation);
}

static int pass_on(syncpt_request *request, const char *tp_name, const char *rest)
{
    syncpt_conversation next;
    syncpt_buffer reply = {0};
    int status = allocate_to(tp_name, &next);
    if (status == SYNCPT_OK)
        status = syncpt_call(next, syncpt_text(rest), &reply);
    if (status == SYNCPT_OK)
        status = syncpt_deallocate(next);
    if (status == SYNCPT_OK)
        status = syncpt_reply(request, syncpt_view(reply.data, reply.size));
    syncpt_buffer_free(&reply);
    return status;
}

static int look_up(syncpt_request *request, syncpt_store *store, const char *key)
{
    syncpt_buffer value = {0};
    int status = syncpt_store_get(store, syncpt_text(key), &value);
    if (status == SYNCPT_OK || status == SYNCPT_NOT_FOUND)
        status = syncpt_replyf(request, "%s", status == SYNCPT_OK ? value.data : "-");
    syncpt_buffer_free(&value);
    return status;
}

static int do_word(syncpt_request *request, syncpt_store *store, char *word)
{
    char *equals = strchr(word, '=');
    if (equals != NULL)
        return syncpt_store_put(store, syncpt_view(word, equals - word), syncpt_text(equals + 1));
    if (word[0] == '?')
        return look_up(request, store, word + 1);
    if (strncmp(word, "note:", 5) == 0)
        return syncpt_context_put(NULL, "note", syncpt_text(word + 5));
    if (strncmp(word, "wait:", 5) == 0) {
        raise_flag(text("%s.reached", word + 5));
        await_flag(word + 5);
        return SYNCPT_OK;
    }
    if (strcmp(word, "no") != 0)
        return syncpt_fail("asked to %s", word);
    probe_join(naysayer, "");
    return SYNCPT_OK;
}

static int on_request(syncpt_request *request, void *store)
{
    char *words = strdup(request->data);
    int status = SYNCPT_OK;
    for (char *rest = words; status == SYNCPT_OK && rest != NULL && *rest != '\0';) {
        char *word = strsep(&rest, " ");
        if (word[0] == '>') {
            status = pass_on(request, word + 1, rest);
            break;
        }
        status = do_word(request, store, word);
    }
    free(words);
    return status;
}

static const char *note_in(const syncpt_context_unit *unit)
{
    return unit->item_count == 1 ? text("%.*s", (int)unit->items[0].value.size,
                                        (const char *)unit->items[0].value.data)
                                 : "-";
}

static int on_left_context(const syncpt_left_context *context, void *unused)
{
    (void)unused;
    static const char *const fates[] = {"none", "committed", "backed out", "in doubt", "unknown"};
    FILE *file = fopen("left", "ae");
    assert_non_null(file);
    fprintf(file, "%s from %s: latest %s with %s, last committed %s\n", context->tp_name,
            context->partner_lu, fates[context->latest.fate], note_in(&context->latest),
            note_in(&context->last_committed));
    fclose(file);
    return 0;
}

static unsigned setting(const char *settings, const char *name)
{
    const char *found = strstr(settings, text("%s=", name));
    return found != NULL ? (unsigned)atoi(found + strlen(name) + 1) : 0;
}

static void announce(void *unused)
{
    (void)unused;
    raise_flag(text("ready.%d", getpid()));
}

static void relay(const char *argument)
{
    char tp_name[65];
    char model[16];
    assert_int_equal(sscanf(argument, "%64s %15s", tp_name, model), 2);
    const char *directory = text("%s%u.store", tp_name, setting(argument, "instance"));
    syncpt_store *store = NULL;
    assert_ok(syncpt_store_open(
        directory, &(syncpt_store_options){.lock_wait_ms = setting(argument, "lock_wait")},
        &store));
    naysayer = probe_start_as((struct probe){text("NO.%d", getpid()), SYNCPT_VOTE_NO});
    syncpt_server server = {
        .tp_name = tp_name,
        .on_request = on_request,
        .on_left_context = on_left_context,
        .on_ready = announce,
        .data = store,
        .min_workers = setting(argument, "min"),
        .max_workers = setting(argument, "max"),
        .idle_seconds = setting(argument, "idle"),
        .keep_seconds = setting(argument, "keep"),
        .drain_seconds = setting(argument, "drain"),
        .time_limit_ms = setting(argument, "limit"),
    };
    assert_ok(syncpt_model_named(model, &server.model));
    assert_ok(syncpt_serve(&server));
    assert_ok(syncpt_store_close(store));
}

pid_t relay_start_with(const char *environment, const char *tp_name, const char *model,
                       const char *settings)
{
    pid_t server = spawn_with(environment, relay, text("%s %s %s", tp_name, model, settings));
    await_flag(text("ready.%d", server));
    return server;
}

pid_t relay_start(const char *tp_name, const char *model)
{
    return relay_start_with("", tp_name, model, "lock_wait=100000");
}

syncpt_conversation open_to(const char *tp_name)
{
    syncpt_conversation conversation;
    assert_ok(allocate_to(tp_name, &conversation));
    return conversation;
}

const char *ask(syncpt_conversation conversation, const char *request)
{
    syncpt_buffer reply = {0};
    assert_ok(syncpt_call(conversation, syncpt_text(request), &reply));
    const char *kept = text("%s", reply.data);
    syncpt_buffer_free(&reply);
    return kept;
}

const char *value_at(const char *tp_name, const char *key)
{
    syncpt_conversation conversation = open_to(tp_name);
    const char *value = ask(conversation, text("?%s", key));
    assert_ok(syncpt_deallocate(conversation));
    assert_ok(syncpt_commit());
    return value;
}
