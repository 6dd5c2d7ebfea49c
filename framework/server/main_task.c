/* The main task: keeps each pool registered and the right size, and drains them at the end. */
#include <stdlib.h>

#include "base/callable.h"
#include "base/clock.h"
#include "base/error.h"
#include "framework/server/directed.h"
#include "framework/server/queue.h"
#include "framework/server/stopping.h"

enum {
    RETRY_MS = 50,
    REARM_MS = 2,         /* lets new workers take what is queued before we look again */
    DRAIN_GRACE_MS = 100, /* for a request that was on its way when the stop came */
    LONGEST_IDLE_SECONDS = 1000000,
};

struct main_task {
    struct pool *pools;
    size_t count;
    syncpt_int wake;
    struct event event;
    bool awaits_event;
    syncpt_int **ecbs; /* room for the two above, and one for each pool */
    int64_t next_look;
};

int syncpt_model_named(const char *name, syncpt_model *model)
{
    static const char *const names[] = {[SYNCPT_EMPOWERMENT] = "empowerment",
                                        [SYNCPT_DIRECTED] = "directed",
                                        [SYNCPT_UNMANAGED] = "unmanaged"};
    if (ANY_MISSING(name, model))
        return SYNCPT_INVALID;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(name, names[i]) == 0) {
            *model = (syncpt_model)i;
            return SYNCPT_OK;
        }
    }
    return fail(SYNCPT_INVALID,
                "there is no model \"%.80s\": choose empowerment, directed or unmanaged", name);
}

static int check_server(const syncpt_server *server)
{
    if (server->tp_name == NULL && server->side_information == NULL)
        return fail(SYNCPT_INVALID, "a server needs a TP name or side information");
    if ((server->on_request == NULL) == (server->on_conversation == NULL))
        return fail(SYNCPT_INVALID, "a server needs on_request or on_conversation, and not both");
    if ((unsigned)server->model > SYNCPT_UNMANAGED)
        return fail(SYNCPT_INVALID, "%d is not a model", server->model);
    if (server->max_workers != 0 && server->max_workers < server->min_workers)
        return fail(SYNCPT_INVALID, "max_workers is less than min_workers");
    if (server->time_limit_ms < SYNCPT_DEFAULT_TIME_LIMIT)
        return fail(SYNCPT_INVALID, "time_limit_ms cannot be negative");
    if (server->idle_seconds > LONGEST_IDLE_SECONDS)
        return fail(SYNCPT_INVALID, "idle_seconds is at most %d", LONGEST_IDLE_SECONDS);
    return SYNCPT_OK;
}

static bool is_posted(syncpt_int *ecb)
{
    return __atomic_load_n(ecb, __ATOMIC_ACQUIRE) != 0;
}

static void look_again_by(struct main_task *task, int64_t when)
{
    task->next_look = earlier(task->next_look, when);
}

/* What the workers can change, as it stood at one moment. */
struct snapshot {
    bool is_registered, has_idle_worker, is_full;
    struct queue_token token;
    int failure;
};

static struct snapshot take_snapshot(struct pool *pool)
{
    pthread_mutex_lock(&pool->mutex);
    struct snapshot now = {pool->is_registered, pool->idle_count > 0,
                           pool->worker_count == pool->server.max_workers, pool->token,
                           pool->failure};
    if (pool->failure != SYNCPT_OK)
        fail(pool->failure, "%s", pool->failure_text);
    pool->failure = SYNCPT_OK;
    pthread_mutex_unlock(&pool->mutex);
    return now;
}

static int watch_queue(struct pool *pool, struct queue_token token)
{
    const syncpt_server *server = &pool->server;
    int status = server->keep_seconds > 0 ? queue_keep(token, server->keep_seconds) : SYNCPT_OK;
    if (status == SYNCPT_OK)
        status = queue_notify(token, ATBCTS_SET_CONTINUOUS_NOTIFY, ATBCTS_ALLOCATE_QUEUE_MIN, 0);
    if (status != SYNCPT_OK)
        return status;
    pool->is_watched = pool->was_ever_watched = true;
    pool->rearm_at = 0;
    if (server->on_ready != NULL)
        server->on_ready(server->data);
    return SYNCPT_OK;
}

