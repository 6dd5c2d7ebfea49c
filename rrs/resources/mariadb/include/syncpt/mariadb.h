/* MariaDB in a unit of recovery. Link with syncpt-mariadb. */
#ifndef SYNCPT_MARIADB_H
#define SYNCPT_MARIADB_H

#include <mysql.h>
#include <syncpt/base.h>

/* Lends a connection to the RESOURCE of this name, in an XA transaction that is part of the current
 * unit. Within one unit each call gives the same connection.
 *
 * It belongs to the unit, moves with its context, and goes back to the pool when the unit commits
 * or backs out. Read all results before that. Do not use it afterwards, close or reset it, or turn
 * on its automatic reconnection.
 *
 * Errors: SYNCPT_NOT_FOUND, SYNCPT_INVALID if the resource has another type, SYNCPT_TRY_AGAIN if
 * the database cannot be reached, SYNCPT_MUST_BACK_OUT, SYNCPT_OVER_LIMIT, SYNCPT_NO_NODE;
 * SYNCPT_NOT_PERMITTED, and SYNCPT_WRONG_STATE in an exit. */
SYNCPT_API int syncpt_mariadb_connection(const char *resource, MYSQL **out);

#endif
