/* The test's own process as an alternate scheduler, with other processes that do as it says. */
#pragma once

#include "scheduled.h"

#define ALT_LUS                                                                                    \
    TWO_LUS "LUADD ACBNAME(ALT1) SCHED(ALT) BASE\n"                                                \
            "LUADD ACBNAME(ALT2) SCHED(ALT) ALTLU(SPARE) USERVAR(VAR)\n"

/* Joins if need be, and gives Identify's code. */
int identify(const char *name, int profile_processing, int initial_status);
extern syncpt_extract_exit *extract_exit; /* for identify() */

/* Waits for the exit's next message, which must have this type. */
syncpt_scheduler_message next_message(int type);

/* Starts a node with ALT_LUS and more, and identifies as ALT with optional profiles. */
void start_as_alt(const char *more);

/* A process that runs functions on request, and keeps its state between them. */
typedef const char *errand(const char *argument);
pid_t puppet_start(void);
const char *puppet_do(pid_t puppet, errand *what, const char *argument);
pid_t connected_puppet(void);

/* Allocates at ALT1, sends the turn, and gives the TP to the process. */
syncpt_conversation schedule_to(pid_t process, struct token *tp_id);

/* Errands. Each gives a return code. */
errand try_accept;   /* and keeps the conversation */
errand try_send;     /* on that conversation */
errand try_serve_at; /* and stays registered; gives the reason code */
errand try_identify;
