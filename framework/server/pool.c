#include "framework/server/pool.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "framework/server/dialogue.h"
#include "framework/server/queue.h"

enum {
    DEFAULT_MAX_WORKERS = 256,
    DEFAULT_IDLE_SECONDS = 10,
    DEFAULT_DRAIN_SECONDS = 30,
    RETRY_MS = 50
};

static unsigned or_default(unsigned value, unsigned fallback)
{
    return value != 0 ? value : fallback;
}

void pool_init(struct pool *pool, const syncpt_server *server, syncpt_int *wake)
{
    *pool = (struct pool){.server = *server, .wake = wake, .generation = 1, .rearm_at = NEVER};
    pthread_mutex_init(&pool->mutex, NULL);
    pthread_cond_init(&pool->changed, NULL);
    syncpt_server *own = &pool->server;
    own->min_workers = or_default(own->min_workers, 1);
    own->max_workers =
        or_default(own->max_workers,
                   own->min_workers > DEFAULT_MAX_WORKERS ? own->min_workers : DEFAULT_MAX_WORKERS);
    own->idle_seconds = or_default(own->idle_seconds, DEFAULT_IDLE_SECONDS);
    own->drain_seconds = or_default(own->drain_seconds, DEFAULT_DRAIN_SECONDS);
}

/* ---- Registration. With the mutex held, so that none can slip in after a stop. ---- */

static int register_locked(struct pool *pool)
{
    struct queue_token token;
    int status = pool->is_closed ? SYNCPT_CANCELLED : queue_join(&pool->server, &token);
    if (status != SYNCPT_OK)
        return status;
    pool->token = token;
    if (!pool->is_registered) {
        pool->is_registered = true;
        pthread_cond_broadcast(&pool->changed);
        syncpt_ecb_post(pool->wake, 0);
    }
    return SYNCPT_OK;
}

static void unregister_locked(struct pool *pool)
{
    if (pool->is_registered)
        queue_leave(pool->token);
    pool->is_registered = false;
}

int pool_register(struct pool *pool)
{
    pthread_mutex_lock(&pool->mutex);
    int status = register_locked(pool);
    pthread_mutex_unlock(&pool->mutex);
    return status;
}

void pool_note_node_lost(struct pool *pool)
{
    pthread_mutex_lock(&pool->mutex);
    pool->is_registered = false;
    pool->generation++;
    pthread_cond_broadcast(&pool->changed);
    pthread_mutex_unlock(&pool->mutex);
}

void pool_close_queue(struct pool *pool)
{
    pthread_mutex_lock(&pool->mutex);
    pool->is_closed = true;
    /* In every model, because nothing else ends a Receive_Allocate that is waiting. */
    unregister_locked(pool);
    pthread_mutex_unlock(&pool->mutex);
}

void pool_stop(struct pool *pool)
{
    pthread_mutex_lock(&pool->mutex);
    pool->is_stopping = true;
    pthread_cond_broadcast(&pool->changed);
    struct worker *worker;
    LIST_FOREACH (worker, &pool->workers, link)
        pthread_cond_signal(&worker->assigned);
    pthread_mutex_unlock(&pool->mutex);
}

/* ---- A worker. These hold the mutex, except while they wait or serve. ---- */

static void register_as_worker(struct worker *worker)
{
    struct pool *pool = worker->pool;
    int status = register_locked(pool);
    if (status == SYNCPT_OK) {
        worker->registered_in = pool->generation;
    } else if (status != SYNCPT_CANCELLED && pool->failure == SYNCPT_OK) {
        pool->failure = status;
        message_copy(pool->failure_text, sizeof pool->failure_text, syncpt_error());
        syncpt_ecb_post(pool->wake, 0);
    }
}

static void take(struct worker *worker, const struct job *job)
{
    worker->job = *job;
    worker->has_job = true;
    worker->resting_since = NEVER;
    worker->pool->idle_count--;
}

/* These two give SYNCPT_TIMED_OUT if the worker has been idle for as long as it may. */
static int receive_job(struct worker *worker)
{
    struct pool *pool = worker->pool;
    if (pool->server.model == SYNCPT_UNMANAGED && worker->registered_in != pool->generation)
        register_as_worker(worker);
    int status = SYNCPT_NO_NODE;
    if (pool->is_registered) {
        struct queue_token token = pool->token;
        struct receipt receipt = {0};
        pthread_mutex_unlock(&pool->mutex);
        status = queue_take(token, pool->server.idle_seconds, &receipt);
        pthread_mutex_lock(&pool->mutex);
        if (status == SYNCPT_OK)
            take(worker, &receipt.job);
    }
    if (status != SYNCPT_OK && status != SYNCPT_TIMED_OUT && !pool->is_stopping)
        wait_until(&pool->changed, &pool->mutex, deadline_in(RETRY_MS));
    return status;
}

