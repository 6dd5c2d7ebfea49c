/* The journal's session with PostgreSQL. SYNCPT_TRY_AGAIN is a failure that time may cure. */
#pragma once

#include <stdbool.h>

#include "base/postgres/client.h"

int server_connect(void);
void server_disconnect(void);

/* SYNCPT_OVER_LIMIT if the server's disk is full, and SYNCPT_FAILED if it refused for another
 * reason: either way nothing was done. After any other failure it may have been. */
int server_run(const struct sql_statement *statement);

/* The same for a write, which succeeds only if it is as durable as the configuration asks. */
int server_commit(const struct sql_statement *statement);

/* Whether a commit would now be that durable. */
int server_check_durability(void);

int server_has_tables(bool *has_them);
int server_make_tables(void);

/* For columns of type bigint, text and boolean. */
uint64_t column_number(syncpt_bytes column);
void column_text(syncpt_bytes column, char *text, size_t capacity);
bool column_flag(syncpt_bytes column);

/* A parameter of type bigint. */
syncpt_bytes number_parameter(uint8_t room[sizeof(uint64_t)], uint64_t number);
