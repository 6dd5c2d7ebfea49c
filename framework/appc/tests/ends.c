#include "ends.h"

static void take(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0)
        continue;
}

static void *serve_end(void *argument)
{
    struct end *end = argument;
    for (;;) {
        take(&end->begun);
        call_make(&end->caller, end->act);
        snprintf(end->error, sizeof end->error, "%s", syncpt_error());
        sem_post(&end->finished);
    }
    return NULL;
}

struct end *end_create(enum face face)
{
    struct end *end = calloc(1, sizeof *end);
    assert_non_null(end);
    end->caller.face = face;
    sem_init(&end->begun, 0, 0);
    sem_init(&end->finished, 0, 0);
    assert_int_equal(pthread_create(&end->thread, NULL, serve_end, end), 0);
    pthread_detach(end->thread);
    return end;
}

struct pair pair_start(enum face face)
{
    node_start();
    call_register();
    return (struct pair){end_create(face), end_create(face)};
}

void pair_connect(struct pair pair, syncpt_int type, syncpt_int sync_level)
{
    expect_ok(pair.client, ACT(ACT_ALLOCATE, type, .sync_level = sync_level));
    expect_ok(pair.server, ACT(ACT_ACCEPT));
}

static void end_reset(struct end *end)
{
    if (end->is_busy)
        end_finish(end);
    syncpt_abend(end->caller.conversation);
    end_call(end, ACT(ACT_BACKOUT));
}

void pair_reset(struct pair pair)
{
    /* The idle one first, since the other may be waiting for it. */
    end_reset(pair.client->is_busy ? pair.server : pair.client);
    end_reset(pair.client);
    end_reset(pair.server);
}

void end_begin(struct end *end, struct act act)
{
    assert_false(end->is_busy);
    end->is_busy = true;
    end->act = act;
    sem_post(&end->begun);
}

bool end_has_finished(struct end *end)
{
    int count;
    sem_getvalue(&end->finished, &count);
    return count > 0;
}

int end_finish(struct end *end)
{
    assert_true(end->is_busy);
    take(&end->finished);
    end->is_busy = false;
    return end->caller.answer.code;
}

int end_call(struct end *end, struct act act)
{
    end_begin(end, act);
    return end_finish(end);
}

int end_state(const struct end *end)
{
    return call_state(&end->caller);
}

void end_give_turn(struct end *from, struct end *to)
{
    expect_ok(from, ACT(ACT_PREPARE_TO_RECEIVE, ATB_PREP_TO_RECEIVE_FLUSH));
    expect_data(to, RECEIVE, "", ATB_NO_DATA_RECEIVED, ATB_SEND_RECEIVED);
}

int end_oblige(struct caller *caller, const struct act *act)
{
    for (int code = 0;;) {
        int state = call_state(caller);
        if (state == ATB_RESET_STATE)
            return code;
        if (code == ATB_TAKE_BACKOUT)
            code = call_make(caller, ACT(ACT_BACKOUT));
        else if (state == ATB_SEND_STATE || state == ATB_SEND_PENDING_STATE)
            return call_make(caller, SEND(ATB_SEND_AND_FLUSH, END_RECORD));
        else if (state == ATB_RECEIVE_STATE)
            code = call_make(caller, RECEIVE);
        else if (state < ATB_SYNC_POINT_STATE)
            code = call_make(caller, ACT(ACT_CONFIRMED));
        else
            code = call_make(caller, ACT(act->type != 0 ? ACT_BACKOUT : ACT_COMMIT));
    }
}

void end_check_code(struct end *end, int expected, const char *file, int line)
{
    int code = end_finish(end);
    if (code == expected)
        return;
    print_error("the code is %d, not %d: %s\n", code, expected, end->error);
    _fail(file, line);
}

void end_check_data(const struct end *end, syncpt_bytes data, int data_received, int status,
                    const char *file, int line)
{
    const struct answer *got = &end->caller.answer;
    _assert_int_equal(got->data_received, data_received, file, line);
    _assert_int_equal(got->status, status, file, line);
    _assert_int_equal(got->length, data.size, file, line);
    _assert_memory_equal(end->caller.buffer, data.data, data.size, file, line);
}
