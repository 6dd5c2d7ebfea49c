/* A process's connections to one database. */
#pragma once

#include "base/list.h"
#include "base/reactor.h"
#include "rrs/resources/database/driver.h"

/* How long a database may take over anything that no unit's time limit covers. */
enum { DATABASE_PATIENCE_MS = 10000 };

struct pool {
    const struct driver *driver;
    const struct source *source;   /* for new connections */
    TAILQ_HEAD(idle, pooled) idle; /* the most recently used first */
};

struct pooled {
    struct pool *pool;
    struct connection connection;
    int socket; /* our own copy, which the driver cannot close under us; or -1 */
    bool is_cut;
    struct timer watchdog;
    int64_t idle_since;
    TAILQ_ENTRY(pooled) idle_link;
    LIST_ENTRY(pooled) link;
};

/* An idle connection, which the server may have closed meanwhile, or NULL. */
struct pooled *pool_take(struct pool *pool);

/* A new connection. NULL sets the error message. Waits. */
struct pooled *pool_connect(struct pool *pool, const struct source *source);

/* Keeps it for another unit if it is fit for that, or else closes it. Waits. */
void pool_give_back(struct pooled *pooled);

/* Makes a driver's call, and cuts the connection if that lasts until the deadline. Waits. */
enum answer pooled_call(struct pooled *pooled, driver_call *call, int64_t deadline);

/* Severs the connection and ends its session, from any thread and whatever is using it. The
 * database then drops any work that is not prepared, and nothing more can autocommit. */
void pooled_cut(struct pooled *pooled);

void pools_forked(void);
