/* The conversation calls in a form that does not depend on the face through which they are made. */
#pragma once

#include <atbcmc.h>
#include <atbctc.h>
#include <atbpbc.h>

#include "base/tests/harness/harness.h"

enum face { FACE_ATB, FACE_CPIC };

enum action {
    ACT_ALLOCATE,
    ACT_ACCEPT,
    ACT_SEND,
    ACT_RECEIVE,
    ACT_RECEIVE_IMMEDIATE,
    ACT_CONFIRM,
    ACT_CONFIRMED,
    ACT_FLUSH,
    ACT_PREPARE_TO_RECEIVE,
    ACT_DEALLOCATE,
    ACT_SEND_ERROR,
    ACT_REQUEST_TO_SEND,
    ACT_GET_TYPE,
    ACT_GET_STATE,  /* into the answer's status */
    ACT_INITIALIZE, /* through CPI-C, whatever the face */
    ACT_COMMIT,
    ACT_BACKOUT,
    ACT_RUN, /* `function`, whose result is the code */
};

struct caller;

struct act {
    enum action action;
    syncpt_int type; /* the call's own: of send, of deallocate, the fill, the error's direction */
    syncpt_bytes data;
    syncpt_int length; /* to receive: 0 stands for CALL_BUFFER_SIZE, and NO_ROOM for 0 */
    bool has_long_lock;
    syncpt_int then; /* for a CPI-C send: the type of its prepare or deallocate */
    syncpt_int sync_level;
    const char *tp_name; /* default: TEST_TP */
    int (*function)(struct caller *caller, const struct act *act);
};

#define TEST_TP "PARTNER"
enum { CALL_BUFFER_SIZE = 32767, NO_ROOM = -1 };

struct answer {
    syncpt_int code, data_received, status, wants_turn, length;
};

struct caller {
    enum face face;
    syncpt_conversation conversation;
    struct answer answer;
    char buffer[CALL_BUFFER_SIZE];
};

#define NUMBER(value) ((syncpt_int[]){value})

/* A string literal without its last NUL. */
#define BYTES(literal)                                                                             \
    {                                                                                              \
        (literal), sizeof(literal) - 1                                                             \
    }

#define ACT(...) ((struct act){__VA_ARGS__})
#define SEND(send_type, literal) ACT(ACT_SEND, send_type, BYTES(literal))
#define RECEIVE ACT(ACT_RECEIVE)
#define RUN(named, ...) ACT(ACT_RUN, .function = named, __VA_ARGS__)

/* Makes the call on this thread, and gives its return code. */
int call_make(struct caller *caller, struct act act);

/* Reset if there is no such conversation. */
int call_state(const struct caller *caller);

/* Registers this process for TEST_TP at the base LU, and gives the queue's token. */
const void *call_register(void);

/* A synchronous Notify_type, and other zeros. */
extern const syncpt_int call_zero;

/* What Get_Attributes gives. */
struct call_attributes {
    char partner_lu[17], mode[8], tp_name[64], local_lu[8], user[10], profile[10], token[80];
    unsigned char correlator[8], luwid[26];
    syncpt_int sync_level, tp_name_length, type, state, timeout_s, code;
};
struct call_attributes call_attributes(const void *conversation);

/* What Error_Extract gives, as strings. */
struct call_failure {
    char service[9], message[257], log[513];
    syncpt_int service_reason, reason, code;
};
struct call_failure call_failure(const void *conversation);

/* Asserts the service's name, the reason and the message's identifier. */
#define expect_failure(conversation, service, reason)                                              \
    call_check_failure(conversation, service, reason, __FILE__, __LINE__)
struct call_failure call_check_failure(const void *conversation, const char *service, int reason,
                                       const char *file, int line);
