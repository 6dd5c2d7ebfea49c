/* The server skeleton: you write a handler and name a model, and it does the rest.
 *
 * It registers, receives conversations, runs a pool of workers that grows and shrinks with the
 * queue, answers the client's commit, and backs out when a handler fails. It registers again when
 * the node returns, and drains on SIGTERM. Handlers run on many threads at once, one conversation
 * to each. A conversation whose unit runs out of time is ended, so a silent client keeps no worker.
 */
#ifndef SYNCPT_SERVER_H
#define SYNCPT_SERVER_H

#include <syncpt/context.h>
#include <syncpt/conversation.h>
#include <syncpt/unit.h>

typedef enum syncpt_model {
    SYNCPT_EMPOWERMENT = 0, /* the main task registers, and each worker receives */
    SYNCPT_DIRECTED = 1,    /* the main task receives too, each conversation in a private context */
    SYNCPT_UNMANAGED = 2    /* each worker registers and receives */
} syncpt_model;

/* Reads "empowerment", "directed" or "unmanaged". Errors: SYNCPT_INVALID. */
SYNCPT_API int syncpt_model_named(const char *name, syncpt_model *model);

/* One record from a client. It belongs to the skeleton, and lasts until the handler returns. */
typedef struct syncpt_request {
    const char *data; /* followed by a NUL that `size` does not count */
    size_t size;
    syncpt_conversation conversation; /* for syncpt_conversation_attributes() */
} syncpt_request;

/* Copies a record, to be sent when the client next gives up the turn, and only if the handler
 * succeeds. Errors: SYNCPT_OVER_LIMIT beyond SYNCPT_RECORD_MAX in all. */
SYNCPT_API int syncpt_reply(syncpt_request *request, syncpt_bytes record);
SYNCPT_API int syncpt_replyf(syncpt_request *request, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Give a TP name or side information, and one of the first two handlers. Whatever else is left NULL
 * or zero takes its default. */
typedef struct syncpt_server {
    const char *tp_name;
    syncpt_model model;

    /* Handles one request in the current unit, and returns 0. Any other result backs the unit out,
     * and the client is shown syncpt_error(). It must not commit or back out itself: on a protected
     * conversation the client does that, and on another the skeleton commits before it replies. */
    int (*on_request)(syncpt_request *request, void *data);

    /* Takes over the whole conversation, and may use any service. Whatever it leaves uncommitted is
     * backed out, and a conversation that it leaves open is ended abnormally. */
    void (*on_conversation)(syncpt_conversation conversation, void *data);

    /* Directed only. At the start, sees each context that a crash of this instance left. The
     * skeleton then ends it, unless its outcome is open or this returns other than 0. */
    int (*on_left_context)(const syncpt_left_context *context, void *data);

    /* Called on the main task each time that it has registered. */
    void (*on_ready)(void *data);

    void *data;

    const char *side_information;
    const char *local_lu;                    /* default: the node's base LU */
    const char *partner_lu, *user, *profile; /* filters; default: any */

    /* Directed only: this instance's resource manager name. The default is made from the TP name
     * and the lowest number that no running instance has. */
    const char *instance_name;

    unsigned min_workers;   /* default 1 */
    unsigned max_workers;   /* default 256; further conversations wait in the queue */
    unsigned idle_seconds;  /* before a spare worker leaves; default 10 */
    unsigned keep_seconds;  /* for which the queue outlives its last server; default 0 */
    unsigned drain_seconds; /* for which a stop waits for open units; default 30 */
    int64_t time_limit_ms;  /* for each unit, or SYNCPT_NO_TIME_LIMIT; default: the node's */
    void *reserved[8];      /* zeros */
} syncpt_server;

/* Serves until it is stopped, lets open units finish, and returns SYNCPT_OK. Meanwhile SIGTERM and
 * SIGINT stop it, unless the program handles or ignores them itself. It takes the process's event
 * queue, so only one call can run at a time.
 * Errors: SYNCPT_INVALID, SYNCPT_IN_USE, SYNCPT_NOT_PERMITTED, SYNCPT_REJECTED if it cannot
 * register at that LU, and SYNCPT_NO_NODE if there is none at the start. */
SYNCPT_API int syncpt_serve(const syncpt_server *server);

/* The same for several TPs, each with its own model and pool. */
SYNCPT_API int syncpt_serve_all(const syncpt_server *servers, size_t count);

/* Makes the running syncpt_serve() return, or else the next one. Safe in a signal handler. */
SYNCPT_API void syncpt_stop_serving(void);

#endif