static int await_assignment(struct worker *worker)
{
    struct pool *pool = worker->pool;
    int64_t deadline = deadline_in(pool->server.idle_seconds * INT64_C(1000));
    while (!worker->has_job && !pool->is_stopping &&
           wait_until(&worker->assigned, &pool->mutex, deadline))
        continue;
    return worker->has_job ? SYNCPT_OK : SYNCPT_TIMED_OUT;
}

static bool is_spare(const struct pool *pool)
{
    /* The main task's outstanding receive counts on one idle worker. */
    unsigned needed_idle = pool->server.model == SYNCPT_DIRECTED ? 1 : 0;
    return pool->has_surplus && pool->worker_count > pool->server.min_workers &&
           pool->idle_count > needed_idle;
}

static void do_job(struct worker *worker)
{
    struct pool *pool = worker->pool;
    bool is_directed = pool->server.model == SYNCPT_DIRECTED;
    pthread_mutex_unlock(&pool->mutex);
    if (!is_directed || syncpt_context_switch(&worker->job.context) == SYNCPT_OK)
        converse(worker);
    syncpt_abend(worker->job.conversation);
    syncpt_context_end(is_directed ? &worker->job.context : NULL, SYNCPT_END_BACKING_OUT);
    pthread_mutex_lock(&pool->mutex);
    worker->has_job = false;
    if (pool->idle_count++ == 0 && is_directed)
        syncpt_ecb_post(pool->wake, 0);
}

static void *run_worker(void *argument)
{
    struct worker *worker = argument;
    struct pool *pool = worker->pool;
    pthread_mutex_lock(&pool->mutex);
    while (worker->has_job || !pool->is_stopping) {
        int status =
            pool->server.model == SYNCPT_DIRECTED ? await_assignment(worker) : receive_job(worker);
        if (status == SYNCPT_OK)
            do_job(worker);
        else if (status == SYNCPT_TIMED_OUT && is_spare(pool))
            break;
    }
    pool->idle_count--;
    /* The registration is the process's, so it must outlast every worker but the last. */
    if (--pool->worker_count == 0 && pool->server.model == SYNCPT_UNMANAGED)
        unregister_locked(pool);
    worker->has_finished = true;
    syncpt_ecb_post(pool->wake, 0);
    pthread_mutex_unlock(&pool->mutex);
    return NULL;
}

bool worker_set_resting(struct worker *worker, bool resting)
{
    pthread_mutex_lock(&worker->pool->mutex);
    worker->resting_since = resting ? clock_now_ms() : NEVER;
    bool is_stopping = worker->pool->is_stopping;
    pthread_mutex_unlock(&worker->pool->mutex);
    return is_stopping;
}

/* ---- For the main task ---- */

static int start_worker(struct pool *pool)
{
    struct worker *worker = calloc(1, sizeof *worker);
    if (worker == NULL)
        return fail_memory();
    worker->pool = pool;
    worker->assigned = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    errno = pthread_create(&worker->thread, NULL, run_worker, worker);
    if (errno != 0) {
        free(worker);
        return fail_errno("cannot start a worker");
    }
    LIST_INSERT_HEAD(&pool->workers, worker, link);
    pool->worker_count++;
    pool->idle_count++;
    return SYNCPT_OK;
}

int pool_grow(struct pool *pool, unsigned wanted)
{
    int status = SYNCPT_OK;
    pthread_mutex_lock(&pool->mutex);
    while (status == SYNCPT_OK && pool->idle_count < wanted &&
           pool->worker_count < pool->server.max_workers)
        status = start_worker(pool);
    pthread_mutex_unlock(&pool->mutex);
    return status;
}

bool pool_assign(struct pool *pool, const struct job *job)
{
    pthread_mutex_lock(&pool->mutex);
    struct worker *worker;
    LIST_FOREACH (worker, &pool->workers, link)
        if (!worker->has_job && !worker->has_finished)
            break;
    if (worker != NULL) {
        take(worker, job);
        pthread_cond_signal(&worker->assigned);
    }
    pthread_mutex_unlock(&pool->mutex);
    return worker != NULL;
}

unsigned pool_reap(struct pool *pool)
{
    LIST_HEAD(, worker) finished = {0};
    struct worker *worker;
    struct worker *next;
    pthread_mutex_lock(&pool->mutex);
    LIST_FOREACH_SAFE (worker, &pool->workers, link, next) {
        if (worker->has_finished) {
            LIST_REMOVE(worker, link);
            LIST_INSERT_HEAD(&finished, worker, link);
        }
    }
    unsigned remaining = pool->worker_count;
    pthread_mutex_unlock(&pool->mutex);
    LIST_FOREACH_SAFE (worker, &finished, link, next) {
        pthread_join(worker->thread, NULL);
        free(worker);
    }
    return remaining;
}

void pool_cut_conversations(struct pool *pool, int64_t resting_by)
{
    pthread_mutex_lock(&pool->mutex);
    struct worker *worker;
    LIST_FOREACH (worker, &pool->workers, link) {
        if (worker->has_job && worker->resting_since <= resting_by)
            syncpt_abend(worker->job.conversation);
    }
    pthread_mutex_unlock(&pool->mutex);
}
