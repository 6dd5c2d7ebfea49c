/* What the library, and the node's resolver, need of one kind of database.
 *
 * Each driver is a shared library of its own, so that libsyncpt links none of their clients. It is
 * built with libsyncpt, and this interface is not public. Every call may block.
 */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <syncpt/base.h>

enum database_type { DATABASE_POSTGRESQL, DATABASE_MARIADB, DATABASE_XA, DATABASE_TYPE_COUNT };

enum {
    RESOURCE_NAME_SIZE = 17,
    SETTING_SIZE = 4097,
    XID_GLOBAL_LENGTH = 64, /* the rest of an XID's text is its branch qualifier */
    XID_SIZE = 96,
    XID_FORMAT = 0x53594E43,
    PROOF_SIZE = 128,
    DRIVER_ERROR_SIZE = 384,
    CONNECT_PATIENCE_S = 5,
};

/* A RESOURCE statement. */
struct source {
    char name[RESOURCE_NAME_SIZE];
    enum database_type type;
    char open[SETTING_SIZE], close[SETTING_SIZE]; /* secret */
    char library[SETTING_SIZE], symbol[SETTING_SIZE];
};

enum answer {
    ANSWER_DONE,
    ANSWER_REFUSED,   /* certainly not done */
    ANSWER_UNSURE,    /* not done yet, or the answer was lost */
    ANSWER_MIXED,     /* the work has ended, and not as it was asked to */
    ANSWER_GONE,      /* there is no such branch, and nothing tells how it ended */
    ANSWER_UNCHANGED, /* to `prepare`: nothing needs it, and the branch stays open */
    ANSWER_FORGOTTEN, /* the same, and the branch has ended */
    ANSWER_PINNED,    /* to `suspend`: done, but only this thread can resume it */
    ANSWER_COUNT
};

struct connection {
    const struct source *source;

    /* Set by `connect` and `set_up` */
    void *handle;                /* what the program is lent */
    int socket;                  /* or -1 */
    uint64_t backend;            /* the server's number for this session */
    char server[PROOF_SIZE / 2]; /* tells this database from others */

    /* The branch that the next call is about. `prepare` may leave a proof, which the journal keeps,
     * for `commit` to tell what became of a branch that has gone. */
    char xid[XID_SIZE];
    char proof[PROOF_SIZE];

    uint64_t victim;      /* for `evict` */
    bool is_unreplicated; /* the driver's own: the server did not wait for its standby */
    bool is_spoilt;       /* it is closed after this unit */
    char error[DRIVER_ERROR_SIZE];
};

typedef enum answer driver_call(struct connection *connection);

/* Visits each prepared branch. One whose XID is nothing like ours may come as "". */
typedef enum answer driver_list(struct connection *connection,
                                void (*visit)(const char *xid, void *data), void *data);

struct driver {
    const char *version;
    enum database_type type;

    driver_call *connect, *disconnect;
    driver_call *begin;

    /* Each of these ends a branch that is open on the connection. */
    driver_call *prepare, *commit_alone, *abort;

    /* These work from any connection, on a prepared branch. */
    driver_call *commit, *rollback;
    driver_list *list;

    /* All that follow are optional. */

    /* Follows `connect`, once the socket is known and so the call can be cut short. */
    driver_call *set_up;

    /* Finds the outcome of a `commit_alone` that was UNSURE, from another connection. */
    driver_call *inquire;

    /* Ends the session `victim`, which may be waiting for a lock and blind to its socket. */
    driver_call *evict;

    /* Lets the database drop its own record of a MIXED answer. */
    driver_call *forget;

    /* For a driver whose work follows the thread, and not a handle. `detach` comes before
     * `prepare` and `commit_alone`, and like `abort` on the program's thread. */
    driver_call *suspend, *resume, *detach;

    /* How long to leave a branch alone after its connection may have closed. */
    int grace_ms;

    /* Closes whatever this thread has opened. A database may take its lack for a crash. */
    void (*close_here)(void);
};

/* Lends the current unit's connection to a resource. Sets syncpt_error(), unlike the driver. */
SYNCPT_API int syncpt_private_driver_borrow(const struct driver *driver, const char *resource,
                                            struct connection **connection);

/* The resource's statement, which lasts as long as the process. */
SYNCPT_API int syncpt_private_driver_source(const struct driver *driver, const char *resource,
                                            const struct source **source);

/* Notes the cause, as one line, and passes the answer on. */
__attribute__((format(printf, 3, 4))) static inline enum answer
answer_because(struct connection *connection, enum answer answer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(connection->error, sizeof connection->error, format, arguments);
    va_end(arguments);
    connection->error[strcspn(connection->error, "\n")] = '\0';
    return answer;
}

#define PREPARED_ELSEWHERE "a unit's branch was prepared in another database than OPEN now names"

static inline void cross_off(const char *xid, void *wanted)
{
    if (strcmp(xid, wanted) == 0)
        *(char *)wanted = '\0';
}

/* DONE if the database lists the connection's branch, GONE if not, and UNSURE if it cannot say. */
static inline enum answer is_listed(struct connection *connection, driver_list *list)
{
    char wanted[XID_SIZE];
    memcpy(wanted, connection->xid, sizeof wanted);
    if (list(connection, cross_off, wanted) != ANSWER_DONE)
        return ANSWER_UNSURE;
    return wanted[0] == '\0' ? ANSWER_DONE : ANSWER_GONE;
}
