/* The client's conversation with the server. After a failure, syncpt_error() names the cause. */
#pragma once

#include <stdbool.h>

#include "accounts.h"

/* These are the client's exit statuses too. */
enum outcome { COMMITTED = 0, BACKED_OUT = 1, OUTCOME_UNKNOWN = 3 };

bool ask_begin(void);
bool ask(const char *request, char reply[REPLY_SIZE]);

/* Ends the conversation, and commits the work of all who took part. */
enum outcome ask_commit(void);
void ask_back_out(void);
