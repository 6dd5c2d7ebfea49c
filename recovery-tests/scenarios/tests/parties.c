#include "parties.h"

enum { REFUSED_STATUS = 3 };

/* ---- Servers ---- */

static int on_request(syncpt_request *request, void *store)
{
    syncpt_buffer reply = {0};
    int status = script_run(request->data, store, &reply);
    if (status == SYNCPT_OK)
        status = syncpt_reply(request, syncpt_view(reply.data, reply.size));
    syncpt_buffer_free(&reply);
    return status;
}

static void on_ready(void *unused)
{
    (void)unused;
    static bool was_ready;
    if (!was_ready)
        raise_flag(text("ready-%d", getpid()));
    was_ready = true;
}

static long number_in(const char *variable)
{
    const char *setting = getenv(variable);
    return setting != NULL ? strtol(setting, NULL, 10) : 0;
}

static void serve(const char *name)
{
    syncpt_store *store;
    syncpt_store_options options = {.accept_lost_journal = number_in("ACCEPT_LOST_JOURNAL")};
    if (syncpt_store_open(text("%s.store", name), &options, &store) != SYNCPT_OK) {
        write_file("refusal", syncpt_error());
        exit(REFUSED_STATUS);
    }
    scripted_manager_start(name);
    syncpt_server server = {.tp_name = name,
                            .on_request = on_request,
                            .on_ready = on_ready,
                            .data = store,
                            .max_workers = number_in("WORKERS")};
    if (getenv("MODEL") != NULL)
        assert_ok(syncpt_model_named(getenv("MODEL"), &server.model));
    assert_ok(syncpt_serve(&server));
    if (syncpt_store_close(store) != SYNCPT_OK)
        fprintf(stderr, "server %s: %s\n", name, syncpt_error());
}

pid_t server_start(const char *name, const char *environment)
{
    pid_t server = spawn_with(environment != NULL ? environment : "", serve, name);
    const char *flag = text("ready-%d", server);
    WAIT_UNTIL(has_flag(flag) || has_ended(server));
    assert_string_equal(has_flag(flag) ? "" : text("it ended: %s", read_file("refusal")), "");
    unlink(text("%s.flag", flag));
    return server;
}

const char *server_refusal(const char *name)
{
    pid_t server = spawn(serve, name);
    WAIT_UNTIL(has_ended(server));
    assert_int_equal(wait_for(server), REFUSED_STATUS);
    return read_file("refusal");
}

pid_t patient_node_start(const char *environment)
{
    return node_start_with("NODE TIME_LIMIT(0)\n", environment);
}

struct cast cast_start(struct environments environments)
{
    struct cast cast = {.node = patient_node_start(environments.node)};
    cast.a = server_start("A", environments.a);
    cast.b = server_start("B", environments.b);
    return cast;
}

void cast_stop(struct cast cast)
{
    terminate(cast.a);
    terminate(cast.b);
    node_stop();
}

pid_t node_replace(const char *environment)
{
    node_kill();
    pid_t node = patient_node_start(environment);
    await_server("A");
    await_server("B");
    return node;
}

/* ---- Clients ---- */

static void run_client(const char *script)
{
    struct fault *allocation = &faults_named("client")->allocation;
    if (strncmp(script, "exits", strlen("exits")) == 0)
        scripted_manager_start("CLIENT");
    struct rlimit descriptors;
    assert_ok(getrlimit(RLIMIT_NOFILE, &descriptors));
    if (getenv("SPARE_DESCRIPTORS") != NULL)
        leave_descriptors(getpid(), number_in("SPARE_DESCRIPTORS"));
    if (number_in("FAIL_ALLOCATION") > 0)
        fail_once(allocation, number_in("FAIL_ALLOCATION"));
    if (number_in("FAIL_ALLOCATIONS_FROM") > 0)
        fail_from(allocation, number_in("FAIL_ALLOCATIONS_FROM"));
    syncpt_int code;
    bool can_commit = script_run(script, NULL, NULL) == SYNCPT_OK;
    if (can_commit)
        srrcmit(&code);
    char message[LONGEST_SCRIPT];
    snprintf(message, sizeof message, "%s", syncpt_error());
    if (!can_commit)
        srrback(&code);
    disarm(allocation);
    assert_ok(setrlimit(RLIMIT_NOFILE, &descriptors));
    write_file(text("result-%d", getpid()),
               text("%d %s", !can_commit && code == RR_OK ? RR_BACKED_OUT : code, message));
}

pid_t client_start(const char *environment, const char *script)
{
    return spawn_with(environment, run_client, script);
}

struct result client_finish(pid_t client)
{
    WAIT_UNTIL(has_ended(client));
    assert_int_equal(wait_for(client), 0);
    char *message;
    int code = strtol(read_file(text("result-%d", client)), &message, 10);
    assert_true(*message == ' ');
    if (code != RR_OK)
        fprintf(stderr, "client %d: %d%s\n", client, code, message);
    return (struct result){code, message + 1};
}

struct result client_run(const char *script)
{
    return client_finish(client_start("", script));
}

const char *put_both(const char *value)
{
    return text("A(put key %s); B(put key %s)", value, value);
}

/* ---- Checks ---- */

const char *try_value_at(const char *server, const char *key)
{
    syncpt_buffer reply = {0};
    int status = script_run(text("%s(get %s)", server, key), NULL, &reply);
    const char *value = status == SYNCPT_OK ? text("%s", reply.size > 0 ? reply.data : "") : NULL;
    const char *cause = text("%s", syncpt_error());
    syncpt_buffer_free(&reply);
    syncpt_backout(NULL);
    syncpt_fail("%s", cause);
    if (value == NULL)
        fprintf(stderr, "cannot read at %s: %s\n", server, cause);
    return value;
}

const char *value_at(const char *server, const char *key)
{
    const char *value;
    WAIT_UNTIL((value = try_value_at(server, key)) != NULL);
    return value;
}

bool is_committed_code(int code)
{
    return code == RR_OK || code == RR_COMMITTED_OUTCOME_PENDING;
}

bool assert_one_outcome(const char *value, int code)
{
    const char *at_a = value_at("A", "key");
    assert_string_equal(at_a, value_at("B", "key"));
    bool committed = strcmp(at_a, value) == 0;
    if (code != ATR_WAS_NOT_AVAILABLE)
        assert_true(committed ? is_committed_code(code)
                              : code == RR_BACKED_OUT || code == RR_BACKED_OUT_OUTCOME_PENDING);
    assert_nothing_left();
    return committed;
}

struct outcome resolve(const char *unit, const char *verdict)
{
    return run("exec syncpt resolve %s %s", unit, verdict);
}
