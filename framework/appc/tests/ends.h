/* Both ends of a real conversation, each with a thread and so a context of its own, which a test
 * directs call by call. */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "calls.h"

struct end {
    struct caller caller;
    struct act act;
    char error[512]; /* syncpt_error() after the latest call */
    sem_t begun, finished;
    bool is_busy;
    pthread_t thread;
};

struct pair {
    struct end *client, *server;
};

/* Starts a node, and registers for TEST_TP. */
struct pair pair_start(enum face face);
struct end *end_create(enum face face);

/* Allocates from the client, and accepts at the server. */
void pair_connect(struct pair pair, syncpt_int type, syncpt_int sync_level);

/* Ends what is left of the conversation and of the two units, and any call that is under way. */
void pair_reset(struct pair pair);

void end_begin(struct end *end, struct act act);
bool end_has_finished(struct end *end);
int end_finish(struct end *end);
int end_call(struct end *end, struct act act);
int end_state(const struct end *end);

/* Passes the turn, with no data. */
void end_give_turn(struct end *from, struct end *to);

/* For RUN(): receives, confirms and commits as asked. Once it has the turn it sends END_RECORD, and
 * stops. With a `type` that is not 0 it backs out instead of committing. */
int end_oblige(struct caller *caller, const struct act *act);

/* A record that suits both types of conversation. */
#define END_RECORD "\0\4hi"

#define expect_code(end, act, expected) expect_finished((end_begin(end, act), end), expected)
#define expect_ok(end, act) expect_code(end, act, ATB_OK)
#define expect_finished(end, expected) end_check_code(end, expected, __FILE__, __LINE__)
#define expect_state(end, expected) assert_int_equal(end_state(end), expected)

/* Receives, and checks all that came. */
#define expect_data(end, act, literal, data_received, status)                                      \
    end_check_data((expect_ok(end, act), end), (syncpt_bytes)BYTES(literal), data_received,        \
                   status, __FILE__, __LINE__)

void end_check_code(struct end *end, int expected, const char *file, int line);
void end_check_data(const struct end *end, syncpt_bytes data, int data_received, int status,
                    const char *file, int line);
