#include "moments.h"

#include <pthread.h>
#include <syncpt/postgres.h>

static void (*action)(void);

static syncpt_vote prepare(syncpt_interest *interest, void *unused)
{
    (void)unused;
    bool *was_asked = syncpt_interest_state(interest);
    if (!*was_asked) {
        *was_asked = true;
        return SYNCPT_VOTE_LATER;
    }
    if (action != NULL)
        action();
    return SYNCPT_VOTE_YES;
}

static syncpt_exit_result finish(syncpt_interest *interest, void *unused)
{
    (void)interest, (void)unused;
    return SYNCPT_EXIT_DURABLE;
}

void join_to_act_before_decision(void (*act)(void))
{
    static syncpt_manager *manager;
    static const syncpt_exits exits = {sizeof(bool), prepare, finish, finish};
    if (manager == NULL) {
        assert_ok(syncpt_manager_register(text("MOMENT.%d", getpid()), &manager));
        assert_ok(syncpt_manager_start(manager, &exits, NULL));
    }
    action = act;
    syncpt_interest *interest;
    assert_ok(syncpt_interest_express(manager, &interest));
}

static pid_t stop_at(const char *point, void (*actor)(const char *), const char *argument)
{
    pid_t process = spawn_with(text("SYNCPT_CRASH_AT=%s:1:stop", point), actor, argument);
    wait_until_stopped(process);
    return process;
}

pid_t stop_after_decision(void (*actor)(const char *argument), const char *argument)
{
    return stop_at("commit.after_outcome", actor, argument);
}

pid_t stop_before_decision(void (*actor)(const char *argument), const char *argument)
{
    return stop_at("commit.before_request", actor, argument);
}

size_t resource_row(const json_t *rows, const char *resource)
{
    size_t row = 0;
    while (strcmp(row_text(rows, row, "name"), resource) != 0)
        row++;
    return row;
}

const char *resource_text(const char *resource, const char *column)
{
    const json_t *rows = show("resources");
    return row_text(rows, resource_row(rows, resource), column);
}

long resource_number(const char *resource, const char *column)
{
    const json_t *rows = show("resources");
    return row_number(rows, resource_row(rows, resource), column);
}

/* Asking for a resource counts as using it, even with the wrong module. */
static void use_and_end(const char *resource)
{
    syncpt_postgres_connection(resource, &(PGconn *){0});
    syncpt_backout(NULL);
}

void await_scans(const char *resource, int count)
{
    long goal = resource_number(resource, "scans") + 1 + count;
    assert_int_equal(wait_for(spawn(use_and_end, resource)), 0);
    WAIT_UNTIL(resource_number(resource, "scans") >= goal);
}

static void *call(void *act)
{
    (*(void (**)(void))act)();
    return NULL;
}

void on_another_thread(void (*act)(void))
{
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, call, &act), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
}