static int tend(struct main_task *task, struct pool *pool)
{
    pool_reap(pool);
    int status =
        pool->is_receiving && is_posted(&pool->receipt.ecb) ? directed_dispatch(pool) : SYNCPT_OK;
    if (status != SYNCPT_OK)
        return SYNCPT_TRY_AGAIN;
    if (pool->server.model != SYNCPT_UNMANAGED && !pool->is_watched &&
        (status = pool_register(pool)) != SYNCPT_OK)
        return status;
    struct snapshot now = take_snapshot(pool);
    /* Only an idle worker registers an unmanaged server, and the others may be busy for good. */
    if (!now.is_registered)
        return now.failure != SYNCPT_OK || now.has_idle_worker ? now.failure : pool_grow(pool, 1);
    if (!pool->is_watched)
        status = watch_queue(pool, now.token);
    /* A full pool can do nothing about a waiting request. It asks again once it has shrunk. */
    if (status == SYNCPT_OK && !now.is_full && deadline_passed(pool->rearm_at)) {
        status = queue_notify(now.token, ATBCTS_SET_ONE_TIME_NOTIFY, ATBCTS_ALLOCATE_QUEUE_MAX, 1);
        pool->rearm_at = status == SYNCPT_OK ? NEVER : pool->rearm_at;
    }
    if (!now.is_full)
        look_again_by(task, pool->rearm_at);
    if (status == SYNCPT_OK && pool->server.model == SYNCPT_DIRECTED && !pool->is_receiving &&
        now.has_idle_worker)
        status = directed_receive(pool, now.token);
    return status;
}

static void resize(struct pool *pool, const struct event *event)
{
    struct queue_token token = take_snapshot(pool).token;
    if (memcmp(token.bytes, event->element.allocate_queue_token, sizeof token.bytes) != 0)
        return;
    pthread_mutex_lock(&pool->mutex);
    pool->has_surplus = event->code == ATBCTS_ALLOCATE_QUEUE_MIN;
    pthread_mutex_unlock(&pool->mutex);
    if (event->code != ATBCTS_ALLOCATE_QUEUE_MAX)
        return;
    /* With one to spare, the next request need not queue at all. */
    unsigned depth = 0;
    bool has_grown =
        queue_depth(token, &depth) == SYNCPT_OK && pool_grow(pool, depth + 1) == SYNCPT_OK;
    pool->rearm_at = deadline_in(has_grown ? REARM_MS : RETRY_MS);
}

static void forget_registrations(struct main_task *task)
{
    for (size_t i = 0; i < task->count; i++) {
        pool_note_node_lost(&task->pools[i]);
        task->pools[i].is_watched = false;
    }
    look_again_by(task, deadline_in(RETRY_MS));
}

/* The Get_Event that is always outstanding is also how we hear that the node has gone. */
static void take_event(struct main_task *task)
{
    if (!task->awaits_event || !is_posted(&task->event.ecb))
        return;
    task->awaits_event = false;
    if (task->event.ecb != SYNCPT_ECB_POSTED) {
        forget_registrations(task);
        return;
    }
    for (size_t i = 0; i < task->count; i++)
        resize(&task->pools[i], &task->event);
}

static void await_event(struct main_task *task)
{
    bool any_watched = false;
    for (size_t i = 0; i < task->count; i++)
        any_watched |= task->pools[i].is_watched;
    if (task->awaits_event || !any_watched)
        return;
    task->awaits_event = queue_await_event(&task->event) == SYNCPT_OK;
    if (!task->awaits_event)
        forget_registrations(task);
}

static void wait_for_news(struct main_task *task)
{
    size_t count = 0;
    task->ecbs[count++] = &task->wake;
    if (task->awaits_event)
        task->ecbs[count++] = &task->event.ecb;
    for (size_t i = 0; i < task->count; i++)
        if (task->pools[i].is_receiving)
            task->ecbs[count++] = &task->pools[i].receipt.ecb;
    syncpt_ecb_wait_any(task->ecbs, count, deadline_left_ms(task->next_look), NULL);
    __atomic_exchange_n(&task->wake, 0, __ATOMIC_SEQ_CST);
    task->next_look = NEVER;
}

