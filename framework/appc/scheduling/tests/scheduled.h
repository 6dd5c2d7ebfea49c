/* Scheduled programs that are functions of the test, and clients for them. */
#pragma once

#include <atbcmc.h>
#include <atbcss.h>

#include "framework/appc/tests/queue_calls.h"

/* Callers are at LOCAL, and ASCH's programs at SCH. */
#define TWO_LUS "LUADD ACBNAME(LOCAL) NOSCHED BASE\nLUADD ACBNAME(SCH) SCHED(ASCH) BASE\n"

typedef void actor(const char *argument);

/* The words of a command that runs the actor. They hold no quotes. */
const char *command_for(actor *program, const char *argument);

/* A TPADD statement, with further keywords. */
const char *profile(const char *tp_name, const char *keywords, actor *program,
                    const char *argument);

/* Writes the configuration and reloads it. */
void reload(const char *configuration);

/* Gives a service's return code, which is its last parameter. */
#define CODE_OF(service, ...) (service(__VA_ARGS__, code_place()), *code_place())
syncpt_int *code_place(void);

/* ---- In a program ---- */

/* Sends what it prints to a log in which the harness looks for failures. */
void report_to_case(void);

syncpt_conversation accept_one(void);
const char *hear(syncpt_conversation conversation);

/* Sends a last record, and deallocates. */
void say_last(syncpt_conversation conversation, const char *words);

/* Answers a request with its process ID. If the request is not empty, it first raises the flag
 * "REQUEST.begun" and waits for the flag "REQUEST". */
void answer_with_pid(void);
void standard_program(const char *unused);

/* Loops while Get_Transaction gives 0, and then writes its code to the file "PID.code". */
void multi_trans_program(const char *unused);
int last_code_of(pid_t program);

int get_transaction(void);

/* ---- In a client ---- */

syncpt_conversation allocate_at(const char *lu, const char *tp_name);

/* Allocates at SCH, and sends the request and the turn. */
syncpt_conversation ask(const char *tp_name, const char *request);
void send_request(syncpt_conversation conversation, const char *request);

/* Receives a last record, and the conversation's end. */
const char *answer_to(syncpt_conversation conversation);
pid_t pid_from(syncpt_conversation conversation);

/* The LU from which an allocate goes, or its return code. `lu` may be NULL. */
const char *allocates_from(const char *lu);

/* Register_For_Allocates' reason code. */
int reason_to_serve_at(const char *lu);

long class_number(const char *column);
