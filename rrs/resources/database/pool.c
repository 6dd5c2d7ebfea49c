#include "rrs/resources/database/pool.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "base/channel.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/library.h"
#include "rrs/resources/database/couriers.h"

enum { LONGEST_IDLE_MS = 60000 };

struct eviction {
    struct errand errand;
    struct pool *pool;
    const struct source *source;
    uint64_t victim;
};

static LIST_HEAD(, pooled) all_connections;

static void on_overdue(struct timer *timer)
{
    pooled_cut(CONTAINER_OF(timer, struct pooled, watchdog));
}

enum answer pooled_call(struct pooled *pooled, driver_call *call, int64_t deadline)
{
    timer_arm(&pooled->watchdog, deadline);
    library_unlock();
    enum answer answer = call(&pooled->connection);
    library_lock();
    timer_cancel(&pooled->watchdog);
    return answer;
}

static void close_connection(struct pooled *pooled)
{
    LIST_REMOVE(pooled, link);
    pooled_call(pooled, pooled->pool->driver->disconnect, deadline_in(DATABASE_PATIENCE_MS));
    descriptor_close(&pooled->socket);
    free(pooled);
}

struct pooled *pool_connect(struct pool *pool, const struct source *source)
{
    struct pooled *pooled = malloc(sizeof *pooled);
    if (pooled == NULL) {
        fail_memory();
        return NULL;
    }
    *pooled = (struct pooled){.pool = pool,
                              .connection = {.source = source, .socket = -1},
                              .socket = -1,
                              .watchdog = {.fire = on_overdue}};
    const struct connection *connection = &pooled->connection;
    if (pooled_call(pooled, pool->driver->connect, NEVER) != ANSWER_DONE) {
        fail(SYNCPT_TRY_AGAIN, "cannot connect to %s: %s", source->name, connection->error);
        free(pooled);
        return NULL;
    }
    LIST_INSERT_HEAD(&all_connections, pooled, link);
    if (connection->socket >= 0 &&
        (fcntl(connection->socket, F_SETFD, FD_CLOEXEC) != 0 ||
         (pooled->socket = fcntl(connection->socket, F_DUPFD_CLOEXEC, 0)) < 0)) {
        fail_errno("cannot connect to %s", source->name);
        close_connection(pooled);
        return NULL;
    }
    driver_call *set_up = pool->driver->set_up;
    if (set_up == NULL ||
        pooled_call(pooled, set_up, deadline_in(DATABASE_PATIENCE_MS)) == ANSWER_DONE)
        return pooled;
    fail(SYNCPT_TRY_AGAIN, "cannot use %s: %s", source->name, connection->error);
    close_connection(pooled);
    return NULL;
}

struct pooled *pool_take(struct pool *pool)
{
    struct pooled *pooled = TAILQ_FIRST(&pool->idle);
    if (pooled != NULL)
        TAILQ_REMOVE(&pool->idle, pooled, idle_link);
    return pooled;
}

void pool_give_back(struct pooled *pooled)
{
    struct pool *pool = pooled->pool;
    if (pooled->is_cut || pooled->connection.is_spoilt ||
        pooled->connection.source != pool->source) {
        close_connection(pooled);
        return;
    }
    pooled->idle_since = clock_now_ms();
    TAILQ_INSERT_HEAD(&pool->idle, pooled, idle_link);
    struct pooled *oldest = TAILQ_LAST(&pool->idle, idle);
    if (deadline_passed(oldest->idle_since + LONGEST_IDLE_MS)) {
        TAILQ_REMOVE(&pool->idle, oldest, idle_link);
        close_connection(oldest);
    }
}

static void evict(struct errand *errand)
{
    struct eviction *eviction = CONTAINER_OF(errand, struct eviction, errand);
    struct pooled *other = pool_connect(eviction->pool, eviction->source);
    if (other != NULL) {
        /* With no number of its own, it starts no further eviction if it is cut in turn. */
        other->connection.backend = 0;
        other->connection.victim = eviction->victim;
        pooled_call(other, eviction->pool->driver->evict, deadline_in(DATABASE_PATIENCE_MS));
        close_connection(other);
    }
    free(eviction);
}

void pooled_cut(struct pooled *pooled)
{
    if (pooled->is_cut || pooled->socket < 0)
        return;
    pooled->is_cut = true;
    /* Once the server has closed its end, the session's number may be somebody else's. */
    bool has_session = pooled->connection.backend != 0 &&
                       poll(&(struct pollfd){pooled->socket, POLLRDHUP, 0}, 1, 0) == 0;
    shutdown(pooled->socket, SHUT_RDWR);
    struct eviction *eviction = has_session ? malloc(sizeof *eviction) : NULL;
    if (eviction == NULL)
        return;
    *eviction = (struct eviction){
        {.run = evict}, pooled->pool, pooled->connection.source, pooled->connection.backend};
    if (!courier_send(&eviction->errand))
        free(eviction);
}

static bool is_same_file(int a, int b)
{
    struct stat first;
    struct stat second;
    return fstat(a, &first) == 0 && fstat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Otherwise a child would keep its dead parent's transactions open, and their locks held. */
void pools_forked(void)
{
    struct pooled *pooled;
    LIST_FOREACH (pooled, &all_connections, link) {
        if (is_same_file(pooled->socket, pooled->connection.socket))
            descriptor_close(&pooled->connection.socket);
        descriptor_close(&pooled->socket);
    }
    LIST_INIT(&all_connections);
}
