/* PostgreSQL in a unit of recovery. Link with syncpt-postgres. */
#ifndef SYNCPT_POSTGRES_H
#define SYNCPT_POSTGRES_H

#include <libpq-fe.h>
#include <syncpt/base.h>

/* Lends a connection to the RESOURCE of this name, in a transaction that is part of the current
 * unit. Within one unit each call gives the same connection.
 *
 * It belongs to the unit, moves with its context, and goes back to the pool when the unit commits
 * or backs out. Do not use it after that, close or reset it, or end its transaction.
 *
 * Errors: SYNCPT_NOT_FOUND, SYNCPT_INVALID if the resource has another type, SYNCPT_TRY_AGAIN if
 * the database cannot be reached, SYNCPT_MUST_BACK_OUT, SYNCPT_OVER_LIMIT, SYNCPT_NO_NODE;
 * SYNCPT_NOT_PERMITTED, and SYNCPT_WRONG_STATE in an exit. */
SYNCPT_API int syncpt_postgres_connection(const char *resource, PGconn **out);

#endif