/* Before it has ever served, a server should say what is wrong. Afterwards it should outlast it. */
static bool is_fatal(const struct pool *pool, int status)
{
    return status != SYNCPT_OK && (!pool->was_ever_watched || status == SYNCPT_INVALID ||
                                   status == SYNCPT_REJECTED || status == SYNCPT_NOT_PERMITTED);
}

static int serve(struct main_task *task)
{
    while (!stopping_is_requested()) {
        take_event(task);
        for (size_t i = 0; i < task->count; i++) {
            int status = tend(task, &task->pools[i]);
            if (is_fatal(&task->pools[i], status))
                return status;
            if (status != SYNCPT_OK)
                look_again_by(task, deadline_in(RETRY_MS));
        }
        await_event(task);
        wait_for_news(task);
    }
    return SYNCPT_OK;
}

static void close_queues(struct main_task *task)
{
    for (size_t i = 0; i < task->count; i++) {
        struct pool *pool = &task->pools[i];
        pool_close_queue(pool);
        if (pool->is_receiving) {
            syncpt_ecb_wait(&pool->receipt.ecb, SYNCPT_WAIT_FOREVER);
            directed_dispatch(pool);
        }
        pool_stop(pool);
    }
    if (task->awaits_event)
        syncpt_ecb_wait(&task->event.ecb, SYNCPT_WAIT_FOREVER);
    task->awaits_event = false;
}

static void drain(struct main_task *task)
{
    close_queues(task);
    int64_t began = clock_now_ms();
    for (;;) {
        unsigned remaining = 0;
        int64_t now = clock_now_ms();
        for (size_t i = 0; i < task->count; i++) {
            struct pool *pool = &task->pools[i];
            bool is_late = now - began >= pool->server.drain_seconds * INT64_C(1000);
            pool_cut_conversations(pool, is_late ? NEVER : now - DRAIN_GRACE_MS);
            remaining += pool_reap(pool);
        }
        if (remaining == 0)
            return;
        task->next_look = deadline_in(DRAIN_GRACE_MS / 2);
        wait_for_news(task);
    }
}

static int start(struct pool *pool)
{
    int status = pool->server.model == SYNCPT_DIRECTED ? directed_start(pool) : SYNCPT_OK;
    return status == SYNCPT_OK ? pool_grow(pool, pool->server.min_workers) : status;
}

static int run(struct main_task *task, const syncpt_server *servers)
{
    int status = SYNCPT_OK;
    for (size_t i = 0; i < task->count; i++) {
        pool_init(&task->pools[i], &servers[i], &task->wake);
        if (status == SYNCPT_OK)
            status = start(&task->pools[i]);
    }
    if (status == SYNCPT_OK)
        status = serve(task);
    char cause[ERROR_TEXT_SIZE];
    message_copy(cause, sizeof cause, syncpt_error());
    drain(task);
    for (size_t i = 0; i < task->count; i++)
        directed_finish(&task->pools[i]);
    return status == SYNCPT_OK ? status : fail(status, "cannot serve: %s", cause);
}

int syncpt_serve_all(const syncpt_server *servers, size_t count)
{
    if (servers == NULL || count == 0)
        return fail(SYNCPT_INVALID, "there is nothing to serve");
    for (size_t i = 0; i < count; i++)
        if (check_server(&servers[i]) != SYNCPT_OK)
            return SYNCPT_INVALID;
    struct main_task task = {
        .pools = calloc(count, sizeof(struct pool)),
        .count = count,
        .ecbs = calloc(count + 2, sizeof(syncpt_int *)),
        .next_look = NEVER,
    };
    int status =
        task.pools != NULL && task.ecbs != NULL ? stopping_listen(&task.wake) : fail_memory();
    if (status == SYNCPT_OK) {
        status = run(&task, servers);
        stopping_end();
    }
    free(task.pools);
    free(task.ecbs);
    return status;
}

int syncpt_serve(const syncpt_server *server)
{
    return syncpt_serve_all(server, 1);
}
