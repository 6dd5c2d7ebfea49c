/* All that the journal needs of libpq: one session, with a time limit on each call.
 *
 * It is a module of its own, built with the node, and this interface is not public.
 */
#pragma once

#include <syncpt/base.h>

enum { SQL_MOST_VALUES = 12 };

enum sql_answer {
    SQL_DONE,
    SQL_REFUSED, /* not done, and the session goes on */
    SQL_NO_ROOM, /* the same, because the server's disk is full */
    SQL_UNSURE,  /* it may or may not have been done, or replicated */
};

/* Each is a transaction of its own, so a client that freezes holds no lock. Values go both ways in
 * PostgreSQL's binary form, which for text and bytea is just their bytes. Null comes as empty. */
struct sql_statement {
    const char *text; /* prepared at its first use, and known by its address from then on */
    int parameter_count;
    syncpt_bytes parameters[SQL_MOST_VALUES];
    void (*visit_row)(const syncpt_bytes *columns, void *data); /* may be NULL */
    void *data;
};

struct sql_client {
    const char *version;

    /* Connects to a server that takes writes. Of several hosts, each `turn` tries another first.
     * SQL_REFUSED means that `open` is malformed. */
    enum sql_answer (*connect)(const char *open, unsigned turn);

    /* Gives up when the server has been silent for `patience_ms`. */
    enum sql_answer (*run)(const struct sql_statement *statement, int patience_ms);

    void (*disconnect)(void);

    /* Why the last call failed, in one line that has no password. */
    const char *(*error)(void);
};
